"""Each archive in released/ was written by the release that it is named for. They never change.

version-N is what small_store.py wrote. version-1-in-use has three beams, and every frame that could expire
has: "pruned" has an open alarm, three diagnoses waiting and a ring-down under way; "half" has two of its four
baseline records; "refitted" had a crack diagnosed with two sensors, then a third sensor and a new baseline.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from beamwatch.commands.backup import backup
from beamwatch.commands.export import export
from monitor.config.file import load_config
from monitor.pipeline.results import BaselineSummary, Diagnosis, Reading
from monitor.store import marks, operations
from monitor.store.database import FILE_NAME, MIGRATIONS, stored_version
from monitor.store.forms.results import read
from monitor.store.views import results
from monitor.store.views.beams import status
from simulator.records import simulate_record
from tests.monitor.store.desk import Desk

HISTORY = {
    "readings": "body",
    "diagnoses": "body",
    "baselines": "body",
    "events": "id, text, notice",
    "alarms": "time, acknowledged_at",
    "frames": "samples",
    "trends": "*",
}


def unpacked(name, folder):
    shutil.unpack_archive(Path(__file__).parent / "released" / f"{name}.tar.xz", folder)
    return load_config(folder / "config.toml")


def desk_for(config, name):
    chosen = config.beam(name)
    return Desk(config.service.data_dir, chosen, *(beam for beam in config.beams if beam != chosen))


def history(config):
    with closing(sqlite3.connect(Path(config.service.data_dir, FILE_NAME))) as store:
        return {
            table: store.execute(f"SELECT {what} FROM {table}").fetchall() for table, what in HISTORY.items()
        }


def frequencies(desk, baseline):
    return [mode.frequency_hz for mode in results.baseline(desk.store, baseline).modes]


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_a_released_store_opens_whole_and_goes_on(version, tmp_path):
    desk = desk_for(unpacked(f"version-{version}", tmp_path), "lab")

    desk.follow()
    desk.diagnose_pending()
    operations.carry_out(desk.store, desk.beam)

    def bodies(table, kind):
        return [read(body, kind) for body in desk.column(f"SELECT body FROM {table} ORDER BY id")]

    assert {baseline.records for baseline in bodies("baselines", BaselineSummary)} == {3}
    assert [reading.record for reading in bodies("readings", Reading)] == [1, 2, 3, 4, 5, 6, 7]
    positions = [diagnosis.result.damage[0].position_m for diagnosis in bodies("diagnoses", Diagnosis)]
    assert positions == pytest.approx([0.259] * 3, abs=0.02)
    assert (desk.state, desk.column("SELECT note FROM alarms")) == ("damaged", ["=SUM(A1) seen"])
    assert "error" not in desk.column("SELECT kind FROM events")


def test_a_backup_leaves_the_format_as_it_is_and_an_export_upgrades_it_without_a_loss(tmp_path):
    config = unpacked("version-1-in-use", tmp_path)
    before = history(config)
    backup(tmp_path / "copy", tmp_path / "config.toml")
    assert (stored_version(tmp_path / "copy"), stored_version(config.service.data_dir)) == (1, 1)
    export(tmp_path / "config.toml", out=tmp_path / "out")
    assert (stored_version(config.service.data_dir), history(config)) == (2, before)
    assert "damaged" in (tmp_path / "out/refitted/diagnoses.csv").read_text()


@pytest.mark.parametrize("has_frames", [True, False], ids=["from its kept frames", "from its mean modes"])
def test_the_first_releases_baseline_is_derived_again_and_its_waiting_diagnoses_are_made(
    tmp_path, has_frames
):
    desk = desk_for(unpacked("version-1-in-use", tmp_path), "pruned")
    if not has_frames:
        desk.store.execute("DELETE FROM frames WHERE kept")
    desk.diagnose_pending()
    now = status(desk.store, "pruned")
    assert results.baseline(desk.store, now.baseline).records == (3 if has_frames else 1)
    assert frequencies(desk, now.baseline) == pytest.approx(frequencies(desk, 1), rel=1e-4)
    found = desk.column("SELECT state FROM diagnoses WHERE beam = 'pruned' AND evidence IS NULL")
    warned = desk.column("SELECT text FROM events WHERE text LIKE '%far less sensitive%'")
    assert (now.alarm.id, len(found), len(warned)) == (1, 3, not has_frames)
    if has_frames:
        assert (now.state, found) == ("damaged", ["damaged"] * 3)
        assert now.finding.damage[0].position_m == pytest.approx(0.259, abs=0.02)


def test_an_alarm_of_the_first_release_can_be_marked_as_healthy(tmp_path):
    desk = desk_for(unpacked("version-1-in-use", tmp_path), "pruned")
    marks.ask_to_mark(desk.store, "pruned", alarm=1)
    operations.carry_out(desk.store, desk.beam, np.inf)
    desk.derive()
    now = status(desk.store, "pruned")
    assert (now.state, now.alarm, results.baseline(desk.store, now.baseline).records) == ("healthy", None, 6)


def test_a_baseline_that_was_half_learned_needs_only_its_other_half(tmp_path):
    desk = desk_for(unpacked("version-1-in-use", tmp_path), "half")
    desk.index = 2 * 2048
    for number, state in ((2, "learning"), (3, "healthy"), (4, "healthy")):
        record = simulate_record(desk.beam, number)
        desk.send(record.samples, record.temperature, last=True)
        desk.follow()
        assert desk.state == state
    assert desk.column("SELECT records FROM baselines WHERE beam = 'half'") == ["[1,2,3,4]"]


def test_an_old_diagnosis_has_the_sensors_and_the_beam_that_it_was_made_with(tmp_path):
    config = unpacked("version-1-in-use", tmp_path)
    desk = desk_for(config, "refitted")
    desk.derive()
    (entry,) = results.entries_until(desk.store, "refitted", 5)
    then = results.config_of(desk.store, entry.baseline, desk.beam)
    assert (then.sensors, then.beam) == ((0.8, 1.4), desk.beam.beam)
    assert desk.column("SELECT DISTINCT records FROM baselines WHERE beam = 'refitted'") == ["[1,2]", "[4,5]"]
    now = status(desk.store, "refitted").baseline
    assert results.config_of(desk.store, now, replace(desk.beam, length=2.0)) == desk.beam

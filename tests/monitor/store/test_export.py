import csv
import shutil

import numpy as np
import pytest
from msgspec.structs import replace

from beamwatch.commands.export import Records, export
from monitor.config.file import load_config
from monitor.config.recordings import read_for_beam
from monitor.store import events, operations
from monitor.store.export.folders import folder_names
from sensors.errors import InputError
from sensors.recordings import read_recording
from sensors.recordings.options import ReadOptions
from simulator.records import simulate_record
from tests.monitor.store import small_store
from tests.monitor.store.desk import START, Desk


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    small_store.write(folder)
    return folder


@pytest.fixture
def desk(written, tmp_path, monkeypatch):
    shutil.copytree(written, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    config = load_config("config.toml")
    desk = Desk(config.service.data_dir, config.beam())
    desk.store.commit()
    return desk


def table(folder, name):
    with (folder / "beamwatch-export" / "lab" / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def recordings(folder):
    return {path.name: read_recording(path) for path in sorted(folder.glob("beamwatch-export/lab/records/*"))}


def test_a_stored_monitor_goes_on_where_it_was_even_with_another_smoother(desk):
    desk.configure(replace(desk.beam, smoother_elements=10, smoother_members=40))
    desk.follow()
    desk.diagnose_pending()
    operations.carry_out(desk.store, desk.beam)
    assert desk.column("SELECT state FROM diagnoses") == ["damaged"] * 3
    assert (desk.state, desk.column("SELECT note FROM alarms")) == ("damaged", ["=SUM(A1) seen"])


def test_caches_that_are_gone_are_derived_again_with_the_same_baseline(desk):
    desk.store.execute("DELETE FROM caches")
    desk.follow()
    desk.diagnose_pending()
    assert desk.column("SELECT record FROM diagnoses WHERE state = 'damaged' ORDER BY id") == [5, 6, 7]
    assert desk.column("SELECT kind FROM events").count("error") == 0


def test_exported_records_read_back_as_every_sample_that_was_sent(desk, tmp_path):
    export()
    read = recordings(tmp_path)
    sent = np.vstack([simulate_record(desk.beam, number).samples for number in range(small_store.RECORDS)])
    samples = np.vstack([run.samples for recording in read.values() for run in recording.runs])
    assert np.array_equal(samples.astype("f4"), sent.astype("f4"))
    assert list(read)[2:5] == ["000003-baseline.csv", "000004.csv", "000005-alarm.csv"]
    first = read["000001-baseline.csv"]
    assert (first.rate, first.start_time) == pytest.approx((256, START), abs=1e-3)
    assert first.runs[0].temperature == pytest.approx(simulate_record(desk.beam, 0).temperature)


def test_the_keys_for_a_loggers_files_are_not_applied_again_to_an_export(desk, tmp_path):
    export(records=Records.KEPT)
    path = tmp_path / "beamwatch-export/lab/records/000001-baseline.csv"
    stored = read_recording(path)
    backwards = tuple(range(len(desk.beam.sensors) + 1, 1, -1))
    beam = replace(desk.beam, channels=backwards, recording=ReadOptions(unit="g", sign=-1, time_unit="ms"))
    resaved, loggers = tmp_path / "resaved.csv", tmp_path / "logger.csv"
    resaved.write_text(path.read_text().replace(",", ";"), encoding="utf-16")
    loggers.write_text(path.read_text().replace("beamwatch_", "a"))
    for read in (read_for_beam(path, beam), read_for_beam(resaved, beam)):
        assert read.rate == stored.rate
        assert np.array_equal(read.runs[0].samples, stored.runs[0].samples)
    read = read_for_beam(loggers, replace(beam, recording=ReadOptions(sign=-1)))
    assert np.array_equal(read.runs[0].samples, -stored.runs[0].samples[:, ::-1])


def test_only_the_kept_records_can_be_asked_for(desk, tmp_path):
    export(records=Records.KEPT)
    assert [name[7:-4] for name in recordings(tmp_path)] == ["baseline"] * 3 + ["alarm"]


def test_the_history_is_tables_in_which_text_stays_text(desk, tmp_path):
    with desk.store:
        events.log(desk.store, "lab", "error", '=1+1, "quoted"\nand more')
    export(records=Records.NONE)
    assert [row["state"] for row in table(tmp_path, "readings")][-3:] == ["healthy", "changed", "changed"]
    assert float(table(tmp_path, "modes")[-1]["frequency_hz"]) > 0
    assert float(table(tmp_path, "diagnoses")[0]["position_m"]) == pytest.approx(0.259, abs=0.03)
    assert table(tmp_path, "events")[-1]["text"] == '\'=1+1, "quoted"\nand more'
    assert not recordings(tmp_path)


def test_a_period_limits_the_export_and_nothing_is_overwritten(desk, tmp_path):
    export(since="2027-01-15T08:00:33")  # START is 08:00:00
    assert [row["record"] for row in table(tmp_path, "readings")] == ["5", "6"]
    with pytest.raises(InputError, match="not empty"):
        export()
    with pytest.raises(InputError, match="no date"):
        export(since="yesterday")


def test_a_beam_that_was_removed_from_the_configuration_is_still_exported(desk, tmp_path):
    (tmp_path / "config.toml").write_text(small_store.CONFIG.replace('"lab"', '"other"'))
    export(beam="lab", records=Records.KEPT)
    assert (len(table(tmp_path, "readings")), len(recordings(tmp_path))) == (6, 4)


def test_every_beam_has_a_folder_of_its_own_on_any_system():
    names = [
        "lab",
        "Lab",
        "LAB",
        "lab ",
        "lab.",
        "梁" * 40 + "一",
        "梁" * 40 + "二",
        "..",
        ".",
        "../x",
        "CON",
        "nul.txt",
    ]
    folders = list(folder_names(names).values())
    assert folders[0] == "lab"
    assert len({folder.lower().rstrip(". ") for folder in folders}) == len(names)
    assert all(
        0 < len(f) <= 200 and "/" not in f and f.split(".")[0].lower() not in ("con", "nul") for f in folders
    )

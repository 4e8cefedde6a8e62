"""Each archive in released/ is what small_store.py wrote at that version. They never change."""

import shutil
from pathlib import Path

import pytest

from monitor.config.file import load_config
from monitor.pipeline.results import BaselineSummary, Diagnosis, Reading
from monitor.store import operations
from monitor.store.packing import from_json
from tests.monitor.store.desk import Desk


@pytest.mark.parametrize("version", [1])
def test_a_released_store_opens_whole_and_goes_on(version, tmp_path):
    shutil.unpack_archive(Path(__file__).parent / "released" / f"version-{version}.tar.xz", tmp_path)
    config = load_config(tmp_path / "config.toml")
    desk = Desk(config.service.data_dir, config.beam())

    desk.follow()
    desk.diagnose_pending()
    operations.carry_out(desk.store, desk.beam)

    def bodies(table, kind):
        return [from_json(body, kind) for body in desk.column(f"SELECT body FROM {table} ORDER BY id")]

    assert {baseline.records for baseline in bodies("baselines", BaselineSummary)} == {3}
    assert [reading.record for reading in bodies("readings", Reading)] == [1, 2, 3, 4, 5, 6, 7]
    positions = [diagnosis.result.damage[0].position_m for diagnosis in bodies("diagnoses", Diagnosis)]
    assert positions == pytest.approx([0.259] * 3, abs=0.02)
    assert (desk.state, desk.column("SELECT note FROM alarms")) == ("damaged", ["=SUM(A1) seen"])
    assert "error" not in desk.column("SELECT kind FROM events")

"""`track` and `analyze` on tables of frequencies, and on files of which some are bad."""

import json

import msgspec
import numpy as np
import pytest

import beamwatch
from monitor.pipeline import series
from tests.beamwatch.command import command
from tests.support import REFERENCE_BEAM

START, HOUR = 1767225600, 3600


def write_table(path, rows, first=0):
    lines = [f"{START + HOUR * k},{','.join(map(str, row))},x" for k, row in enumerate(rows, start=first)]
    path.write_text("\n".join(["time,f1,f2,f3,operator", *lines]).replace("nan", ""))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A structure without a model. Its second mode falls by 3 % from row 11 to row 20 of later.csv."""
    folder = tmp_path_factory.mktemp("track")
    (folder / "config.toml").write_text('[[beam]]\nname = "bridge"\nmodel = "none"\n')
    rows = np.array([4.0, 5.2, 10.0]) * np.random.default_rng(0).normal(1, 5e-4, (140, 3))
    rows[110:120, 1] *= 0.97
    rows[103], rows[105, 0] = np.nan, np.nan
    write_table(folder / "healthy.csv", rows[:100])
    write_table(folder / "later.csv", rows[100:], 100)
    return folder


def results(run):
    return [json.loads(line) for line in run.stdout.splitlines()]


@pytest.mark.parametrize("name", ["track", "analyze"])
def test_each_row_gets_a_result_and_no_alarm_is_held(folder, name):
    run = command(folder, name, "--baseline", "healthy.csv", "--json", "later.csv")
    found = results(run)
    assert [result["record"] for result in found] == [f"later.csv, row {row}" for row in range(1, 41)]
    states = [result["state"] for result in found]
    assert states[:10] == ["healthy"] * 3 + ["inconclusive"] + ["healthy"] * 6
    assert states[11:20] == ["changed"] * 9 and states[30:] == ["healthy"] * 10
    assert run.returncode == 0 and "later.csv" in run.stderr and "operator" in run.stderr

    beam = beamwatch.load_beam(folder / "config.toml")
    baseline = beamwatch.learn_baseline(beam, folder / "healthy.csv")
    assert (
        json.loads(msgspec.json.encode(getattr(beamwatch, name)(beam, baseline, folder / "later.csv")))
        == found
    )


def test_a_person_is_told_which_mode_moved_and_how_the_series_ended(folder):
    run = command(folder, "track", "--baseline", "healthy.csv", "--report", "report.html", "later.csv")
    assert "later.csv, row 1 (2026-01-05 04:00 UTC): healthy." in run.stdout
    assert "the mode at 5.2 Hz fell by" in run.stdout and "40 records were followed" in run.stdout
    assert "bridge" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["track", "analyze"])
def test_no_file_stops_the_rest(folder, name):
    (folder / "empty.csv").touch()
    paths = ["--baseline", "empty.csv", "--baseline", "healthy.csv", "absent.csv", "empty.csv", "later.csv"]
    run = command(folder, name, "--json", *paths)
    assert (run.returncode, len(results(run))) == (2, 40)
    assert "absent.csv: no such file" in run.stderr and run.stderr.count("empty.csv") == 2


def test_a_fault_on_one_row_is_named_and_the_rest_are_followed(folder, monkeypatch):
    def failing(config, baseline, progress, record, real=series.take_record):
        return 1 / 0 if record.time == START + 101 * HOUR else real(config, baseline, progress, record)

    monkeypatch.setattr(series, "take_record", failing)
    run = command(folder, "track", "--baseline", "healthy.csv", "--json", "later.csv")
    assert (run.returncode, len(results(run))) == (2, 39)
    assert "later.csv, row 2 could not be judged" in run.stderr and "ZeroDivisionError" in run.stderr


def test_a_long_alarm_is_diagnosed_now_and_then_and_at_once_when_the_crack_jumps():
    damage = [{"position": 0.259, "compliance": 0.005, "from_record": start} for start in (40, 133)]
    simulation = {"damage": damage, "table": {"error": 5e-5, "missing": 0}}
    beam = beamwatch.describe_beam(**REFERENCE_BEAM, exposure="indoor", simulation=simulation)
    table = beamwatch.simulate_frequencies(beam, 136)
    found = beamwatch.track(beam, beamwatch.learn_baseline(beam, table[:40]), table[40:])
    assert {result.state for result in found[1:]} == {"damaged"}
    assert len({result.diagnosed_record for result in found[40:90]}) < 12
    sizes = [found[row].damage[0].compliance_m for row in (92, 95)]
    assert sizes == pytest.approx([0.005, 0.01], rel=0.15)
    assert found[92].forecast.is_growing is False

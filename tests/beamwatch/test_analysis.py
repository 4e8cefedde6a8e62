"""The commands that judge recordings, and the Python API that must agree with them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import msgspec
import numpy as np
import pytest

import beamwatch
from tests.beamwatch.command import command

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """As docs/python.md leaves it."""
    folder = tmp_path_factory.mktemp("analysis")
    assert command(folder, "init").returncode == 0
    assert command(folder, "simulate", "--out", "records", "--records", "9").returncode == 0
    return folder


@pytest.fixture(scope="module")
def files(folder):
    return sorted((folder / "records").glob("*.csv"))


def samples(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]


def as_json(value):
    return json.loads(msgspec.json.encode(value))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def test_the_python_pages_examples_run(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    exec("\n".join(blocks("python.md", "python")), {})
    assert "damaged" in capsys.readouterr().out


def test_the_configuration_pages_examples_load(tmp_path):
    (tmp_path / "config.toml").write_text("\n".join(blocks("configuration.md", "toml")))
    assert beamwatch.load_beam(tmp_path / "config.toml", "lab").length == 1.4


def test_analyze_judges_what_it_can_read_and_agrees_with_the_api(folder, files):
    (folder / "[b]empty.csv").touch()
    healthy = [word for path in files[:3] for word in ("--baseline", path)]
    run = command(
        folder, "analyze", *healthy, "--json", "--report", "report.html", files[5], "[b]empty.csv", files[8]
    )
    printed = [json.loads(line) for line in run.stdout.splitlines()]
    assert (run.returncode, [result["state"] for result in printed]) == (2, ["healthy", "damaged"])
    assert "[b]empty.csv" in run.stderr
    assert printed[1]["reason"] in (folder / "report.html").read_text(encoding="utf-8")

    beam = beamwatch.load_beam(folder / "config.toml")
    baseline = beamwatch.learn_baseline(beam, files[:3])
    assert as_json(beamwatch.analyze(beam, baseline, files[8])) == printed[1]
    from_array = beamwatch.analyze(
        beam, beamwatch.learn_baseline(beam, map(samples, files[:3])), samples(files[8])
    )
    assert from_array.damage[0].position_m == pytest.approx(printed[1]["damage"][0]["position_m"], abs=1e-4)


def test_a_report_replaces_an_earlier_one_but_never_a_recording(folder, files):
    def analyze(report):
        return command(folder, "analyze", "--baseline", files[0], "--report", report, files[1])

    (folder / "earlier.txt").write_text("\n<!DOCTYPE html>")
    assert analyze("earlier.txt").returncode == 0
    assert (folder / "earlier.txt").read_text(encoding="utf-8").lstrip().startswith("<!DOCTYPE html>\n")
    before, refused = files[2].read_bytes(), analyze(files[2])
    assert (refused.returncode, refused.stdout, files[2].read_bytes()) == (2, "", before)


def test_modes_prints_the_modes_as_the_api_gives_them(folder, files):
    process = [sys.executable, "-m", "beamwatch", "modes", "--json", files[0]]
    printed = json.loads(subprocess.run(process, capture_output=True, check=True).stdout)
    assert printed == {"modes": as_json(beamwatch.find_modes(files[0])), "other_peaks": [], "warnings": []}
    tabled = [2.156754, 13.51615, 37.84560, 74.16227, 122.5956, 183.1366]
    assert [mode["frequency_hz"] for mode in printed["modes"]] == pytest.approx(tabled, rel=0.004)


def test_diagnose_places_the_tabled_case_4_whatever_the_weather(folder):
    before = "2.156754,13.51615,37.84560,74.16227,122.5956"
    after = ",".join(f"{0.997 * f:.6g}" for f in (2.133145, 13.51127, 37.76951, 73.63345, 121.6227))
    (site,) = json.loads(
        command(folder, "diagnose", "--baseline-hz", before, "--measured-hz", after, "--json").stdout
    )["damage"]
    assert (site["position_m"], site["compliance_m"]) == pytest.approx((0.259, 0.014), rel=0.03)


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ("2.16;13.5", "2.15;13.5", "commas between"),
        ("2.16,13.5", "2.15,13.5,37.8", "same modes in both"),
        ("2.16", "2.15", "give 2 to 12"),
        ("13.5,37.8", "13.4,37.7", "should ring at 2.157"),
        ("2.16,13.5", "13.5,nan", "positive and rise"),
    ],
)
def test_diagnose_says_what_is_wrong_with_its_frequencies(folder, before, after, cause):
    run = command(folder, "diagnose", "--baseline-hz", before, "--measured-hz", after)
    assert (run.returncode, run.stdout) == (2, "")
    assert cause in run.stderr


@pytest.mark.parametrize(
    ("array", "rate", "cause"),
    [
        (np.zeros((7, 3000)), 512, "transposed"),
        (np.zeros((3000, 7)), None, "sample rate"),
        (np.full((3000, 7), np.nan), 512, "not finite"),
        (np.ones((3000, 7), complex), 512, "real numbers"),
        (np.ones((30, 7)), 512, "modes need"),
    ],
)
def test_a_bad_array_is_refused_with_its_cause(array, rate, cause):
    with pytest.raises(beamwatch.InputError, match=cause):
        beamwatch.find_modes(array, rate=rate)


def test_a_missing_row_is_a_gap_and_is_not_closed_up(files):
    holed = samples(files[0])
    holed[9000:9100] = np.nan
    assert beamwatch.find_modes(holed, rate=512) == beamwatch.find_modes(holed[:9000], rate=512)


def test_a_note_that_many_files_share_is_given_once_and_then_summed_up(folder, files, tmp_path):
    for path in files[:6]:
        header, *rows = path.read_text().splitlines()
        (tmp_path / path.name).write_text("\n".join([f"{header},remark", *(f"{row},fine" for row in rows)]))
    done = command(folder, "analyze", "--baseline", str(tmp_path), str(files[6]))
    first, rest = (line.split(": ", 1) for line in done.stderr.splitlines() if "remark" in line)
    assert (first[0], rest[0], rest[1]) == (files[0].name, "5 more files", first[1])

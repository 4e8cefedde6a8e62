"""The pages of `modes`, `inspect` and `plan`, written by the commands themselves."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from beamwatch.cli import app
from dashboards.measurement_report import COLUMNS, traces_of
from sensors.errors import InputError
from sensors.recordings.recording import Recording, Run

HOSTILE = "<img src=x onerror=window.ran=1>"
DRAWING = """
[[beam]]
name = "bar"
length = 0.8
section = { width = 0.04, height = 0.006 }
material = "steel"
supports = "pinned-pinned"
sensors = [0.2, 0.4]
"""


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture
def ringdown(tmp_path):
    seconds = np.arange(4000)[:, None] / 500
    swings = np.exp(-seconds * [0.5, 1.2]) * np.sin(2 * np.pi * seconds * [11, 67])
    samples = swings @ [[1, 0.5], [0.4, -0.4]] + np.random.default_rng(0).normal(0, 0.002, (4000, 2))
    path = tmp_path / "tap.csv"
    np.savetxt(path, np.c_[seconds, samples], delimiter=",", header=f"time,Tip,{HOSTILE}", comments="")
    return path


def test_the_page_of_a_recording_shows_its_traces_spectrum_and_shapes_offline(ringdown, tab):
    report = ringdown.with_name("tap.html")
    assert run("inspect", ringdown, "--report", report).exit_code == 0
    tab.context.set_offline(True)
    page = tab.open(report.as_uri())
    expect(page.locator("#facts")).to_contain_text("500 Hz")
    expect(page.locator("#traces h3")).to_have_text(["Sensor 1 (Tip)", f"Sensor 2 ({HOSTILE})"])
    expect(page.locator("#modes th").nth(3)).to_have_text("Tip")
    expect(page.locator("#modes tr").nth(1)).to_contain_text(re.compile(r"0\.89\s*0\.45"))
    for label in ("11.0", "67.0"):
        expect(page.locator("#spectrum-card svg text", has_text=label).first).to_be_attached()
    expect(page.locator("#shapes .now")).to_have_count(4)
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]


def test_a_report_never_replaces_the_recording(ringdown):
    before = ringdown.read_bytes()
    for command in ("modes", "inspect"):
        assert isinstance(run(command, ringdown, "--report", ringdown).exception, InputError)
    assert ringdown.read_bytes() == before


def test_a_file_without_modes_still_gets_its_page(tmp_path):
    (tmp_path / "table.csv").write_text("f1,f2\n3.9,\n3.8,\n3.85,5.1\n")
    assert run("inspect", tmp_path / "table.csv", "--report", tmp_path / "a.html").exit_code == 0
    html = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "No modes are shown. table.csv is a table" in html
    assert re.findall(r'<div data-slot="(\w+)"', html) == ["trace0", "trace1"]


def test_a_long_trace_keeps_its_spike_and_its_gap():
    first, second = np.zeros((50_000, 1)), np.zeros((30_000, 1))
    first[12_345] = 7
    traces = traces_of(Recording("a", ("a",), 1000.0, (Run(0, first), Run(70_000, second))))
    assert len(traces.x) <= 2 * COLUMNS
    assert (traces.x[np.nanargmax(traces.values)], np.nanmax(traces.values)) == (pytest.approx(12.3), 7)
    assert np.array_equal(np.isnan(traces.values[:, 0]), (traces.x >= 50) & (traces.x < 70))


def test_a_plans_page_draws_each_sensor_on_the_closed_form_of_each_mode(tmp_path):
    (tmp_path / "config.toml").write_text(DRAWING)
    assert run("plan", "-c", tmp_path / "config.toml", "--report", tmp_path / "a.html").exit_code == 0
    html = (tmp_path / "a.html").read_text(encoding="utf-8")
    heights = (40 - np.array(re.findall(r'class="now" cx="[^"]+" cy="([\d.]+)"', html), float)) / 32
    assert np.abs(heights[:6]) == pytest.approx([0.707, 1, 1, 0, 0.707, 1], abs=0.01)
    assert 'exposure = "outdoor"' in html and 'data-slot="sensitivity"' in html

import re
from contextlib import closing
from dataclasses import replace

from playwright.sync_api import expect
from typer.testing import CliRunner

from beamwatch.cli import app
from dashboards.report import MOST_CHAPTERS, render_report, render_track_report, report_from_store
from monitor.pipeline.results import Diagnosis, Result
from monitor.store.database import open_store
from sensors.errors import InputError
from tests.dashboards import examples
from tests.dashboards.stand import configuration, served
from tests.support import beam_config

HOSTILE = '</script><img src=x onerror="window.ran=1">'
CONFIG = """
[[beam]]
name = "lab"
length = 1.4
flexural_rigidity = 131.25
mass_per_length = 2.3
sensors = [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4]
sample_rate = 512
"""


def test_the_downloaded_report_opens_offline_with_all_its_parts(tab, tmp_path):
    with served(configuration(tmp_path, [{"name": HOSTILE}])) as stand:
        stage = stand.stages[HOSTILE]
        stage.be_healthy()
        stage.crack()
        stage.log("acknowledge", HOSTILE)
        with tab.open(f"{stand.url}/overview").expect_download() as download:
            tab.page.get_by_role("link", name="Report").click()
        download.value.save_as(tmp_path / "report.html")
        tab.page.goto("about:blank")
    tab.context.set_offline(True)
    page = tab.open((tmp_path / "report.html").as_uri())
    expect(page.locator("#verdict")).to_contain_text(re.compile("Damaged.*259 mm", re.S))
    for card in ("along", "density0-card", "fitted-card", "frequency-card", "sensitivity-card"):
        expect(page.locator(f"#{card} [data-slot] svg path").first).to_be_attached()
    for part, words in (("quality", "Frames refused"), ("settings", "512 Hz"), ("limits", "inspection")):
        expect(page.locator(f"#{part}")).to_contain_text(words)
    expect(page.locator("main")).to_contain_text(re.compile(r"Beamwatch \d+\.\d+"))
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]


def test_of_several_recordings_the_gravest_leads_and_all_are_listed():
    quiet = Diagnosis(0, 1, Result(HOSTILE, "inconclusive", "Too faint."))
    small, large = (examples.diagnosis(compliance=c, name=f"{c}.csv") for c in (0.002, 0.014))
    html = render_report(beam_config(), examples.baseline(), [small, large, quiet])
    assert "0.014.csv, the gravest of 3 records" in html
    assert "0.002.csv" in html and "Too faint." in html
    assert HOSTILE not in html


def test_a_result_without_evidence_gets_no_empty_figures():
    bare = Diagnosis(0, 1, replace(examples.diagnosis().result, state="healthy", damage=[], modes=[]))
    html = render_report(beam_config(), examples.baseline(), [bare])
    assert re.findall(r'<div data-slot="(\w+)"', html) == ["sensitivity"]
    assert "Blind spots" in html


def test_a_tracked_series_leads_with_its_early_date_and_its_trends_work_offline(tab, tmp_path):
    html = render_track_report(beam_config(), examples.baseline(), examples.series(), examples.diagnosis())
    (tmp_path / "track.html").write_text(html, encoding="utf-8")
    tab.context.set_offline(True)
    page = tab.open((tmp_path / "track.html").as_uri())
    expect(page.locator("#forecast")).to_contain_text(
        re.compile("extrapolation.*as early as.*2025-08-1", re.S)
    )
    expect(page.locator("#records tbody tr")).to_have_count(2)
    for card in ("forecast", "weather-card", "size-card"):
        expect(page.locator(f"#{card} [data-slot] svg path").first).to_be_attached()
    page.get_by_label("From").fill("2025-07-01T00:00")
    page.get_by_label("until").fill("2025-07-03T00:00")
    page.get_by_role("button", name="Show").click()
    axis = "Bokeh.documents.map(d => d.get_model_by_id(document.forms[0].dataset.axis)).find(Boolean)"
    assert page.evaluate(f"new Date({axis}.end).toISOString()").startswith("2025-07-03T00:00")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 1 + 160


def test_a_drawing_that_does_not_fit_is_reported_with_its_warning_and_is_not_drawn():
    compared = examples.baseline().comparison
    baseline = examples.baseline_without_model(warnings=["Check the length."], comparison=compared)
    html = render_report(beam_config(), baseline, [Diagnosis(0, 1, examples.change_without_model())])
    assert "Check the length." in html and "It does not fit, so it is not used." in html
    assert 'id="along"' not in html and 'id="moved"' in html


def test_a_fleets_report_lists_every_beam_and_details_the_worst(tmp_path):
    beams = [beam_config(name=f"girder-{number}") for number in range(MOST_CHAPTERS + 2)]
    with closing(open_store(tmp_path, create=True)) as store:
        examples.Stage(store, beams[-1].name).say("changed", "It has changed.")
        html = report_from_store(store, beams)
    chapters = re.findall(r'<h1 class="chapter next">(.*?)<', html)
    assert (chapters[0], len(chapters)) == (beams[-1].name, MOST_CHAPTERS)
    assert all(f">{beam.name}<" in html for beam in beams)


def test_the_command_reports_on_a_stopped_monitor_and_says_what_stands_in_its_way(tmp_path):
    def report(out, *more):
        arguments = ["report", "-c", tmp_path / "config.toml", "--out", tmp_path / out, *more]
        return CliRunner().invoke(app, list(map(str, arguments))).exception

    (tmp_path / "config.toml").write_text(CONFIG)
    assert "`beamwatch run` creates it" in str(report("a.html"))
    with closing(open_store(tmp_path / "beamwatch-data", create=True)) as store:
        examples.Stage(store, "lab").say("healthy", "As it was.", age=86400)
    for refused in (report("config.toml"), report("nowhere/a.html"), report("a.html", "--beam", "other")):
        assert isinstance(refused, InputError)
    assert (tmp_path / "config.toml").read_text() == CONFIG
    assert report("a.html") is None
    assert "Was healthy" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_trends_and_the_baseline_promise_no_place_that_one_mode_cannot_give():
    placed, baseline = examples.series(days=2), examples.baseline()
    vague = [replace(examples.diagnosis().result.damage[0], position_intervals_m=[(0.02, 1.35)])]
    unplaced = [replace(record, damage=vague if record.damage else []) for record in placed]
    html = render_track_report(beam_config(), baseline, placed, None)
    assert "The damage is not located" not in html and "so damage can be located" in html
    html = render_track_report(beam_config(), replace(baseline, modes=baseline.modes[:1]), unplaced, None)
    assert "not as a size" in html and "nearer to a limit" in html and "so damage can be located" not in html

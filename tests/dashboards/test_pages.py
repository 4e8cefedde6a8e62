"""The views in Chromium, over a store that the test writes."""

import csv
import re
import time
from dataclasses import replace
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from monitor.pipeline.results import SensorFault
from monitor.store.states import update_state
from monitor.store.views.marks import marks
from tests.dashboards import examples
from tests.dashboards.stand import PHONE, Tab, configuration, fetch, figure_data, served
from tests.support import beam_config, wait_for

HOSTILE = '=1+1 </script><img src=x onerror="window.ran=1"> {{7*7}} &amp;'
SPAN = {
    "name": "span", "length": 30, "sensors": [3, 15, 27], "supports": "pinned-pinned",
    "intermediate_supports": [12], "masses": [{"position": 21, "mass": 120}],
    "steps": [{"position": 6, "flexural_rigidity": 1050, "mass_per_length": 4}],
}  # fmt: skip
FRAME = {"name": "frame", "model": "none", "sensors": []}
NAMES = ["live", "alarmed", "aged", "history", "past", "marked", "rewired", "silent", HOSTILE]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    others = [{"name": f"girder-{number}"} for number in range(100 - len(NAMES) - 2)]
    beams = [*others, *({"name": name} for name in NAMES), SPAN, FRAME]
    with served(configuration(tmp_path_factory.mktemp("site"), beams)) as stand:
        yield stand


def actions(stage):
    rows = stage.store.execute("SELECT kind, note FROM actions WHERE beam = ? ORDER BY id", (stage.beam,))
    return [tuple(row) for row in rows]


def test_an_open_page_follows_its_beam_from_no_data_to_a_crack(site, tab):
    stage, page = site.stages["live"], tab.open(f"{site.url}/beam?beam=live")
    verdict = page.locator("#verdict")
    expect(verdict).to_contain_text("zmq://127.0.0.1")
    expect(page.locator("main canvas")).to_have_count(0)

    stage.read(examples.reading(time.time() - 400, "learning", record=2))
    stage.say("learning", "Learning.")
    expect(verdict).to_contain_text("2 of 5 ring-downs")
    expect(page.locator("#modes")).to_contain_text("13.51615 ± 0.00008")

    stage.be_healthy()
    expect(verdict).to_contain_text("Healthy")
    expect(page.locator("#traces-card canvas").first).to_be_visible()
    expect(page.locator("#spectrum-card h2")).to_have_text("Spectrum of record 6")
    expect(page.locator("#sensitivity-card")).to_contain_text('This is for exposure = "outdoor"')
    expect(page.locator("#along .blind")).to_have_attribute("x", "90.00%")

    stage.crack()
    expect(verdict).to_contain_text(
        re.compile("Damaged.*Alarm.*259 mm.*255–263 mm.*Lost stiffness, 97\\s%", re.S)
    )
    expect(page).to_have_title("Damaged · live · Beamwatch")
    wait_for(lambda: max(figure_data(page, "loss", "top")) == pytest.approx(7.7))
    assert figure_data(page, "statistic", "ys")[-1][-1] == 48
    beam, crack = (page.locator(f"#along {part}").bounding_box() for part in (".body", "path.crack"))
    assert (crack["x"] + crack["width"] / 2 - beam["x"]) / beam["width"] == pytest.approx(0.185, abs=0.002)


def test_an_operator_acknowledges_with_a_note_and_must_confirm_a_new_baseline(site, tab):
    stage = site.stages["alarmed"]
    stage.be_healthy()
    stage.crack()
    with stage.store:  # a recording from 2004, replayed in 2025
        stage.store.execute("UPDATE alarms SET time = 1.1e9, at = 1.75e9 WHERE beam = 'alarmed'")
    page = tab.open(f"{site.url}/events?beam=alarmed")
    expect(page.locator("#alarm-state")).to_contain_text("since 2004-11")
    page.get_by_role("textbox").fill(HOSTILE)
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#receipt")).to_contain_text("Waiting for the monitor")
    page.get_by_role("button", name="Diagnose now").click()
    page.get_by_role("button", name="Learn a new baseline").click()
    expect(page.locator("#operator")).to_contain_text("will count as healthy")
    assert actions(stage) == [("acknowledge", HOSTILE), ("diagnose", "")]
    page.wait_for_timeout(600)  # sooner is a double click
    page.get_by_role("button", name="Yes, learn it afresh").click()
    wait_for(lambda: actions(stage)[-1] == ("new-baseline", ""))


def test_markup_in_a_name_a_reason_or_a_note_stays_text(site, tab):
    stage = site.stages[HOSTILE]
    stage.say("inconclusive", HOSTILE)
    page = tab.open(f"{site.url}/events?beam={quote(HOSTILE)}")
    stage.log("acknowledge", HOSTILE)
    expect(page.locator("#log td").last).to_have_text(HOSTILE)
    expect(page.locator(".bar .name")).to_have_text(HOSTILE)
    assert HOSTILE in page.title()
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]
    tab.open(f"{site.url}/beam?beam={quote(HOSTILE + '?')}")
    expect(page.locator("h1")).to_have_text(f"There is no beam “{HOSTILE}?”.")


def test_the_overview_puts_the_worst_of_a_hundred_beams_first_and_finds_one_by_name(site, tab):
    page = tab.open(site.url)
    rows = page.locator("#beams tbody tr")
    expect(rows).to_have_count(100)
    stage = site.stages["girder-41"]
    stage.be_healthy()
    expect(rows.filter(has_text="girder-41")).to_contain_text("Healthy")
    stage.crack()
    expect(rows.first).to_contain_text(re.compile("girder-41.*Damaged.*Alarm.*259 mm", re.S))
    page.get_by_role("textbox").fill("GIRDER-7")
    expect(rows).to_have_count(11)


def test_old_data_or_a_troubled_monitor_is_never_a_plain_green(site, tab, monkeypatch):
    stage, page = site.stages["aged"], tab.open(f"{site.url}/beam?beam=aged")
    stage.be_healthy()
    stage.say("healthy", "As it was.", age=7300)
    expect(page.locator("#verdict")).to_contain_text(re.compile("Was healthy.*2 hours ago", re.S))
    monkeypatch.setattr(site, "remarked", ['Beam "live": A frame was late.', 'Beam "aged": A gap.'])
    expect(page.locator("#remarks")).to_have_text('Recent remarks. Beam "aged": A gap.')
    monkeypatch.setattr(site, "troubles", ["The disk is full."])
    expect(page.get_by_role("alert").filter(has_text="The disk is full.")).to_be_visible()
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")


def test_a_stepped_span_is_drawn_to_scale_with_its_supports_mass_and_faulty_sensor(site, tab):
    stage = site.stages["span"]
    stage.be_healthy(length=30, sensors=3)
    stage.read(examples.reading(time.time(), "sensor-fault", sensor_faults=[SensorFault(15.0, "dead")]))
    tab.page.set_viewport_size(PHONE)
    page = tab.open(f"{site.url}/beam?beam=span")

    def each(part, attribute):
        return [found.get_attribute(attribute) for found in page.locator(f"#along {part}").all()]

    assert each(".support", "x") == ["0.00%", "40.00%", "100.00%"]
    assert each(".mass", "x") == ["70.00%"]
    assert (each(".body", "width"), each(".body", "height")) == (["20.00%", "80.00%"], ["10.0", "20.0"])
    assert (len(each(".sensor", "x")), len(each("path.fault", "d"))) == (2, 1)
    expect(page.locator("#quality")).to_contain_text("Sensor 2 (15.00 m): dead")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_trends_reach_back_a_year_and_can_be_zoomed_downloaded_and_set_to_dates(site, tab):
    stage, now = site.stages["history"], time.time()
    stage.learn(examples.baseline(at=now - 300 * 86400))
    stage.read(*(examples.reading(now - day * 86400, temperature=day / 10) for day in range(360, -1, -1)))
    page = tab.open(f"{site.url}/trends?beam=history")
    expect(page.locator("#absent")).to_contain_text("No damage")
    stage.crack()
    expect(page.locator("#size-card canvas").first).to_be_visible()
    expect(page.locator("[aria-label=Span] [aria-current]")).to_have_text("Year")
    assert figure_data(page, "temperature", "ys")[0][0] == pytest.approx(36, abs=0.1)
    assert figure_data(page, "frequency", "line_dash") == ["solid", "dashed"]
    assert figure_data(page, "size", "y") == [pytest.approx(4.67)]

    box = page.locator("#frequency-card .chart").bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 80)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 80, steps=3)
    page.mouse.up()
    expect(page).to_have_url(re.compile("from=.*until="))
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    celsius = [
        float(row["temperature"]) for row in csv.DictReader(download.value.path().read_text().splitlines())
    ]
    assert (celsius[0], celsius[-1]) == (pytest.approx(26.5, abs=1.5), pytest.approx(18.5, abs=1.5))

    page.get_by_label("From").fill("2001-01-01T00:00")
    page.get_by_label("until").fill("2001-02-01T00:00")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("main")).to_contain_text(re.compile("2001-02-01.*Nothing was measured", re.S))


def test_a_past_diagnosis_keeps_its_link_while_the_latest_moves_on(site, tab):
    stage = site.stages["past"]
    stage.be_healthy()
    first = stage.crack()
    page = tab.open(f"{site.url}/diagnosis?beam=past")
    for card in ("fitted", "shifts", "density0", "width0"):
        expect(page.locator(f"#{card}-card canvas").first).to_be_visible()
    expect(page.locator("#fit")).to_contain_text("99.8 %")

    later = examples.diagnosis(time.time(), record=9, position=0.9)
    both = replace(later.result, damage=later.result.damage + examples.diagnosis().result.damage)
    stage.diagnose(replace(later, result=both, densities=later.densities * 2))
    expect(page.locator("#verdict")).to_contain_text("900 mm")
    expect(page.locator("#density1-card canvas").first).to_be_visible()

    page.locator("#history nav a").last.click()
    expect(page).to_have_url(re.compile(f"id={first}$"))
    expect(page.locator("#verdict")).to_contain_text(re.compile("newer diagnosis.*259 mm", re.S))


def test_an_earlier_diagnosis_is_drawn_with_the_sensors_that_it_was_made_with(site, tab):
    stage = site.stages["rewired"]  # it has seven sensors on 1.4 m by now
    stage.learn(examples.baseline(2.0), beam_config(length=2.0, sensors=[0.5, 1.0, 2.0]))
    found = examples.diagnosis()
    modes = [replace(mode, shape=mode.shape[:3]) for mode in found.result.modes]
    stage.diagnose(replace(found, result=replace(found.result, modes=modes)))
    page = tab.open(f"{site.url}/diagnosis?beam=rewired")
    expect(page.locator("#along .sensor")).to_have_count(3)
    expect(page.locator("#shapes .now").first).to_have_attribute("cx", "25.00%")


def test_an_acknowledged_crack_stays_damaged_and_counted_when_it_falls_silent(site):
    stage = site.stages["silent"]
    stage.be_healthy()
    stage.crack()
    with stage.store:
        stage.store.execute("UPDATE alarms SET acknowledged_at = 1 WHERE beam = 'silent'")
        stage.store.execute("UPDATE beams SET silent = 1, last_frame_at = 1.7e9 WHERE name = 'silent'")
        update_state(stage.store, "silent")
    html = fetch(site.url, "/beam?beam=silent")[2]
    assert re.search(r'class="card verdict damaged".*?Silent: last data.*?259 mm', html, re.S)


def test_a_structure_without_a_model_has_every_page_and_none_draws_a_beam(site):
    site.stages["frame"].change_without_model()
    pages = {
        view: fetch(site.url, f"/{view}?beam=frame")[2].partition('<div id="wings">')[0]
        for view in ("beam", "diagnosis", "baseline", "trends", "events", "report")
    }
    for view in ("beam", "diagnosis", "report"):
        assert re.findall(r'<tr class="clear"><td>(\d)', pages[view]) == ["2"]
    assert "There is no beam model" in pages["baseline"]
    assert "Mode 4" in pages["trends"]
    assert all("</main>" in html and 'id="along"' not in html for html in pages.values())


def test_an_operator_marks_a_false_alarm_and_a_period_and_undoes_one(site, tab):
    stage = site.stages["marked"]
    stage.be_healthy()
    stage.crack()

    def confirm(label):
        page.get_by_role("button", name=label).click()
        expect(page.locator("#operator")).to_contain_text("will count as healthy")
        page.wait_for_timeout(600)  # sooner is a double click
        page.get_by_role("button", name="Yes, it was healthy").click()

    page = tab.open(f"{site.url}/events?beam=marked")
    confirm("Mark as a false alarm")
    wait_for(lambda: marks(stage.store, "marked"))
    tab.open(f"{site.url}/baseline?beam=marked&from={time.time() - 3600:.0f}")
    expect(page.locator("#comparison")).to_contain_text(re.compile(r"MAC.*0\.991", re.S))
    expect(page.locator("#marks tbody")).to_contain_text(re.compile("1 record.*A false alarm", re.S))
    confirm("Mark this period")
    expect(page.locator("#receipt")).to_contain_text("needs a start and an end")
    page.get_by_label("Until").fill("2999-01-01")
    page.get_by_label("Note").fill(HOSTILE)
    confirm("Mark this period")
    expect(page.locator("#marks tbody tr").first).to_contain_text(f"8 records {HOSTILE}")
    expect(page.get_by_role("combobox").locator("option:checked")).to_have_text(re.compile("Mark"))
    first = marks(stage.store, "marked")[-1].id
    page.get_by_role("combobox").select_option(label=f"Mark {first}")
    page.get_by_role("button", name="Undo").click()
    undone = "SELECT mark FROM actions WHERE beam = 'marked' AND kind = 'unmark'"
    assert wait_for(lambda: stage.store.execute(undone).fetchone())[0] == first


def test_a_page_behind_the_login_says_when_the_monitor_is_gone_and_returns_with_it(browser, tmp_path):
    (tmp_path / "secret").write_text("sesame")
    config = configuration(tmp_path, [{}], password=f"file:{tmp_path / 'secret'}")
    tab = Tab(browser, http_credentials={"username": "beamwatch", "password": "sesame"})
    tab.page.clock.install()
    with served(config) as stand:
        page = tab.open(f"{stand.url}/overview")
        expect(page.locator("#lost")).to_be_hidden()
        assert tab.complaints == []
    page.clock.fast_forward(6000)  # the silence that a page bears
    expect(page.locator("#lost")).to_be_visible()
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    with served(config) as stand:
        stand.stages["lab"].say("healthy", "Back again.")
        expect(page.locator("#beams")).to_contain_text("Back again.")
        expect(page.locator("#lost")).to_be_hidden()
    tab.context.close()

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from monitor.store.database import open_store
from monitor.store.views import results
from monitor.store.views.beams import status
from monitor.store.views.events import events
from monitor.store.views.samples import latest_samples
from monitor.store.views.trends import MOST_ROWS, POINTS, extent, trends
from tests.dashboards import examples

START, HOUR = 1_700_002_800, 3600


@pytest.fixture
def stage(tmp_path):
    with closing(open_store(tmp_path, create=True)) as store:
        store.execute("PRAGMA synchronous = OFF")
        examples.Stage(store, "other").be_healthy()
        yield examples.Stage(store, "lab")


def test_the_live_trace_is_the_newest_samples_and_never_bridges_a_gap(stage):
    samples = np.arange(200.0).reshape(100, 2)
    assert latest_samples(stage.store, "lab", 50) is None
    for start in (0, 10, 30, 40):
        stage.send(samples[start : start + 10], start)
    assert np.array_equal(latest_samples(stage.store, "lab", 50)[0], samples[30:50])
    assert np.array_equal(latest_samples(stage.store, "lab", 15)[0], samples[35:50])


def test_an_acknowledged_alarm_is_no_longer_open_but_its_crack_stands(stage):
    stage.be_healthy()
    stage.crack()
    later = examples.diagnosis(record=9)
    stage.diagnose(replace(later, result=replace(later.result, state="inconclusive", damage=[])))
    assert status(stage.store, "lab").alarm is not None
    stage.store.execute("UPDATE alarms SET acknowledged_at = 1")
    assert status(stage.store, "lab").alarm is None
    assert [site.position_m for site in results.standing_damage(stage.store, "lab")] == [0.259]


def test_a_diagnosis_that_is_not_done_is_not_shown(stage):
    stage.be_healthy()
    done = stage.crack()
    stage.store.execute("INSERT INTO diagnoses (beam, time, record, baseline) VALUES ('lab', 0, 9, 1)")
    assert [entry.id for entry in results.entries_until(stage.store, "lab", 5)] == [done]
    assert status(stage.store, "lab").finding.state == "damaged"


def test_the_modes_of_the_last_record_outlast_a_reading_without_any(stage):
    stage.read(examples.reading(0), replace(examples.reading(1), modes=[]))
    assert results.recent_modes(stage.store, "lab", 5) == examples.modes()


def test_the_log_pages_back_without_losing_or_doubling_an_event(stage):
    for number in range(7):
        stage.log("gap", str(number))
    first = events(stage.store, "lab", 4)
    assert [event.text for event in first + events(stage.store, "lab", 4, first[-1].id)] == list("6543210")


@pytest.mark.parametrize("step", [60, 8 * HOUR], ids=["from readings", "from hours"])
def test_a_thinned_trend_keeps_the_mean_and_a_single_peak(stage, step):
    values = 10 + np.sin(np.arange(1000) / 30)
    values[500] = 90
    stage.read(*(examples.reading(START + step * n, statistic=float(v)) for n, v in enumerate(values)))
    band = trends(stage.store, "lab", *extent(stage.store, "lab")).bands["statistic"][0]
    assert len(band.time) <= POINTS + 1
    assert (band.high.max(), band.low.min()) == (90, values.min())
    assert band.mean.mean() == pytest.approx(values.mean(), rel=0.01)


def test_of_more_readings_than_are_read_the_newest_is_among_them(stage):
    stage.read(*(examples.reading(START + 9 * n, temperature=float(n)) for n in range(2 * MOST_ROWS + 2)))
    band = trends(stage.store, "lab", *extent(stage.store, "lab")).bands["temperature"][0]
    assert band.high[-1] == 2 * MOST_ROWS + 1


def test_trends_outlive_their_readings(stage):
    stage.read(*(examples.reading(START + HOUR * n, temperature=float(n)) for n in range(10)))
    stage.store.execute("DELETE FROM readings")
    band = trends(stage.store, "lab", *extent(stage.store, "lab")).bands["temperature"][0]
    assert band.mean.tolist() == list(range(10))


def test_a_day_whose_readings_have_mostly_expired_is_still_shown_whole(stage):
    stage.learn(examples.baseline(at=START))
    stage.read(*(examples.reading(START + HOUR * n, temperature=float(n)) for n in range(10)))
    stage.diagnose(examples.diagnosis(START + HOUR))  # an alarm's last never expires
    stage.store.execute("DELETE FROM readings WHERE time < ?", (START + 8 * HOUR,))
    for hours in (5, 9):
        bands = trends(stage.store, "lab", START, START + hours * HOUR).bands
        assert bands["temperature"][0].mean.tolist() == list(range(hours + 1))
        assert list(bands["frequency_hz"]) == [1, 2, 3, 4, 5, 6]


def test_dates_of_1970_and_2096_that_are_stored_already_neither_stretch_nor_pin_the_trends(stage):
    stage.read(*(examples.reading(at) for at in (START, 60.0, START + HOUR, 4e9)))
    assert extent(stage.store, "lab") == (START, START + HOUR)

import json
import math
import time

import pytest

from monitor.config.beam import BeamConfig
from monitor.config.file import convert
from monitor.pipeline.results import Forecast, ModeChange, SensorFault
from monitor.store import actions, diagnoses, events, operations
from monitor.store.database import back_up
from tests.monitor.store.desk import START, Desk, crack
from tests.support import beam_config


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    desk.learn()
    desk.told()
    return desk


@pytest.fixture
def acknowledged(desk):
    desk.read("changed")
    desk.find(crack())
    desk.ask("acknowledge", "seen")
    desk.told()
    return desk


def test_an_alarm_is_changed_until_diagnosed_and_then_never_flickers(desk):
    desk.read("changed")
    assert desk.state == "changed"
    desk.find(crack())
    for state in ("changed", "healthy", "healthy", "healthy", "inconclusive", "changed"):
        desk.read(state)
        assert desk.state == "damaged"
    desk.find(crack())
    assert (desk.alarms, desk.told()) == (1, ["alarm", "diagnosis"])


def test_a_later_diagnosis_of_a_record_replaces_the_earlier_even_if_asked_for_during_it(desk):
    desk.read("changed")
    under_way = desk.pending()
    desk.read("changed", new_record=False)
    desk.find(crack(), pending=under_way)
    desk.find(state="changed")
    assert (desk.column("SELECT state FROM diagnoses"), desk.state) == (["changed"], "changed")
    assert not diagnoses.has_pending(desk.store, "lab")


def test_a_backlog_is_diagnosed_newest_first_and_older_findings_do_not_displace_it(desk):
    desk.read("changed")
    desk.read("changed")
    desk.find(crack())
    desk.find(state="changed")
    assert (desk.column("SELECT state FROM diagnoses ORDER BY id"), desk.state) == (
        ["changed", "damaged"],
        "damaged",
    )


def test_a_diagnosis_that_finds_nothing_does_not_undo_a_finding(desk):
    desk.read("changed")
    desk.find(crack())
    desk.read("changed")
    desk.find(state="inconclusive")
    assert desk.state == "damaged"


def test_acknowledged_damage_stays_damaged_and_raises_no_new_alarm(acknowledged):
    for size in (0.0041, 0.0039, 0.0045):
        acknowledged.read("changed")
        acknowledged.find(crack(0.263, size))
        acknowledged.read("healthy")
        assert acknowledged.state == "damaged"
    assert (acknowledged.alarms, acknowledged.told()) == (1, [])
    assert acknowledged.column("SELECT note FROM alarms") == ["seen"]


@pytest.mark.parametrize("damage", [[crack(size=0.006)], [crack(0.7)], [crack(), crack(0.9, 0.002)]])
def test_damage_that_has_grown_or_moved_raises_a_new_alarm(acknowledged, damage):
    acknowledged.read("changed")
    acknowledged.find(*damage)
    assert (acknowledged.alarms, acknowledged.told(), acknowledged.state) == (2, ["alarm"], "damaged")


def test_slow_growth_is_measured_from_the_acknowledgement(acknowledged):
    for step in range(1, 8):
        acknowledged.read("changed")
        acknowledged.find(crack(size=0.004 * 1.03**step))
    assert acknowledged.alarms == 2


def test_damage_that_returns_after_healthy_records_raises_a_new_alarm(acknowledged):
    acknowledged.read("healthy")
    acknowledged.read("healthy")
    assert acknowledged.state == "healthy"
    acknowledged.read("changed")
    assert (acknowledged.state, acknowledged.told()) == ("changed", ["state", "alarm"])


def test_an_acknowledgement_does_not_close_an_alarm_that_opened_after_it(desk):
    actions.request(desk.store, "lab", "acknowledge")
    desk.read("changed")
    operations.carry_out(desk.store, desk.beam)
    assert desk.column("SELECT acknowledged_at FROM alarms") == [None]


def test_silence_is_told_once_and_hides_no_damage_even_once_acknowledged(desk):
    events.set_silent(desk.store, "lab", 60)
    events.set_silent(desk.store, "lab", 120)
    assert (desk.state, desk.told()) == ("no-data", ["no-data"])
    events.set_silent(desk.store, "lab", None)
    desk.read("changed")
    desk.find(crack())
    events.set_silent(desk.store, "lab", 60)
    assert (desk.state, desk.told()) == ("damaged", ["state", "alarm", "diagnosis", "no-data"])
    desk.ask("acknowledge")
    assert desk.state == "damaged"


def test_neither_rest_between_ring_downs_nor_a_fault_that_comes_and_goes_is_told_again_and_again(desk):
    for _ in range(3):
        desk.read("sensor-fault", sensor_faults=[SensorFault(0.6, "clipped")])
        desk.read("healthy")
        desk.read("inconclusive")
    assert desk.told() == ["sensor-fault"]
    for state in ("healthy", "inconclusive", "healthy"):
        desk.read(state)
    assert desk.told() == ["sensor-fault"]
    assert desk.column("SELECT text FROM events")[-1] == "Sensor 3 (600 mm) works again."


def test_a_new_baseline_closes_the_alarm_keeps_the_old_baseline_and_ignores_its_late_diagnoses(desk):
    desk.read("changed")
    desk.ask("new-baseline", "welded", judged_until=-math.inf)
    assert desk.state == "changed"  # samples from before the repair are still to be judged
    operations.carry_out(desk.store, desk.beam, math.inf)
    desk.derive()
    desk.find(crack())
    assert desk.state == "learning"
    desk.learn()
    assert (desk.state, desk.column("SELECT id FROM baselines")) == ("healthy", [1, 2])
    assert desk.told() == ["alarm", "acknowledge", "new-baseline", "baseline"]
    assert "welded" in desk.column("SELECT text FROM events WHERE kind = 'new-baseline'")[0]


@pytest.mark.parametrize(
    "change",
    [{"sensors": [0.2, 1.4]}, {"sample_rate": 1024}, {"window_seconds": 4}, {"excitation": "ambient"}],
)
def test_a_beam_that_is_measured_otherwise_loses_its_baseline_aloud_until_that_is_undone(desk, change):
    desk.configure(beam_config(**change))
    assert (desk.column("SELECT baseline FROM beams"), desk.state) == ([None], "learning")
    desk.configure(beam_config())
    assert (desk.column("SELECT baseline FROM beams"), desk.told()) == ([1], ["new-baseline"] * 2)


def test_a_new_source_keeps_the_baseline(desk):
    desk.configure(beam_config(source="mqtt://127.0.0.1/a"))
    assert (desk.column("SELECT baseline FROM beams"), desk.state, desk.told()) == ([1], "healthy", [])


def test_the_hourly_trend_holds_the_mean_and_the_extremes(desk):
    for celsius in (10, 14, 21):
        desk.read("healthy", temperature=celsius)
    trend = desk.store.execute("SELECT hour, total / count, lowest, highest FROM trends").fetchall()
    assert [tuple(row) for row in trend] == [(500_000, 15, 10, 21)]


def texts(desk, kind):
    return desk.column("SELECT text FROM events WHERE kind = ?", kind)


@pytest.mark.parametrize("acknowledge_after", [0, 2])
def test_the_return_to_healthy_is_logged_whether_the_alarm_is_acknowledged_before_or_after(
    desk, acknowledge_after
):
    desk.read("changed")
    desk.find(crack())
    for step in range(3):
        if step == acknowledge_after:
            desk.ask("acknowledge")
        desk.read("healthy")
    assert [text.startswith("The beam is healthy again") for text in texts(desk, "state")][-1:] == [True]
    assert sum("stays open" in text for text in texts(desk, "state")) == acknowledge_after / 2
    assert desk.told() == ["alarm", "diagnosis", "acknowledge", "state"]


def test_what_a_diagnosis_that_was_asked_for_finds_is_logged(desk):
    diagnoses.ask(desk.store, "lab", diagnoses.Request(1, START, b"record"), is_by_operator=True)
    desk.find(state="healthy")
    assert (texts(desk, "diagnosis"), desk.told()) == (
        ["The diagnosis of record 1 says healthy. Diagnosed as healthy."],
        [],
    )


def test_an_alarm_has_one_time_in_the_log_and_in_the_status(desk):
    desk.read("changed")
    assert desk.column("SELECT time FROM events WHERE kind = 'alarm'") == desk.column(
        "SELECT time FROM alarms"
    )


def test_without_a_site_a_change_that_has_clearly_grown_raises_a_new_alarm(desk):
    for fall, alarms in ((0.010, 1), (0.011, 1), (0.02, 2)):
        desk.read("changed")
        desk.find(state="changed", changes=[ModeChange(1, None, 4.0, -fall, -fall, 2e-4)])
        assert desk.alarms == alarms
        desk.ask("acknowledge")


def test_a_sensor_without_a_position_is_told_of_by_its_number(desk):
    desk.configure(convert({"name": "frame", "model": "none", "sample_rate": 512}, BeamConfig, "test"))
    desk.index = 0
    desk.read("learning", sensor_faults=[SensorFault(None, "dead", 2)])
    assert texts(desk, "sensor-fault") == ["Sensor 2 is faulty: dead."]


@pytest.mark.parametrize(("damage", "told"), [([crack()], 1), ([], 0)], ids=["a crack", "a mass"])
def test_the_forecast_is_told_once_when_its_early_date_comes_near(desk, damage, told):
    for days in (400, 31, 29, 33, 20, 1):
        dates = (START + days * 86_400, None)
        desk.read(
            "changed", forecast=Forecast(f"In {days} days.", 0.26, 0.004, True, limit_time_interval=dates)
        )
        desk.find(*damage, state="damaged" if damage else "changed")
    assert texts(desk, "forecast") == ["In 29 days."] * told
    for notice in desk.column("SELECT notice FROM events WHERE kind = 'forecast'"):
        assert list(json.loads(notice)) == [
            "version",
            "id",
            "at",
            "beam",
            "kind",
            "state",
            "text",
            "diagnosis",
        ]
        assert json.loads(notice)["version"] == 1


def test_a_restored_store_does_not_use_the_ids_of_later_notices_again(desk, tmp_path, monkeypatch):
    desk.store.commit()
    back_up(tmp_path, tmp_path / "copy")
    desk.read("changed")
    desk.find(crack())
    later = time.time() + 5
    monkeypatch.setattr(time, "time", lambda: later)
    restored = Desk(tmp_path / "copy")
    events.announce(restored.store, "lab", "alarm", "A new one.")
    query = "SELECT max(id) FROM events"
    assert desk.column(query)[0] < restored.column(query)[0]

import numpy as np
import pytest

from monitor.config.service import ServiceConfig
from monitor.store.census import used_bytes
from monitor.store.retention import DAY, expire_history, expire_samples
from tests.monitor.store.desk import Desk, crack, ramp_frame


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def age(desk, days):
    for table in ("frames", "records", "readings", "events"):
        desk.store.execute(f"UPDATE {table} SET at = at - ?", (days * DAY,))
    desk.store.execute("UPDATE diagnoses SET asked_at = asked_at - ?", (days * DAY,))


def expire(desk, **limits):
    for some in (expire_samples, expire_history):
        while some(desk.store, ServiceConfig(**limits)):
            pass


def test_old_samples_go_but_not_those_behind_a_baseline_or_an_alarm_nor_those_yet_to_be_judged(desk):
    desk.read("learning", learning=(1,))  # 0: dropped from the learning
    desk.read("learning", learning=(2,))  # 100
    desk.learn(earlier=(2,))  # 200
    desk.read("healthy")  # 300
    desk.read("healthy")  # 400: its record trips in the next window
    desk.read("changed", new_record=False)  # 500
    desk.read("changed", new_record=False)  # 600
    desk.read("changed")  # 700: the alarm is open already
    desk.send(np.zeros((100, 7)))  # 800
    age(desk, 6)
    expire(desk)
    assert len(desk.column("SELECT position FROM frames")) == 9
    age(desk, 2)
    expire(desk)
    assert desk.column("SELECT position FROM frames ORDER BY 1") == [100, 200, 400, 500, 600, 800]


def test_over_their_size_the_oldest_samples_go_and_are_still_known_as_duplicates(desk):
    for start in range(0, 2_000_000, 100_000):
        desk.add(*(ramp_frame(index, index + 1000) for index in range(start, start + 100_000, 1000)))
    desk.store.execute("UPDATE streams SET position = stop")
    expire(desk, raw_gigabytes=0.004)
    assert used_bytes(desk.store) == pytest.approx(4e6, rel=0.15)
    left = desk.column("SELECT position FROM frames ORDER BY 1")
    assert left == list(range(left[0], 2_000_000, 1000))
    assert desk.add(ramp_frame(0, 1000)).duplicates == 1


def test_old_history_goes_but_not_the_trends_nor_what_the_state_rests_on(desk):
    desk.learn()
    for _ in range(3):
        desk.read("changed", statistic=9.0)
        desk.find(crack())
    age(desk, 500)
    expire(desk)
    assert (desk.column("SELECT id FROM readings"), desk.column("SELECT id FROM diagnoses")) == ([4], [3])
    assert desk.column("SELECT count FROM trends WHERE quantity = 'statistic'") == [3]
    assert "alarm" in desk.column("SELECT kind FROM events")

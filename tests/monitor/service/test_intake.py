import json
import random
import re
from itertools import pairwise

import numpy as np
import paho.mqtt.publish
import pytest

from benchmarks.service.rig import Broker
from monitor.service import follower, intake
from sensors.errors import InputError
from tests.monitor.service.live import (
    answers,
    dealer,
    json_frame,
    monitoring,
    new_site,
    record,
    settled_state,
    state,
)
from tests.support import program, wait_for

ROWS = np.zeros((10, 7))


def test_bad_frames_are_refused_with_their_cause_counted_and_logged_once_and_the_stream_goes_on(
    tmp_path, caplog
):
    site = new_site(tmp_path, ["lab", "other"])
    bad = {
        json_frame(ROWS[:, :6]): "6 channels, and beam 'lab' has 7",
        json_frame(ROWS, rate=540): "540 Hz, and the sample_rate of beam 'lab' is 512",
        json_frame(ROWS + np.nan): "JSON",
        json_frame(ROWS, beam="nobody"): "no beam 'nobody'",
        b"\x80\x04junk": "JSON",
    }
    with monitoring(site) as monitor:
        *refusals, taken, again = answers(site, [*bad, json_frame(ROWS, rate=530), json_frame(ROWS)])
        wait_for(lambda: b'beamwatch_frames_refused_total{beam="lab"} 5.0' in monitor.metrics())
        assert b'beamwatch_frames_total{beam="lab",kind="duplicate"} 1.0' in monitor.metrics()
    assert all(cause in answer["error"] for cause, answer in zip(bad.values(), refusals, strict=True))
    assert taken == again == {"beam": "lab", "stream": "boot", "index": 0}
    assert site.rows("SELECT frames_refused, samples_stored FROM beams ORDER BY name") == [(5, 10), (2, 0)]
    assert caplog.text.count("Refused a frame") == 1


def test_verdicts_do_not_depend_on_the_sizes_order_or_repeats_of_frames(tmp_path):
    samples, chance = np.vstack([record(0), record(1), record(2)[:100]]), random.Random(1)
    ends = [0, *range(1, 50), *sorted(chance.sample(range(50, len(samples)), 100)), len(samples)]
    pieces = [(max(0, a - chance.choice([0, 0, 30])), b) for a, b in pairwise(ends)]
    pieces += chance.sample(pieces, 20)
    chance.shuffle(pieces)
    readings = []
    for name, spans in (("whole", [(0, len(samples))]), ("pieces", pieces)):
        site = new_site(tmp_path / name, reorder_seconds=60)
        with monitoring(site):
            answers(site, [json_frame(samples[start:stop], start) for start, stop in spans])
            wait_for(lambda site=site: len(site.rows("SELECT id FROM readings")) == 2)
        assert site.rows("SELECT samples_stored, gaps FROM beams") == [(len(samples), 0)]
        readings.append(site.rows("SELECT body FROM readings"))
    assert readings[0] == readings[1]


def test_silence_ends_the_last_ring_down_and_makes_the_beam_no_data_until_samples_return(tmp_path):
    site, samples = new_site(tmp_path, beam={"silence_seconds": 2}, reorder_seconds=1), record(0)[:3000]
    with monitoring(site):
        assert state(site) == "no-data"
        answers(site, [json_frame(samples[start : start + 100], start) for start in range(0, 3000, 100)])
        wait_for(site.is_done)
        wait_for(lambda: state(site) == "no-data")
        assert len(site.rows("SELECT id FROM readings")) == 1
        answers(site, [json_frame(ROWS, 3000)])
        wait_for(lambda: site.rows("SELECT kind FROM events ORDER BY id")[-2:] == [("no-data",), ("state",)])


def test_a_last_short_ring_down_is_judged_after_a_pause_and_long_before_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(follower, "PAUSE_SECONDS", 0.5)
    site = new_site(tmp_path, beam={"silence_seconds": 86400, "baseline_records": 1}, reorder_seconds=0.5)
    samples = record(0)[:3000]
    with monitoring(site):
        answers(site, [json_frame(samples[start : start + 100], start) for start in range(0, 3000, 100)])
        wait_for(lambda: state(site) == "healthy")


def test_a_pause_after_a_restart_does_not_end_a_ring_down_that_has_had_a_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr(follower, "PAUSE_SECONDS", 0.2)
    site = new_site(tmp_path, ["lab", "other"], {"silence_seconds": 86400}, reorder_seconds=0.2)
    samples = np.vstack([record(0), np.zeros((1000, 7))])
    frames = [json_frame(samples[start : start + 50], start) for start in range(0, len(samples), 50)]
    with monitoring(site):
        answers(site, frames)
        wait_for(lambda: site.rows("SELECT id FROM readings"))
    with monitoring(site):
        answers(site, [json_frame(ROWS, beam="other")])
        wait_for(lambda: site.rows("SELECT 1 FROM streams WHERE beam = 'other' AND position = stop"))
        assert site.rows("SELECT beam FROM streams WHERE position < stop") == [("lab",)]


def test_a_gap_is_noticed_while_frames_keep_the_beam_from_falling_silent(tmp_path, monkeypatch):
    monkeypatch.setattr(follower, "PAUSE_SECONDS", 86400)
    site = new_site(tmp_path, beam={"silence_seconds": 86400}, reorder_seconds=0.2)
    with monitoring(site):
        answers(site, [json_frame(ROWS)])
        wait_for(lambda: state(site) == "learning")
        answers(site, [json_frame(ROWS, 20)])
        wait_for(lambda: site.rows("SELECT position FROM streams") == [(10,)])


def test_silence_is_noticed_in_time_after_a_long_frame_and_then_a_short_one(tmp_path):
    beam = {"silence_seconds": 1, "excitation": "ambient", "window_seconds": 1e5}
    site, long = new_site(tmp_path, beam=beam), np.zeros((60_000, 7), int)  # twice this is four minutes
    with monitoring(site):
        answers(site, [json_frame(long)])
        wait_for(lambda: state(site) == "learning")
        answers(site, [json_frame(ROWS, len(long))])
        wait_for(lambda: state(site) == "no-data", 60)


def test_a_fleets_frames_share_commits_but_a_publisher_that_awaits_each_answer_is_not_slowed(
    tmp_path, monkeypatch
):
    def commits():
        return float(re.search(rb'seconds_count{work="commit"} (\S+)', monitor.metrics())[1])

    monkeypatch.setattr(intake, "GATHER_SECONDS_A_BEAM", 1.0)
    monkeypatch.setattr(intake, "MAX_GATHER_SECONDS", 1.0)
    monkeypatch.setattr(intake, "NO_GATHERING_SECONDS", 1000.0)
    site = new_site(tmp_path, ["lab", "other"])
    with monitoring(site) as monitor, dealer(site) as socket:
        answers(site, [json_frame(ROWS, index) for index in range(0, 200, 10)])
        assert commits() < 5
        for index in range(200, 3000, 10):  # with a second's wait for each, this would time out
            socket.send(json_frame(ROWS, index))
            assert json.loads(socket.recv())["index"] == index


def test_a_gap_settles_by_itself_and_is_not_bridged(tmp_path):
    site = new_site(tmp_path, reorder_seconds=0.2)
    with monitoring(site):
        answers(site, [json_frame(record(0)[:2000]), json_frame(record(0)[2010:], 2010, last=True)])
        assert settled_state(site) == "learning"
    assert site.rows("SELECT gaps, samples_missed FROM beams") == [(1, 10)]
    assert site.rows("SELECT stop FROM records") == [(2000,), (4096,)]


def test_while_the_disk_is_full_nothing_is_acknowledged_and_the_monitor_says_so(tmp_path, monkeypatch):
    def add_frames(store, *given):
        store.execute(f"PRAGMA max_page_count = {pages[0]}")
        return real(store, *given)

    site, pages, real = new_site(tmp_path), [1], intake.add_frames
    monkeypatch.setattr(intake, "add_frames", add_frames)
    with monitoring(site) as monitor, dealer(site) as socket:
        socket.send(json_frame(record(0)))
        assert "disk is full" in wait_for(monitor.problems)[0]
        assert not socket.poll(700)
        pages[0] = 10**6
        assert "error" not in json.loads(socket.recv())
        assert site.rows("SELECT samples_stored FROM beams") == [(4096,)]
        wait_for(lambda: not monitor.problems())


def test_a_frame_is_not_answered_before_its_commit(tmp_path):
    site = new_site(tmp_path)
    with monitoring(site), dealer(site) as socket, site.store() as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        socket.send(json_frame(ROWS))
        assert not socket.poll(500)
        other_program.rollback()
        assert "error" not in json.loads(socket.recv())


def test_a_monitor_waits_for_an_absent_broker_and_says_what_to_do(tmp_path):
    program("mosquitto")
    broker = Broker(tmp_path)
    site = new_site(tmp_path, beam={"source": f"mqtt://127.0.0.1:{broker.port}/beamwatch/lab"})
    with monitoring(site) as monitor:
        assert "mosquitto -c" in monitor.problems()[0]
        with broker:
            wait_for(lambda: not monitor.problems())
            for payload in (b"junk", json_frame(ROWS)):
                paho.mqtt.publish.single("beamwatch/lab", payload, 1, hostname="127.0.0.1", port=broker.port)
            wait_for(lambda: site.rows("SELECT frames_refused, samples_stored FROM beams") == [(1, 10)])


def test_a_second_monitor_on_the_same_folder_is_refused_and_the_first_goes_on(tmp_path):
    site = new_site(tmp_path)
    with monitoring(site):
        with pytest.raises(InputError, match="already running"), monitoring(new_site(tmp_path)):
            pass
        assert "error" not in answers(site, [json_frame(ROWS)])[0]

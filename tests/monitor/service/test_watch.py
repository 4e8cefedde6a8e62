"""A real monitor never says that all is well where it is not watching."""

import re

import numpy as np
import pytest

from beamwatch.commands import operate
from benchmarks.service.rig import Site
from monitor.service import intake
from monitor.service.publishers import Publishers
from sensors.errors import InputError
from tests.monitor.service.live import (
    answers,
    json_frame,
    monitoring,
    new_site,
    record,
    send,
    settled_state,
    state,
)
from tests.support import free_port, wait_for


def metric(monitor, name):
    found = re.findall(rf"^beamwatch_{name}{{.*}} (\S+)$", monitor.metrics().decode(), re.MULTILINE)
    return [float(value) for value in found]


def test_an_alarm_survives_a_rename_and_is_then_marked_as_healthy_and_unmarked(tmp_path, capsys, caplog):
    site = new_site(tmp_path)
    with monitoring(site) as monitor:
        send(site, range(3))
        send(site, [3], cracked=True)
        assert settled_state(site) == "damaged"
        assert wait_for(lambda: metric(monitor, "damage_position_meters")) == pytest.approx([0.259], abs=0.02)
        assert min(metric(monitor, "frequency_hz")) == pytest.approx(2.15, rel=0.01)
        assert metric(monitor, "alarm_statistic")[0] > 5
        assert 0.003 < metric(monitor, "damage_compliance_meters")[0] < 0.007

    site = new_site(tmp_path, ["rig"])
    with monitoring(site) as monitor:
        send(site, range(4, 7), cracked=True)
        assert settled_state(site, "rig") == "inconclusive"
        wait_for(lambda: len(monitor.problems()) == 2)
        assert 'Beam "lab" is in alarm' in caplog.text
        with pytest.raises(InputError, match="Stop it"):
            operate.rename("lab", "rig", site.path)

    operate.rename("lab", "rig", site.path)
    with monitoring(site) as monitor:
        assert (state(site, "rig"), monitor.problems()) == ("damaged", [])
        operate.mark_healthy(site.path, alarm=True, note="[b]frost")
        wait_for(lambda: state(site, "rig") == "healthy")
        operate.marks(site.path)
        operate.unmark(1, site.path)
        wait_for(lambda: state(site, "rig") == "damaged")
    assert "[b]frost" in capsys.readouterr().out


def test_a_structure_is_watched_with_no_model_no_sensors_and_no_rate(tmp_path):
    def ring(numbers, cracked=False):
        frames = [json_frame(record(n, cracked), 4096 * n, last=True) for n in numbers]
        assert not any("error" in answer for answer in answers(site, frames))
        return settled_state(site)

    keys = {"name": "lab", "model": "none", "source": f"zmq://127.0.0.1:{free_port()}"}
    site = Site(tmp_path, [keys | {"baseline_records": 3, "exposure": "indoor"}])
    with monitoring(site):
        assert ring(range(4)) == "healthy"
    with monitoring(site) as monitor:
        assert "has had 7" in answers(site, [json_frame(np.zeros((9, 6)), stream="other")])[0]["error"]
        assert ring([4], cracked=True) == "changed"
        assert len(wait_for(lambda: metric(monitor, "frequency_hz"))) >= 4
    assert site.rows("SELECT state, json_array_length(result, '$.changes') > 3 FROM diagnoses") == [
        ("changed", 1)
    ]


def test_a_second_live_publisher_is_told_of_and_its_crack_is_found_while_both_go_on(tmp_path):
    site, sent = new_site(tmp_path, reorder_seconds=0.5), {"sound": 0, "cracked": 0}

    def both_send():
        for stream, index in sent.items():
            rows = record(3 + index // 4096 % 2, stream == "cracked")[index % 4096 :][:512]
            answers(site, [json_frame(rows, index, stream=stream)])
            sent[stream] += len(rows)
        return state(site) in ("changed", "damaged") and monitor.problems()

    with monitoring(site) as monitor:
        send(site, range(3))
        assert settled_state(site) == "healthy"
        assert "Two publishers" in wait_for(both_send, pause=0.1)[0]
        wait_for(lambda: site.rows("SELECT 1 FROM events WHERE text LIKE 'Two publishers%'"))


def test_a_publisher_that_restarts_is_not_two():
    publishers = Publishers(overlap_seconds=5)
    for now, stream in enumerate("aaaaaaaaaababbbbbbbbbbbccccccccc"):
        publishers.hear([stream], 1e12 + now, 1.0)
    assert not publishers.are_several


def test_gaps_late_frames_wrong_dates_and_refusals_are_remarked_on_and_logged(tmp_path, caplog, monkeypatch):
    site, rows = new_site(tmp_path, reorder_seconds=0.2), np.zeros((10, 7))
    words = ["never arrived", "stored, but not judged", "dated 1970", "Refused a frame"]
    with monitoring(site) as monitor:
        answers(site, [json_frame(rows, 0, time=5.0), json_frame(rows, 20, time=5.1, last=True)])
        wait_for(site.is_done)
        answers(site, [json_frame(rows, 10), json_frame(rows[:, :3])])
        for shown in (monitor.remarks, lambda: site.rows("SELECT text FROM events"), lambda: caplog.text):
            wait_for(lambda shown=shown: all(word in str(shown()) for word in words))
        assert monitor.problems() == []

        monkeypatch.setattr(intake, "STARVED_SECONDS", 0.0)
        answers(site, [json_frame(rows[:, :3])])
        assert "Every frame" in monitor.problems()[0]
        answers(site, [json_frame(rows, 30)])
        assert monitor.problems() == []


def test_caches_that_are_torn_under_a_running_monitor_cost_no_record(tmp_path):
    site = new_site(tmp_path)
    with monitoring(site):
        send(site, range(4))
        assert settled_state(site) == "healthy"
        with site.store() as store, store:
            store.execute("UPDATE caches SET content = x'00'")
        send(site, [4], cracked=True)
        assert settled_state(site) == "damaged"
    assert site.rows("SELECT count(*) FROM readings") == [(5,)]
    assert site.rows("SELECT text FROM events WHERE kind = 'error'") == []

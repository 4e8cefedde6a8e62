"""The real commands, as processes."""

import os
import signal
import socket
import subprocess

import pytest

from benchmarks.reference import BEAM, LOSSES, POSITION, configure, weakened
from benchmarks.service.faults import campaign
from benchmarks.service.rig import Site, has_ended, transport
from sensors.publisher import Publisher
from simulator.records import simulate_record
from tests.monitor.service.live import new_site, send, settled_state
from tests.support import program, wait_for

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(params=["zmq", "mqtt"])
def name(request):
    if request.param == "mqtt":
        program("mosquitto")
    return request.param


def command(site, *words):
    return subprocess.run(site.command(*words), capture_output=True, text=True, timeout=300)


def test_live_the_reference_study_is_healthy_and_then_each_case_is_placed_within_20_mm(tmp_path, name):
    def shown_after(truth, numbers):
        for number in numbers:
            publisher.send(simulate_record(truth, number).samples, last=number == numbers[-1])
        publisher.flush()
        wait_for(site.is_done, 300)
        return site.beams()[0]

    with (
        transport(name, tmp_path) as (source, _),
        Site(tmp_path, [BEAM | {"source": source}]) as site,
        Publisher(source, BEAM["name"], BEAM["sample_rate"], block=True) as publisher,
    ):
        assert shown_after(configure(), range(8))["state"] == "healthy"
        assert not site.rows("SELECT id FROM alarms")
        for number, loss in enumerate(LOSSES.values(), start=8):
            shown = shown_after(configure(**weakened(loss)), [number])
            assert (shown["state"], shown["diagnosis"]["state"]) == ("damaged", "damaged")
            assert shown["diagnosis"]["damage"][0]["position_m"] == pytest.approx(POSITION, abs=0.02)
        assert (shown["samples_stored"], shown["frames_refused"]) == (publisher.index, 0)
        assert len(site.rows("SELECT id FROM diagnoses")) == 4


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="the full disk needs Linux")
def test_a_short_fault_campaign_loses_doubles_and_misses_nothing(tmp_path, name):
    assert [
        figure for figure in campaign(tmp_path, name, kills=2, seed=3, beams=1) if not figure.is_met
    ] == []


def test_an_operator_acknowledges_backs_up_learns_again_and_stops_the_monitor_with_ctrl_c(tmp_path):
    with new_site(tmp_path) as site:
        send(site, range(3))
        send(site, [3], cracked=True)
        assert settled_state(site) == "damaged"
        assert "is acknowledged" in command(site, "acknowledge", "--note", "seen\x1b[2J").stdout
        again = command(site, "acknowledge")
        assert (again.returncode, "no open alarm" in again.stderr) == (2, True)
        assert command(site, "backup", "--out", str(tmp_path / "copy")).returncode == 0
        assert "being learned" in command(site, "rebaseline", "--note", "accepted as it is").stdout
        send(site, range(4, 8), cracked=True)
        assert settled_state(site) == "healthy"

        monitor, *children = site.processes()
        for process in (monitor, *children):  # as a terminal does
            process.send_signal(signal.SIGINT)
        assert monitor.wait(60) == 0
        wait_for(lambda: all(map(has_ended, children)))
    log = site.log.read_text()
    assert "Traceback" not in log
    assert "Note: seen\\x1b[2J" in log
    assert new_site(tmp_path, data_dir="copy").rows("SELECT state FROM beams") == [("damaged",)]


def test_a_taken_port_ends_the_command_with_advice(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ended = command(
            new_site(tmp_path, beam={"source": f"zmq://127.0.0.1:{taken.getsockname()[1]}"}), "run"
        )
    assert (ended.returncode, "free port" in ended.stderr, "Traceback" in ended.stderr) == (2, True, False)

"""What a broker has queued for a source that is then edited."""

import asyncio
import getpass

import numpy as np
import paho.mqtt.publish
import pytest

from benchmarks.service.rig import Broker
from monitor.service import sessions
from sensors.devices import cpsens
from sensors.transports import subscription
from sensors.transports.address import Address
from sensors.transports.broker import connection
from sensors.transports.credentials import ANONYMOUS
from tests.monitor.service.live import json_frame, monitoring, new_site
from tests.sensors.devices import test_cpsens as device
from tests.support import free_port, program, wait_for


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(subscription, "EMPTY_SECONDS", 0.2)
    monkeypatch.setattr(sessions, "RETRY_SECONDS", (0.1, 0.1))


def publish(port, topic, numbers):
    messages = [(topic, json_frame(np.zeros((4, 7)), 4 * number), 1, False) for number in numbers]
    paho.mqtt.publish.multiple(messages, "127.0.0.1", port)


def begin(folder, source):
    """The name of its session."""
    with monitoring(site := new_site(folder, beam={"source": source})):
        return site.rows("SELECT session FROM sessions")[0][0]


def is_kept(port, session):
    async def ask():
        async with connection(Address.parse(f"mqtt://127.0.0.1:{port}/a"), ANONYMOUS, session) as broker:
            return broker.terms.has_session

    return asyncio.run(ask())


def is_forgotten(site, session):
    return lambda: not site.rows("SELECT 1 FROM sessions WHERE session = ?", session)


def stored(site):
    return site.rows("SELECT samples_stored FROM beams")[0][0]


@pytest.mark.parametrize(
    "edited", ["mqtt://localhost:{0}/a/lab", "mqtt://127.0.0.1:{0}/a/#", "zmq://127.0.0.1:{1}"]
)
def test_frames_that_were_queued_before_an_edit_are_stored_and_the_session_ends(tmp_path, broker, edited):
    session = begin(tmp_path, f"mqtt://127.0.0.1:{broker}/a/lab")
    publish(broker, "a/lab", range(300))
    site = new_site(tmp_path, beam={"source": edited.format(broker, free_port())})
    with monitoring(site):
        if "mqtt" in edited:
            publish(broker, "a/lab", range(300, 310))
        wait_for(is_forgotten(site, session))
        wait_for(lambda: stored(site) == 4 * (310 if "mqtt" in edited else 300))
    assert site.rows("SELECT gaps, frames_refused FROM beams") == [(0, 0)]
    assert not is_kept(broker, session)


def test_a_session_is_found_at_the_brokers_new_port_and_is_waited_for_meanwhile(tmp_path, caplog):
    program("mosquitto")
    lasting = f"allow_anonymous true\nuser {getpass.getuser()}\npersistence true\n"
    lasting += f"persistence_location {tmp_path}/\n"
    with Broker(tmp_path / "before", lasting) as before:
        session = begin(tmp_path, f"mqtt://127.0.0.1:{before.port}/a")
        publish(before.port, "a", range(50))
        before.stop()
    after = Broker(tmp_path / "after", lasting)
    with monitoring(site := new_site(tmp_path, beam={"source": f"mqtt://127.0.0.1:{after.port}/a"})):
        wait_for(lambda: f"under the client id {session}" in caplog.text)
        with after:
            wait_for(is_forgotten(site, session))
            assert stored(site) == 200 and not is_kept(after.port, session)


def test_the_queue_of_a_removed_beam_is_discarded_with_a_word(tmp_path, broker, caplog):
    session = begin(tmp_path, f"mqtt://127.0.0.1:{broker}/a")
    publish(broker, "a", range(5))
    with monitoring(site := new_site(tmp_path, names=["other"])):
        wait_for(is_forgotten(site, session))
    assert "5 frames that were queued" in caplog.text and not is_kept(broker, session)


def test_a_devices_waiting_messages_outlive_the_monitor_and_so_does_its_stream(tmp_path, broker, monkeypatch):
    def send(messages):
        paho.mqtt.publish.multiple([(*message, 1, False) for message in messages], "127.0.0.1", broker)

    monkeypatch.setattr(cpsens, "SAVE_SECONDS", 0)
    beam = {"source": f"cpsens+mqtt://127.0.0.1:{broker}/cpsens/daq", "channels": list(device.BEAM.channels)}
    site = new_site(tmp_path, beam=beam | {"sensors": [0.4, 0.8, 1.2], "sample_rate": 256})
    first, second, third = (device.blocks(channel, 0, 320, boot=None) for channel in range(3))
    with monitoring(site):
        send(device.METADATA + first + second + third[:4])
        wait_for(lambda: stored(site) == 128)
        wait_for(lambda: len(site.rows("SELECT 1 FROM sessions WHERE key LIKE '%message%'")) >= 12)
    with monitoring(site):
        send(third[4:])
        wait_for(lambda: stored(site) == 320)
    assert len(site.rows("SELECT 1 FROM streams")) == 1

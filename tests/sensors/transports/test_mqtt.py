import asyncio
import getpass
import subprocess

import paho.mqtt.publish
import pytest

from benchmarks.service.rig import Broker
from sensors.errors import InputError
from sensors.frame import Frame, to_json
from sensors.publisher import Publisher
from sensors.transports import mqtt_socket
from sensors.transports.address import Address
from sensors.transports.credentials import ANONYMOUS, Credentials
from sensors.transports.delivery import Source, UnreachableError
from sensors.transports.schemes import listen
from tests.sensors.listener import listening, ramp, values
from tests.support import program, wait_for


def publish_once(port, count, topic="a/b"):
    """As a user's own publisher would: it trusts the broker, and resends nothing."""
    payloads = [
        to_json(Frame("lab", "boot", index, 0.0, 512.0, ramp(index, index + 1))) for index in range(count)
    ]
    paho.mqtt.publish.multiple([(topic, payload, 1, False) for payload in payloads], "127.0.0.1", port)


def test_the_broker_keeps_what_was_received_but_not_settled_and_only_that(broker):
    source = f"mqtt://127.0.0.1:{broker}/a/b"
    with listening(source, settles=False) as unsettled:
        publish_once(broker, 200)
        wait_for(lambda: len(unsettled) == 200)
    with listening(source) as again:
        wait_for(lambda: len(again) == 200)
        publish_once(broker, 1)
        wait_for(lambda: len(again) == 201)
    with listening(source) as last:
        publish_once(broker, 1)
        wait_for(lambda: last)
    assert values(again) == list(range(200))
    assert values(last) == [0]


def test_a_burst_longer_than_a_plain_brokers_queue_reaches_a_monitor_that_is_slow_to_store(tmp_path):
    program("mosquitto")
    with Broker(tmp_path) as plain, listening(f"mqtt://127.0.0.1:{plain.port}/a/b", settles=False) as arrived:
        publish_once(plain.port, 1500)
        wait_for(lambda: len(arrived) == 1500)


def test_more_than_memory_may_hold_is_asked_for_again_in_order(broker, monkeypatch):
    async def take():
        source, taken, connections = Source(Address.parse(text), ANONYMOUS, (), "test-session"), [], 0
        while True:
            connections += 1
            try:
                async with listen(source) as deliveries:
                    await asyncio.sleep(0.05)
                    async for delivery in deliveries:
                        taken.append(delivery.frame.index)
                        await delivery.settle(None)
                        await asyncio.sleep(0.001)
                        if taken[-1] == 99:
                            return list(dict.fromkeys(taken)), connections
            except UnreachableError:
                continue

    text = f"mqtt://127.0.0.1:{broker}/a/b"
    with listening(text):
        pass
    publish_once(broker, 100)
    monkeypatch.setattr(mqtt_socket, "MAX_QUEUED_BYTES", 10_000)
    taken, connections = asyncio.run(take())
    assert taken == list(range(100))
    assert connections > 1


def test_a_wildcard_takes_the_frames_below_it_and_not_the_answers(broker):
    source = f"mqtt://127.0.0.1:{broker}/a/#"
    with listening(source) as arrived, Publisher(source, "lab/1", 512) as publisher:
        publisher.send(ramp(0, 5))
    assert values(arrived) == [0, 1, 2, 3, 4]


def test_a_broker_that_forbids_the_topic_is_not_taken_to_have_the_frames(tmp_path):
    program("mosquitto")
    (tmp_path / "acl").write_text("topic read a/#\n")
    with Broker(
        tmp_path, f"allow_anonymous true\nacl_file {tmp_path / 'acl'}\nuser {getpass.getuser()}\n"
    ) as strict:
        publisher = Publisher(f"mqtt://127.0.0.1:{strict.port}/a/b", "lab", 512, block=True, patience=1)
        with pytest.raises(InputError, match="access list"), publisher:
            publisher.send(ramp(0, 3))


def test_the_documented_broker_settings_keep_every_frame_through_a_restart(
    tmp_path, pytestconfig, monkeypatch
):
    program("mosquitto")
    monkeypatch.chdir(tmp_path)
    lines = (pytestconfig.rootpath / "docs" / "mosquitto.conf").read_text().splitlines(keepends=True)
    settings = "".join(line for line in lines if not line.startswith("listener"))
    with Broker(tmp_path, f"{settings}user {getpass.getuser()}\n") as lasting:
        source = f"mqtt://127.0.0.1:{lasting.port}/a/b"
        with listening(source):
            pass
        publish_once(lasting.port, 1100)
        lasting.stop()
        lasting.start()
        with listening(source) as arrived:
            wait_for(lambda: len(arrived) == 1100)


def test_tls_and_a_password_let_in_only_those_who_have_them(tmp_path, monkeypatch):
    key, certificate, passwords = (str(tmp_path / name) for name in ("key.pem", "cert.pem", "passwords"))
    subprocess.run(
        [program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
         "-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key,
         "-out", certificate],
        check=True, capture_output=True,
    )  # fmt: skip
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", passwords, "lab", "sesame"], check=True)
    monkeypatch.setenv("RIGHT", "sesame")
    monkeypatch.setenv("WRONG", "barley")
    right = Credentials(username="lab", password="env:RIGHT", ca_file=certificate)
    settings = f"certfile {certificate}\nkeyfile {key}\npassword_file {passwords}\nuser {getpass.getuser()}\n"
    with Broker(tmp_path, settings) as secured:
        source = f"mqtts://127.0.0.1:{secured.port}/a/b"
        for wrong, cause in (
            (Credentials(username="lab", password="env:WRONG", ca_file=certificate), "refused the login"),
            (Credentials(username="lab", password="env:RIGHT"), "not trusted"),
        ):
            with pytest.raises(InputError, match=cause) as refused, listening(source, wrong):
                pass
            assert not isinstance(refused.value, UnreachableError)
        with (
            listening(source, right) as arrived,
            Publisher(source, "lab", 512, credentials=right) as publisher,
        ):
            publisher.send(ramp(0, 3))
    assert values(arrived) == [0, 1, 2]

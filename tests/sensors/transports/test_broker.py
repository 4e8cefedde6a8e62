"""A broker's own limits, and its certificate."""

import asyncio
import getpass
import socket
import ssl
import time

import pytest

from benchmarks.service.rig import Broker
from sensors.errors import InputError
from sensors.publisher import Publisher
from sensors.transports.address import Address
from sensors.transports.broker import connection
from sensors.transports.credentials import ANONYMOUS, Credentials
from tests.sensors.certificates import home_made
from tests.sensors.listener import in_thread, listening, ramp, values
from tests.support import program, wait_for


def limited(folder, settings):
    program("mosquitto")
    return Broker(folder, f"allow_anonymous true\nuser {getpass.getuser()}\n{settings}\n")


@pytest.mark.parametrize("limit", ["max_packet_size 2000", "max_qos 0", "max_inflight_messages 2"])
def test_a_publisher_keeps_within_the_brokers_limits(tmp_path, limit):
    with limited(tmp_path, limit) as broker:
        source = f"mqtt://127.0.0.1:{broker.port}/a/b"
        with listening(source) as arrived, Publisher(source, "lab", 512, patience=15) as publisher:
            for start in range(0, 20_000, 1000):
                publisher.send(ramp(start, start + 1000), time=start / 512)
    assert (values(arrived), publisher.dropped) == (list(range(20_000)), 0)
    assert all(frame.time == frame.index / 512 for frame in arrived)
    assert {frame.end for frame in arrived if frame.last} == {20_000}


@pytest.mark.parametrize(
    ("limit", "cause"),
    [("max_packet_size 200", "at most 200 bytes"), ("message_size_limit 200", "too large")],
)
def test_a_limit_that_no_frame_can_keep_is_named(tmp_path, limit, cause):
    with limited(tmp_path, limit) as broker:
        publisher = Publisher(f"mqtt://127.0.0.1:{broker.port}/a/b", "lab", 512, patience=1)
        with pytest.raises(InputError, match=cause), publisher:
            publisher.send(ramp(0, 100).T)


def test_the_brokers_keep_alive_is_heeded_and_its_reason_for_hanging_up_is_told():
    """With a broker played by hand, since mosquitto's shortest keep-alive is 10 s."""

    async def work(ready):
        ready.set_result(None)
        try:
            async with connection(Address.parse(f"mqtt://127.0.0.1:{port}/a"), ANONYMOUS) as broker:
                await broker.receive()
        except InputError as error:
            errors.append(str(error))
        await asyncio.Event().wait()

    with socket.create_server(("127.0.0.1", 0)) as server:
        port, errors = server.getsockname()[1], []
        server.settimeout(60)
        with in_thread(work), server.accept()[0] as peer:
            peer.settimeout(20)  # and we asked for 30 s
            peer.recv(1000)
            peer.sendall(bytes([0x20, 6, 0, 0, 3, 0x13, 0, 1]))  # CONNACK, with a keep-alive of 1 s
            assert peer.recv(1000) == b"\xc0\x00"  # PINGREQ
            peer.sendall(bytes([0xE0, 1, 0x97]))  # DISCONNECT
            assert "Quota exceeded" in wait_for(lambda: errors)[0]


@pytest.fixture
def strict_python(monkeypatch):
    """The default of Python 3.13, on any version."""

    def strict(**keys):
        context = usual(**keys)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    usual = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", strict)


def test_an_authority_made_as_mosquittos_manual_says_is_trusted(tmp_path, strict_python):
    authority, certificate, key = home_made(tmp_path)
    with limited(tmp_path, f"certfile {certificate}\nkeyfile {key}") as broker:
        source, credentials = f"mqtts://localhost:{broker.port}/a/b", Credentials(ca_file=authority)
        with (
            listening(source, credentials) as arrived,
            Publisher(source, "lab", 512, credentials=credentials) as publisher,
        ):
            publisher.send(ramp(0, 100_000))  # many TLS records
    assert values(arrived) == list(range(100_000))


@pytest.mark.parametrize(
    ("host", "days", "is_named", "advice"),
    [
        ("localhost", 30, False, "ca_file"),
        ("127.0.0.1", 30, True, "host name"),
        ("localhost", 0, True, "renewed"),
    ],
)
def test_the_advice_on_a_certificate_fits_what_is_wrong_with_it(tmp_path, host, days, is_named, advice):
    authority, certificate, key = home_made(tmp_path, days)
    time.sleep(0 if days else 1.1)
    credentials = Credentials(ca_file=authority if is_named else None)
    with (
        limited(tmp_path, f"certfile {certificate}\nkeyfile {key}") as broker,
        pytest.raises(InputError, match="not trusted") as refused,
        listening(f"mqtts://{host}:{broker.port}/a/b", credentials),
    ):
        pass
    assert [word for word in ("ca_file", "host name", "renewed") if word in str(refused.value)] == [advice]

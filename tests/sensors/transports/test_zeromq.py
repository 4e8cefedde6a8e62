import json
import stat
import sys
import time
from socket import create_connection

import pytest
import zmq

from sensors.errors import InputError
from sensors.frame import MAX_BYTES, Frame, to_binary, to_json
from sensors.publisher import Publisher
from sensors.transports.address import Address
from sensors.transports.credentials import Credentials
from sensors.transports.curve import create_keys
from sensors.transports.zeromq_socket import MAX_MESSAGE_BYTES
from tests.sensors.listener import listening, ramp, values
from tests.support import free_port, wait_for

FRAME = to_json(Frame("lab", "boot", 7, 0.0, 512.0, ramp(7, 9)))


@pytest.fixture
def source():
    return f"zmq://127.0.0.1:{free_port()}"


def ask(source, payload, kind=zmq.DEALER, seconds=60):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        socket.connect(source.replace("zmq", "tcp"))
        socket.send(payload)
        return json.loads(socket.recv()) if socket.poll(1000 * seconds) else None


def publish(source, credentials, patience):
    with Publisher(source, "lab", 512, credentials=credentials, patience=patience) as publisher:
        publisher.send(ramp(0, 3))


@pytest.mark.parametrize("kind", [zmq.DEALER, zmq.REQ])
def test_a_frame_is_answered_with_its_beam_stream_and_index(source, kind):
    with listening(source):
        assert ask(source, FRAME, kind) == {"beam": "lab", "stream": "boot", "index": 7}


def test_an_oversized_frame_is_refused_a_huge_one_is_not_even_read_and_the_stream_goes_on(source):
    with listening(source) as arrived:
        assert "limit" in ask(source, bytes(MAX_BYTES + 1))["error"]
        assert ask(source, bytes(MAX_MESSAGE_BYTES + 1), seconds=0.5) is None
        assert "error" not in ask(source, FRAME)
    assert len(arrived) == 2


def test_the_limit_holds_for_all_parts_of_a_message_together(source):
    with listening(source) as arrived, zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger = 0
        socket.connect(source.replace("zmq", "tcp"))
        socket.send_multipart([bytes(MAX_MESSAGE_BYTES // 2)] * 2 + [FRAME * 9])
        assert "32 MiB" in str(wait_for(lambda: arrived)[0])
        assert "error" not in ask(source, FRAME)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells how much a connection has received")
def test_a_message_without_end_is_cut_off_while_it_comes_and_other_peers_go_on(source):
    # By hand, since a ZeroMQ socket sends no part until it has the last.
    greeting = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
    ready = b"\x04\x1c\x05READY\x0bSocket-Type\0\0\0\x06DEALER"
    part = b"\x03" + (2**20).to_bytes(8) + bytes(2**20)  # long, and with more to follow
    with (
        listening(source) as arrived,
        Publisher(source, "lab", 512) as publisher,
        create_connection(("127.0.0.1", Address.parse(source).port), 60) as peer,
    ):
        peer.sendall(greeting + ready)
        with pytest.raises(ConnectionError):
            for megabytes in range(300):
                peer.sendall(part)
                publisher.send(ramp(megabytes, megabytes + 1))
                time.sleep(0.002)
    assert megabytes > 32
    refusal, *others = sorted(arrived, key=lambda frame: isinstance(frame, Frame))
    assert "32 MiB" in str(refusal) and values(others) == list(range(megabytes))


def test_large_frames_in_a_row_are_not_taken_for_one_message(source):
    frame = to_binary(Frame("lab", "boot", 0, 0.0, 512.0, ramp(0, 1_000_000)))
    with listening(source), zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.connect(source.replace("zmq", "tcp"))
        for _ in range(30):
            socket.send(frame, copy=False)
        assert [json.loads(socket.recv()).get("error") for _ in range(30)] == [None] * 30


def test_a_taken_port_is_named(source):
    with listening(source), pytest.raises(InputError, match=f"{source}.*free port"), listening(source):
        pass


def test_listening_beyond_loopback_needs_keys(source):
    with pytest.raises(InputError, match="keygen"), listening(source.replace("127.0.0.1", "0.0.0.0")):
        pass


def test_with_keys_only_a_listed_publisher_gets_in(source, tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    create_keys(ours, "publisher")
    create_keys(theirs, "publisher")
    (theirs / "monitor.key").write_bytes((ours / "monitor.key").read_bytes())
    with listening(source, Credentials(keys=str(ours))) as arrived:
        for stranger in (Credentials(), Credentials(keys=str(theirs))):
            with pytest.raises(InputError, match="credentials"):
                publish(source, stranger, patience=0.7)
        assert not arrived
        create_keys(ours, "latecomer")
        publish(source, Credentials(keys=str(ours), key_name="latecomer"), patience=60)
    assert values(arrived) == [0, 1, 2]


def test_keys_are_private_and_never_overwritten(tmp_path):
    written = {path: path.read_bytes() for path in create_keys(tmp_path, "one")}
    assert {stat.S_IMODE(path.stat().st_mode) for path in written} == {0o600}
    create_keys(tmp_path, "two")
    for name in ("one", "monitor", "../one"):
        with pytest.raises(InputError):
            create_keys(tmp_path, name)
    assert {path: path.read_bytes() for path in written} == written

import json
import stat

import pytest
import zmq

from sensors.errors import InputError
from sensors.frame import MAX_BYTES, Frame, to_json
from sensors.publisher import Publisher
from sensors.transports.credentials import Credentials
from sensors.transports.curve import create_keys
from sensors.transports.zeromq_socket import MAX_MESSAGE_BYTES
from tests.sensors.listener import listening, ramp, values
from tests.support import free_port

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

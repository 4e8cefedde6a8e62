import socket
import threading
from contextlib import ExitStack

import numpy as np
import pytest

from sensors.errors import InputError
from sensors.frame import FrameError
from sensors.publisher import Publisher
from sensors.transports.backlog import WINDOW_FRAMES
from tests.sensors.listener import listening, ramp, values
from tests.support import free_port, wait_for


@pytest.fixture
def port_source():
    return f"zmq://127.0.0.1:{free_port()}"


@pytest.fixture(params=["zmq", "mqtt"])
def source(request, port_source):
    return (
        port_source if request.param == "zmq" else f"mqtt://127.0.0.1:{request.getfixturevalue('broker')}/a/b"
    )


def test_frames_count_samples_and_time_across_sends_skips_and_a_new_rate(port_source):
    with listening(port_source) as arrived, Publisher(port_source, "lab", 10) as publisher:
        publisher.send(ramp(0, 10), time=1000, temperature=4)
        publisher.skip(5)
        publisher.rate = 20
        publisher.send(ramp(15, 35))
        publisher.send(ramp(35, 36), last=True)
    described = {(f.index, f.time, f.rate, f.temperature, f.last) for f in arrived}
    assert described == {(0, 1000, 10, 4, False), (15, 1001.5, 20, None, False), (35, 1002.5, 20, None, True)}


def test_many_publishers_share_one_thread_and_one_that_fails_stops_no_other(port_source):
    with listening(port_source) as arrived, ExitStack() as stack:
        publishers = [stack.enter_context(Publisher(port_source, f"beam {n}", 512)) for n in range(30)]
        lonely = Publisher(f"zmq://127.0.0.1:{free_port()}", "lab", 512, patience=0.1)
        with pytest.raises(InputError, match="beamwatch run"), lonely:
            lonely.send(ramp(0, 10))
        for number, publisher in enumerate(publishers):
            publisher.send(ramp(number, number + 1), last=True)
        assert [thread.name for thread in threading.enumerate()].count("publishers") == 1
    assert {(f.beam, f.samples[0, 0]) for f in arrived} == {(f"beam {n}", n) for n in range(30)}


def test_a_publisher_that_is_closed_while_it_connects_hangs_up():
    with socket.create_server(("127.0.0.1", 0)) as slow_broker:
        publisher = Publisher(f"mqtt://127.0.0.1:{slow_broker.getsockname()[1]}/a", "lab", 512)
        with slow_broker.accept()[0] as peer:
            peer.settimeout(20)
            peer.recv(1000)
            publisher.close()
            peer.sendall(bytes([0x20, 3, 0, 0, 0]))  # CONNACK
            assert b"".join(iter(lambda: peer.recv(1000), b""))[:1] == b"\xe0"  # DISCONNECT, and the end


def test_a_long_block_is_split_and_closing_ends_the_stream(source):
    with listening(source) as arrived, Publisher(source, "lab", 512) as publisher:
        publisher.send(ramp(0, 100_000))
    assert values(arrived) == list(range(100_000))
    assert max(len(frame.samples) for frame in arrived) < 50_000
    assert {frame.end for frame in arrived if frame.last} == {100_000}


def test_what_a_monitor_took_but_did_not_answer_goes_to_the_next_one(source):
    with Publisher(source, "lab", 512, patience=120) as publisher:
        with listening(source, settles=False) as unanswered:
            for index in range(20):
                publisher.send(ramp(index, index + 1))
            wait_for(lambda: unanswered)
        with listening(source) as arrived:
            publisher.close()
    assert (values(arrived), publisher.dropped) == (list(range(20)), 0)


def test_a_full_buffer_drops_the_oldest_and_says_how_many(port_source, caplog):
    with Publisher(port_source, "lab", 512, buffer_megabytes=0.05, patience=120) as publisher:
        for start in range(0, 50_000, 1000):
            publisher.send(ramp(start, start + 1000))
        with listening(port_source) as arrived:
            publisher.close()
    assert 37_500 < publisher.dropped < 40_000
    assert set(values(arrived)) >= set(range(publisher.dropped, 50_000))
    assert f"{publisher.dropped} were dropped" in caplog.text


def test_a_blocking_publisher_waits_for_the_monitor_and_drops_nothing(port_source):
    def publish():
        with publisher:
            for index in range(1000):
                publisher.send(ramp(index, index + 1))

    publisher = Publisher(port_source, "lab", 512, block=True, buffer_megabytes=1e-3, patience=120)
    thread = threading.Thread(target=publish, daemon=True)
    thread.start()
    wait_for(lambda: publisher.index > WINDOW_FRAMES)
    thread.join(0.3)
    assert publisher.index == WINDOW_FRAMES + 1
    with listening(port_source) as arrived:
        thread.join(120)
    assert values(arrived) == list(range(1000))


@pytest.mark.parametrize(("scheme", "advice"), [("zmq", "beamwatch run"), ("mqtt", "mosquitto -c")])
@pytest.mark.parametrize("block", [False, True])
def test_a_publisher_that_reaches_nobody_says_what_to_do(scheme, advice, block):
    publisher = Publisher(f"{scheme}://127.0.0.1:{free_port()}/a", "lab", 512, block=block, patience=0.3)
    with pytest.raises(InputError, match=advice), publisher:
        publisher.send(ramp(0, 10))


def test_frames_are_left_with_the_broker_for_a_monitor_that_is_away(broker, caplog):
    source = f"mqtt://127.0.0.1:{broker}/a/b"
    with listening(source):
        pass
    with Publisher(source, "lab", 512, block=True, patience=1) as publisher:
        for index in range(200):
            publisher.send(ramp(index, index + 1))
    assert "left with the broker" in caplog.text
    with listening(source) as arrived:
        wait_for(lambda: values(arrived) == list(range(200)))


def test_frames_are_not_left_with_a_broker_that_no_monitor_has_ever_subscribed_to(broker):
    publisher = Publisher(f"mqtt://127.0.0.1:{broker}/a/b", "lab", 512, block=True, patience=1)
    with pytest.raises(InputError, match="beamwatch run"), publisher:
        publisher.send(ramp(0, 10))


def test_a_refusal_reaches_the_caller(source):
    with listening(source, refusal=FrameError("too few channels")):
        publisher = Publisher(source, "lab", 512)
        with pytest.raises(InputError, match="too few channels"), publisher:
            publisher.send(ramp(0, 10))
    assert publisher.dropped == 10


def test_samples_that_are_no_numbers_leave_a_gap(port_source):
    with listening(port_source) as arrived, Publisher(port_source, "lab", 512) as publisher:
        with pytest.raises(InputError, match="finite"):
            publisher.send(np.full((3, 1), np.nan))
        with pytest.raises(InputError, match=r"\(time, sensor\)"):
            publisher.send([1, 2, 3])
        publisher.send(ramp(3, 4), last=True)
    assert {frame.index for frame in arrived} == {3}

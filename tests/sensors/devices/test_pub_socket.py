import asyncio
import json

import numpy as np
import pytest
import zmq
import zmq.asyncio

from sensors.devices.pub_socket import bare_samples
from sensors.frame import Frame, FrameError, to_binary, to_json
from sensors.transports.address import Address
from sensors.transports.credentials import ANONYMOUS
from sensors.transports.delivery import Expected, Source, UnreachableError
from sensors.transports.schemes import listen
from tests.sensors.collector import by_index

ROWS = np.arange(24.0).reshape(12, 2) + 0.5


def received(suffix, messages):
    """What a subscriber makes of the messages, once the PUB socket has sent them and closed."""

    async def run():
        with zmq.asyncio.Context() as context, context.socket(zmq.XPUB) as socket:
            address = Address.parse(
                f"zmq+sub://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}{suffix}"
            )
            async with listen(Source(address, ANONYMOUS, (Expected("lab", 100, 2),), "test")) as deliveries:
                await socket.recv()  # the subscription
                for parts in messages:
                    await socket.send_multipart(parts)
                socket.close(linger=5000)
                with pytest.raises(UnreachableError):
                    async for delivery in deliveries:
                        frames.append(delivery.frame)

    frames = []
    asyncio.run(asyncio.wait_for(run(), 30))
    return frames


def test_frames_keep_their_index_so_that_a_loss_is_a_gap():
    first, second = (Frame("lab", "s", index, 0.0, 100, ROWS) for index in (0, 50))
    frames = received("/acc", [[b"acc", to_binary(first)], [b"other", b"x"], [b"acc " + to_json(second)]])
    assert [(frame.stream, frame.index) for frame in frames] == [("s", 0), ("s", 50)]


@pytest.mark.parametrize(
    ("suffix", "encode"),
    [
        ("?samples=float32", lambda rows: [rows.astype("<f4").tobytes()]),
        ("/acc?samples=float64", lambda rows: [b"acc", rows.tobytes()]),
        ("", lambda rows: [json.dumps(rows.tolist()).encode()]),
        ("/acc", lambda rows: [b"acc " + "\n".join(f"{a} {b}" for a, b in rows).encode()]),
    ],
)
def test_bare_samples_become_frames(suffix, encode):
    frames = received(suffix, [encode(rows) for rows in np.split(ROWS, 4)])
    np.testing.assert_array_equal(by_index(frames)[1], ROWS)
    assert {(frame.beam, frame.rate) for frame in frames} == {("lab", 100)}


def test_a_bad_message_is_refused_and_leaves_a_gap():
    before, refusal, after = received("", [[b"1,2"], [b"1,2,3"], [b"5,6"]])
    assert isinstance(refusal, FrameError) and after.index > before.end


@pytest.mark.parametrize(
    "payload", [b"", b"[]", b"[[1,2],[3]]", b'{"a":1}', b"[1,null]", b"1,nan", b"\x80\x04K", b"[" * 9999]
)
def test_what_is_not_rows_of_numbers_is_refused(payload):
    with pytest.raises(FrameError):
        bare_samples(payload, "", 2)


@pytest.mark.parametrize(
    ("payload", "rows"),
    [
        (b"[1, 2]", [[1, 2]]),
        (b"[1, 2]", [[1], [2]]),
        (b' {"samples": 3, "more": [[]]}', [[3]]),
        (b'{"samples": [[1, 2], [3, 4]]}', [[1, 2], [3, 4]]),
        (b"1;2\r\n3,\t4\r5 6\n", [[1, 2], [3, 4], [5, 6]]),
        (b"1\n2", [[1], [2]]),
    ],
)
def test_each_documented_form_of_bare_samples_is_read(payload, rows):
    assert bare_samples(payload, "", len(rows[0])).tolist() == rows


def test_a_structure_that_lists_no_sensors_takes_rows_of_any_length():
    assert bare_samples(b"1 2 3\n4 5 6", "", 0).shape == (2, 3)
    assert bare_samples(b"[1, 2]", "", 0).shape == (1, 2)

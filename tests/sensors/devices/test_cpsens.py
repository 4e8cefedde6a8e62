import asyncio
import json
import struct
from collections import Counter
from contextlib import suppress
from functools import partial

import aiomqtt
import numpy as np
import paho.mqtt.publish
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensors.devices import cpsens
from sensors.devices.cpsens_assembler import Assembler, Receipt
from sensors.devices.cpsens_messages import decode_data, decode_metadata
from sensors.frame import Frame, FrameError
from sensors.transports import broker as broker_module
from sensors.transports.address import Address
from sensors.transports.credentials import ANONYMOUS
from sensors.transports.delivery import Expected, Source
from sensors.transports.schemes import listen
from tests.sensors.collector import by_index

RATE, BOOT = 256.0, 1_763_000_000
BEAM = Expected("lab", 250, 3, ("2/acc", "1/acc", "10/acc"))
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def truth(index):
    return np.asarray(index)[:, None] % 1000 + np.array([0.25, 0.5, 0.75])


def data(channel, start, stop, kind="<f4", boot=BOOT, offset=0):
    seconds, fraction = divmod(boot + start / RATE, 1) if boot else (0, 0)
    header = struct.pack("<HHQQQ", 28, 2 if boot else 1, int(seconds), round(1e9 * fraction), start)
    body = (truth(range(start, stop)) + offset)[:, channel].astype(kind).tobytes()
    return f"cpsens/daq/{BEAM.channels[channel]}/raw/data", header + body


def metadata(channel, kind="float"):
    fields = {
        "Data": {"Type": kind, "Samples": -1},
        "Analysis chain": [{"Name": "acquisition", "Sampling": RATE}],
    }
    return f"cpsens/daq/{BEAM.channels[channel]}/raw/metadata", json.dumps(fields).encode()


def blocks(channel, start, stop, size=32, **keys):
    return [data(channel, first, min(first + size, stop), **keys) for first in range(start, stop, size)]


def assemble(messages):
    """The frames or refusals, and how often each message was acknowledged once all were settled."""
    assembler, acknowledged = Assembler(BEAM, "cpsens/daq"), Counter()
    deliveries = [
        delivery
        for number, message in enumerate(messages)
        for delivery in assembler.take(
            assembler.channel_of(message[0]), Receipt(*message, partial(acknowledged.update, [number]))
        )
    ]
    for delivery in deliveries:
        with suppress(StopIteration):
            delivery.settle(None).send(None)
    return [delivery.frame for delivery in deliveries], acknowledged


METADATA = [metadata(channel) for channel in range(3)]


def test_a_message_from_the_published_recordings_is_decoded():
    found = decode_data(
        bytes.fromhex("1c000200 f6612469 00000000 40597307 00000000 cfec0704 00000000 c22a213b")
    )
    assert (found.index, found.time) == (67628239, 1763992054.125)
    assert found.values(4) == pytest.approx([0.00245921], rel=1e-5)


@seeded
@given(st.binary(max_size=60) | st.sampled_from([b"[]", b'{"Analysis chain":[1]}', b'{"Data":3}']))
def test_any_payload_is_decoded_or_refused(payload):
    with suppress(FrameError):
        assert decode_data(b"\x1c\x00" + payload).body
    with suppress(FrameError):
        assert decode_metadata(payload).sample_bytes in (4, 8)


@seeded
@given(st.lists(st.integers(7, 90), min_size=3, max_size=3), st.randoms(use_true_random=False))
def test_channels_in_any_order_and_block_size_give_the_same_rows(sizes, random):
    messages = METADATA + [m for channel, size in enumerate(sizes) for m in blocks(channel, 500, 800, size)]
    random.shuffle(messages)
    frames, acknowledged = assemble(messages)
    index, rows = by_index(frames)
    np.testing.assert_array_equal(rows, truth(range(500, 800)))
    assert sum(len(frame.samples) for frame in frames) == len(index)
    assert acknowledged == Counter(range(len(messages)))


def test_without_metadata_doubles_are_still_doubles():
    frames, _ = assemble([m for channel in range(3) for m in blocks(channel, 0, 4000, kind="<f8")])
    np.testing.assert_array_equal(by_index(frames)[1], truth(range(4000)))


@pytest.mark.parametrize("boots", [(BOOT, BOOT + 500), (None, None)], ids=["version 2", "version 1"])
def test_a_device_that_counts_afresh_starts_a_new_stream_and_mixes_nothing(boots):
    old, new = ([blocks(channel, 0, 320, boot=boot) for channel in range(3)] for boot in boots)
    frames, _ = assemble(METADATA + old[0] + old[1] + old[2][:5] + new[0] + new[1] + old[2][5:] + new[2])
    assert list(Counter(frame.stream for frame in frames).values()) == [10, 10]


def in_turn(start, stop, **keys):
    """All channels' messages, as a device sends them."""
    return [m for turn in zip(*(blocks(c, start, stop, **keys) for c in range(3)), strict=True) for m in turn]


def stored(frames):
    """How many samples a store would hold."""
    return len({(frame.stream, index) for frame in frames for index in range(frame.index, frame.end)})


CLOCKS = {"set": BOOT, "set later": BOOT + 900, "1970": 12, "none": None, "far ahead": 2**40}


@pytest.mark.parametrize("first_heard", [0, 64])
@pytest.mark.parametrize("after", CLOCKS)
@pytest.mark.parametrize("before", ["set", "1970", "none"])
def test_a_reboot_loses_no_sample_whatever_the_clock_then_says(before, after, first_heard):
    old = in_turn(0, 640, boot=CLOCKS[before])
    frames, _ = assemble(METADATA + old + in_turn(first_heard, 320, boot=CLOCKS[after], offset=1))
    assert stored(frames) == 640 + 320 - first_heard
    assert len({frame.stream for frame in frames}) == 2
    assert all(1e9 < frame.time < 1e10 for frame in frames)


@pytest.mark.parametrize("boot", [BOOT, None])
def test_messages_that_come_again_however_late_cost_no_sample_and_no_new_stream(boot):
    messages = in_turn(0, 20_480, boot=boot, size=256)
    frames, _ = assemble(METADATA + messages[:-9] + messages[:1] + messages[-20:])
    assert (stored(frames), len({frame.stream for frame in frames})) == (20_480, 1)


def test_a_clock_that_is_set_while_the_device_runs_breaks_no_stream():
    lossy = in_turn(320, 640)[1:]
    frames, _ = assemble(METADATA + in_turn(0, 320, boot=12) + lossy)
    assert (stored(frames), len({frame.stream for frame in frames})) == (640 - 32, 1)


def test_a_silent_channel_is_named_and_the_others_are_not_held_for_ever():
    messages = METADATA + [data(c, n, n + 512) for n in range(0, 51_200, 512) for c in (0, 1)]
    frames, acknowledged = assemble(messages)
    assert all("10/acc" in str(refusal) for refusal in frames) and frames
    assert len(messages) - len(acknowledged) < 70


def test_late_channels_are_aligned_through_a_broker_and_nothing_unsettled_is_lost(broker):
    address = Address.parse(f"cpsens+mqtt://127.0.0.1:{broker}/cpsens/daq")
    source = Source(address, ANONYMOUS, (BEAM,), "test")
    lossy = blocks(1, 1000, 2000, 50, kind="<f8")
    messages = [
        *blocks(0, 990, 2000), ("cpsens/daq/4/acc/raw/data", b"another beam's"), *lossy[:10], *lossy[11:],
        metadata(0), metadata(1, "double"), metadata(2), *blocks(2, 1017, 2000, 64),
    ]  # fmt: skip

    async def take(deliveries):
        frames = []
        while not frames or frames[-1].end < 2000:
            frames.append((await anext(deliveries)).frame)
        return frames

    async def run():
        async with aiomqtt.Client("127.0.0.1", broker) as client:
            async with listen(source) as deliveries:
                for message in messages:
                    await client.publish(*message, qos=1)
                first = await take(deliveries)  # and none is settled, as in a crash
            async with listen(source) as deliveries:
                for message in messages[-19:-16]:  # the metadata comes round again
                    await client.publish(*message, qos=1)
                return first, await take(deliveries)

    first, again = asyncio.run(asyncio.wait_for(run(), 60))
    for frames in (first, again):
        index, rows = by_index(frames)
        np.testing.assert_array_equal(index, np.r_[1017:1500, 1550:2000])
        np.testing.assert_array_equal(rows, truth(index))
    assert all(isinstance(frame, Frame) and frame.rate == RATE for frame in first)
    assert first[0].time == pytest.approx(BOOT + 1017 / RATE, abs=1e-5, rel=0)
    assert len({frame.stream for frame in first + again}) == 1


async def gather(source, until, settles=True):
    frames = []
    async with listen(source) as deliveries:
        async for delivery in deliveries:
            frames.append(delivery.frame)
            if settles:
                await delivery.settle(None)
            if delivery.frame.end >= until:
                break
    return frames


@pytest.fixture
def device(broker):
    """A source whose session has begun, and a function that publishes to it."""

    async def begin():
        async with listen(source):
            pass

    source = Source(Address.parse(f"cpsens+mqtt://127.0.0.1:{broker}/cpsens/daq"), ANONYMOUS, (BEAM,), "test")
    asyncio.run(begin())
    return source, lambda sent: paho.mqtt.publish.multiple(
        [(*m, 1, False) for m in sent], "127.0.0.1", broker
    )


@pytest.mark.parametrize("in_flight", [32, 5])
@pytest.mark.parametrize("awaited", ["metadata", "channel"])
def test_what_messages_wait_for_may_be_queued_behind_them(device, monkeypatch, in_flight, awaited):
    monkeypatch.setattr(broker_module, "MAX_UNACKNOWLEDGED", in_flight)  # which mosquitto takes as its limit
    source, publish = device
    by_channel = [m for channel in range(3) for m in blocks(channel, 0, 1280)]
    publish(in_turn(0, 1280) + METADATA if awaited == "metadata" else METADATA + by_channel)
    frames = asyncio.run(asyncio.wait_for(gather(source, 1280), 20))
    np.testing.assert_array_equal(by_index(frames)[1], truth(range(1280)))


def test_messages_that_were_acknowledged_while_they_waited_outlive_a_crash(device, monkeypatch):
    async def run():
        crashed = await gather(source, 32, settles=False)
        return crashed, await gather(source, 1280)

    monkeypatch.setattr(broker_module, "MAX_UNACKNOWLEDGED", 32)
    monkeypatch.setattr(cpsens, "SAVE_SECONDS", 0)
    source, publish = device
    publish(METADATA + [m for channel in range(3) for m in blocks(channel, 0, 1280, boot=None)])
    crashed, frames = asyncio.run(asyncio.wait_for(run(), 60))
    np.testing.assert_array_equal(by_index(frames)[1], truth(range(1280)))
    assert len({frame.stream for frame in crashed + frames}) == 1
    assert len(source.shelf.items) < 5  # of the 80 that waited


def test_a_reboot_while_the_monitor_is_away_begins_a_new_stream(device, monkeypatch):
    monkeypatch.setattr(cpsens, "SAVE_SECONDS", 0)
    (source, publish), frames = device, []
    for stop in (640, 320):
        publish(METADATA + in_turn(0, stop, boot=12))
        frames += asyncio.run(asyncio.wait_for(gather(source, stop), 60))
    assert stored(frames) == 960

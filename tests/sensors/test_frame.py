import json
import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sensors.frame import MAX_BYTES, Frame, FrameError, decode, to_binary, to_json

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
FIELDS = {
    "beam": "lab",
    "stream": "s",
    "index": 1024,
    "time": 1766190002.0,
    "rate": 512.0,
    "samples": [[0.5, 2]],
}

float32s = st.floats(width=32, allow_nan=False, allow_infinity=False)
frames = st.builds(
    Frame,
    st.text(min_size=1, max_size=20),
    st.text(min_size=1, max_size=20),
    st.integers(0, 2**62),
    st.floats(0, 1e10),
    st.floats(1e-3, 1e6),
    arrays(float, st.tuples(st.integers(1, 5), st.integers(1, 4)), elements=float32s),
    st.none() | float32s,
    st.booleans(),
)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5), st.lists, max_leaves=8
)


def plain(frame):
    return vars(frame) | {"samples": frame.samples.tolist()}


def is_frame_or_refused(payload):
    """Any other error fails the test by itself."""
    try:
        frame = decode(payload)
    except FrameError as error:
        return 0 < len(str(error).encode()) < 500
    return (
        np.isfinite(frame.samples).all()
        and plain(decode(to_json(frame))) == plain(frame)
        and to_binary(frame)
    )


@seeded
@given(frames, st.sampled_from([to_binary, to_json]))
def test_a_frame_survives_either_encoding(frame, encode):
    assert plain(decode(encode(frame))) == plain(frame)


def test_the_binary_frame_is_laid_out_as_documented():
    payload = b"BW\x01\x01\x03\x01\x02\x00" + struct.pack("<Qddf", 1024, 1766190002, 512, 21.5) + b"labs"
    frame = decode(payload + struct.pack("<2f", 0.5, 2))
    assert plain(frame) == FIELDS | {"temperature": 21.5, "last": True}


def test_a_json_frame_may_hold_keys_of_its_publishers_own():
    assert decode(json.dumps(FIELDS | {"battery": 0.8}).encode()).index == 1024


@seeded
@given(st.binary(max_size=80), st.sampled_from([b"", b"BW", b"BW\x01\x00\x01\x01\x01\x00", b'{"beam":"']))
def test_any_bytes_are_a_frame_or_are_refused(rest, start):
    assert is_frame_or_refused(start + rest)


@seeded
@given(frames, st.sampled_from([to_binary, to_json]), st.data())
def test_a_damaged_frame_is_a_frame_or_is_refused(frame, encode, data):
    payload = encode(frame)
    at = data.draw(st.integers(0, len(payload)))
    damaged = payload[:at] + data.draw(st.binary(max_size=8)) + payload[at + data.draw(st.integers(0, 8)) :]
    assert is_frame_or_refused(damaged)


@seeded
@given(st.sampled_from([*FIELDS, "temperature", "last"]), json_values)
def test_any_value_of_any_key_is_taken_or_refused(key, value):
    assert is_frame_or_refused(json.dumps(FIELDS | {key: value}).encode())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"samples": [[float("nan"), 1]]}, "JSON"),
        ({"samples": [[1e39, 1]]}, "finite"),
        ({"samples": [[1, 2], [3]]}, "differ in length"),
        ({"samples": []}, "one or more rows"),
        ({"samples": [[0] * 257]}, "256"),
        ({"samples": [[0.125] * 100] * (MAX_BYTES // 600)}, "limit"),
        ({"time": 1766190002000}, "milliseconds"),
        ({"rate": 0}, "rate"),
        ({"index": -1}, "index"),
    ],
)
def test_a_refusal_gives_its_cause_and_the_beam_that_was_named(change, cause):
    with pytest.raises(FrameError, match=cause) as refused:
        decode(json.dumps(FIELDS | change).encode())
    assert refused.value.beam == "lab"


def test_part_of_a_frame_has_its_own_index_and_time():
    frame = Frame("lab", "s", 10, 100.0, 2.0, np.arange(8.0).reshape(4, 2), last=True)
    part = frame.part(11, 13)
    assert (part.index, part.time, part.last, part.samples.tolist()) == (11, 100.5, False, [[2, 3], [4, 5]])
    assert frame.part(13, 14).last


@seeded
@given(
    st.recursive(
        st.integers(-9, 9) | st.floats(-9, 9) | st.sampled_from(["],[", None]), st.lists, max_leaves=8
    )
    | st.lists(st.lists(st.floats(-9, 9), max_size=2), max_size=3),
    st.sampled_from([None, 1]),
)
def test_json_samples_are_taken_exactly_where_they_are_equal_rows_of_numbers(samples, indent):
    are_rows = isinstance(samples, list) and all(
        isinstance(row, list) and row and all(isinstance(value, int | float) for value in row)
        for row in samples
    )
    payload = json.dumps(FIELDS | {"samples": samples}, indent=indent).encode()
    if are_rows and len(set(map(len, samples))) == 1:
        assert decode(payload).samples.tolist() == samples
    else:
        with pytest.raises(FrameError):
            decode(payload)


def test_many_short_rows_are_read_without_a_list_for_each():
    payload = json.dumps(FIELDS | {"samples": [[0]] * 50_000}).encode()
    tracemalloc.start()
    try:
        assert decode(payload).samples.shape == (50_000, 1)
        assert tracemalloc.get_traced_memory()[1] < 50_000 * 70  # a list with its number takes over 88 bytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("bits", [0x7F800000, 0xFF800000, 0x7FC00000, 0xFF800001, 0x7F7FFFFF, 0xFF7FFFFF])
def test_a_binary_sample_is_refused_only_where_it_is_not_finite(bits):
    payload = to_binary(Frame("lab", "s", 0, 0.0, 1.0, np.ones((2, 2))))[:-4] + struct.pack("<I", bits)
    if bits & 0x7F800000 == 0x7F800000:
        with pytest.raises(FrameError, match="finite"):
            decode(payload)
    else:
        assert abs(decode(payload).samples[1, 1]) == np.finfo("f4").max

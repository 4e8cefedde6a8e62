import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from monitor.modal.windows import Block, Cursor, cut
from monitor.pipeline.listening import lengths, samples_wanted
from simulator.records import simulate_record
from tests.support import beam_config

BEAM = beam_config()
RING_DOWN = simulate_record(BEAM, 0).samples


def windows(samples, config=BEAM):
    """Each window's number, first sample and length."""
    found, cursor, position = [], Cursor(), 0
    while position < len(samples):
        piece = cut(
            lengths(config),
            cursor,
            Block(samples[position : position + samples_wanted(config, cursor)], 1.0, position),
        )
        if piece.window:
            found.append((cursor.window, int(piece.window.time), len(piece.window.samples)))
        assert piece.consumed > 0 or piece.cursor != cursor
        cursor, position = piece.cursor, position + piece.consumed
    return found


def test_the_papers_beam_gets_the_papers_eight_seconds():
    assert windows(RING_DOWN) == [(0, 0, 4096), (1, 4096, 4096), (2, 8192, 4096), (3, 12288, 3072)]


def test_windows_follow_from_the_beam_and_the_rate():
    bar = beam_config(
        length=0.3, flexural_rigidity=2747, mass_per_length=3.1, sensors=[0.3], sample_rate=10_000
    )
    assert lengths(bar).window == 2500
    assert lengths(beam_config(excitation="ambient")).window == 600 * 512


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1000, 15360), st.integers(20, 9000))
@example(8192, 4096)
@example(8193, 4095)
@example(8199, 4100)
def test_every_release_starts_a_record_and_no_window_spans_one(first_length, lead_in):
    quiet = np.random.default_rng(0).normal(0, 0.03, (lead_in, 7))
    found = windows(np.vstack([quiet, RING_DOWN[:first_length], RING_DOWN]))
    second = lead_in + first_length
    for release in (lead_in, second):
        assert sum(number == 0 and 0 <= start - release < 12 for number, start, _ in found) == 1
        assert not any(start < release < start + length for _, start, length in found)


@pytest.mark.parametrize("length", [1, 5, 100])
def test_a_scrap_gives_no_window(length):
    assert windows(RING_DOWN[:length]) == []

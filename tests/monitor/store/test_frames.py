import tempfile
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.store.blocks import read_block
from monitor.store.forms.place import Place
from monitor.store.steps import Outcome, commit_step
from tests.monitor.store.desk import START, Desk, ramp_frame

WANTED = 100


@pytest.fixture
def desk(tmp_path):
    return wanting(Desk(tmp_path))


def wanting(desk):
    desk.store.execute("UPDATE cursors SET wanted = ?", (WANTED,))
    return desk


def blocks(desk, **patience):
    """The values in each block that is ready, as a core that consumes them whole would see them."""
    taken = []
    while span := desk.span(**patience):
        task = desk.task(span)
        taken.append(task.block.samples[:, 0].astype(int).tolist())
        commit_step(desk.store, desk.beam, span, task, Outcome(task.progress, Place(), WANTED, span.count))
    return taken


def spans(*ends):
    return [list(range(start, stop)) for start, stop in ends]


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(
        st.lists(st.tuples(st.integers(0, 400), st.integers(1, 120), st.booleans()), min_size=1, max_size=5),
        max_size=6,
    )
)
def test_whatever_the_order_and_overlap_each_sample_is_stored_once_and_no_block_spans_a_gap(batches):
    with tempfile.TemporaryDirectory() as folder:
        desk = wanting(Desk(folder))
        for batch in batches:
            desk.add(*(ramp_frame(start, start + count, last=last) for start, count, last in batch))
        sent = sorted(
            {i for batch in batches for start, count, _ in batch for i in range(start, start + count)}
        )
        taken = blocks(desk, horizon=-1, is_silent=True)
        assert [value for block in taken for value in block] == sent
        assert all(block[-1] - block[0] + 1 == len(block) <= WANTED for block in taken)
        counted = desk.store.execute("SELECT samples_stored, samples_missed FROM beams").fetchone()
        assert tuple(counted) == (len(sent), sent[-1] - sent[0] + 1 - len(sent) if sent else 0)


def test_a_late_frame_is_waited_for_and_put_in_its_place(desk):
    desk.add(ramp_frame(0, 40), ramp_frame(60, 130))
    assert blocks(desk, horizon=60) == []
    desk.add(ramp_frame(40, 60))
    assert blocks(desk, horizon=60) == spans((0, 100))


def test_past_the_horizon_a_gap_is_recorded_and_what_fills_it_later_is_stored_but_not_judged(desk):
    desk.add(ramp_frame(0, 40), ramp_frame(60, 160))
    assert blocks(desk, horizon=-1) == spans((0, 40), (60, 160))
    assert "20 samples" in desk.column("SELECT text FROM events WHERE kind = 'gap'")[0]
    tally = desk.add(ramp_frame(40, 60))
    assert (tally.late, tally.samples, desk.column("SELECT samples_stored FROM beams")) == (1, 0, [160])
    assert blocks(desk, horizon=-1, is_silent=True) == []


def test_a_short_block_is_given_only_where_its_run_ends(desk):
    desk.add(ramp_frame(0, 30))
    assert blocks(desk, horizon=-1) == []
    desk.add(ramp_frame(29, 30, last=True), ramp_frame(30, 50))
    assert blocks(desk, horizon=-1) == spans((0, 30))
    assert blocks(desk, horizon=-1, is_silent=True) == spans((30, 50))


def test_a_publishers_restart_ends_the_old_stream_and_is_no_gap(desk):
    desk.add(ramp_frame(0, 130, "old"), ramp_frame(0, 100, "new", time=0.0))
    assert blocks(desk, horizon=60) == spans((0, 100))
    assert blocks(desk, horizon=-1) == spans((100, 130), (0, 100))
    assert desk.column("SELECT gaps FROM beams") == [0]


def test_a_stray_stream_does_not_end_the_following_of_the_real_one(desk):
    desk.add(ramp_frame(0, 100, "real"), ramp_frame(0, 5, "stray"))
    blocks(desk, horizon=-1)
    desk.add(ramp_frame(100, 200, "real"))
    assert spans((100, 200))[0] in blocks(desk, horizon=-1)


def test_a_second_live_stream_takes_turns_with_the_first_and_neither_is_cut_short(desk):
    desk.add(ramp_frame(0, 150, "first"))
    assert blocks(desk, horizon=60) == spans((0, 100))
    desk.add(ramp_frame(1000, 1130, "second"))
    assert blocks(desk, horizon=60) == []
    for table in ("frames", "runs"):
        desk.store.execute(f"UPDATE {table} SET at = at - 61 WHERE stream = 2")
    desk.add(ramp_frame(1130, 1140, "second"))
    assert blocks(desk, horizon=60) == spans((1000, 1100))
    desk.store.execute("UPDATE frames SET at = at - 61 WHERE stream = 1")
    desk.add(ramp_frame(150, 210, "first"))
    assert blocks(desk, horizon=60) == spans((100, 200))


def test_a_gap_still_settles_after_the_monitors_clock_has_jumped_back(desk):
    desk.add(ramp_frame(0, 40), ramp_frame(60, 70))
    for table in ("frames", "runs"):
        desk.store.execute(f"UPDATE {table} SET at = at + 86400")
    assert blocks(desk, horizon=60) == spans((0, 40))


def test_a_blocks_time_rate_and_temperature_are_those_of_most_of_its_own_samples(desk):
    desk.add(
        ramp_frame(0, 50, temperature=5.0),
        ramp_frame(50, 120, temperature=20.0, rate=510.0),
        ramp_frame(120, 130),
        replace(ramp_frame(130, 900), temperature=35.0, time=0.0),
    )
    block = read_block(desk.store, 1, 40, 100)
    assert (block.time, block.rate, block.temperature) == (START + 40 / 512, 510, 20)
    assert read_block(desk.store, 1, 120, 10).temperature is None

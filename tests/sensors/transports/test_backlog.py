import random

from hypothesis import given, settings
from hypothesis import strategies as st

from sensors.transports.backlog import WINDOW_FRAMES, Backlog, Held


def backlog_of(count):
    backlog = Backlog()
    for index in range(count):
        backlog.add(Held(index, 1, b"x"))
    return backlog


def sent(backlog):
    return [frame.index for frame in iter(backlog.next_to_send, None)]


def test_no_more_than_a_window_is_in_flight():
    assert sent(backlog_of(1000)) == list(range(WINDOW_FRAMES))


def test_a_frame_that_the_answers_pass_over_is_sent_again_at_once():
    backlog = backlog_of(4)
    sent(backlog)
    backlog.answered(2)
    assert sent(backlog) == [0, 1]


def test_an_absent_monitor_is_sent_one_frame_until_it_answers():
    backlog = backlog_of(4)
    sent(backlog)
    backlog.start_over()
    assert sent(backlog) == [0]
    backlog.answered(0)
    assert sent(backlog) == [1, 2, 3]


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.integers(1, 300), st.floats(0, 0.5), st.integers())
def test_every_frame_arrives_whatever_frames_and_answers_are_lost(count, loss, seed):
    backlog, chance, stored = backlog_of(count), random.Random(seed), set()
    for _ in range(50 * count):
        arrived = [index for index in sent(backlog) if chance.random() >= loss]
        stored.update(arrived)
        answers = [index for index in arrived if chance.random() >= loss]
        for index in answers:
            backlog.answered(index)
        if not answers:
            backlog.start_over()
    assert (stored, len(backlog), backlog.size, backlog.rows) == (set(range(count)), 0, 0, 0)

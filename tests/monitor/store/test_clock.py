from itertools import pairwise

import pytest

from monitor.store.clock import DAY, Clock, dated

NOW, SECONDS = 1.8e9, 30.0
YEAR_2019, YEAR_2096 = 1.55e9, 4e9


def dates(blocks):
    """For blocks given as their own time and their arrival."""
    last, given = None, []
    for own, arrived_at in blocks:
        given.append(dated(own, SECONDS, arrived_at, last))
        last = Clock(given[-1] + SECONDS, arrived_at)
    return given


def live(count, start=NOW):
    return [(start + SECONDS * n, start + SECONDS * (n + 1)) for n in range(count)]


def replayed(count, start, at):
    return [(start + SECONDS * n, at + 0.01 * n) for n in range(count)]


@pytest.mark.parametrize(
    "blocks",
    [live(9), replayed(9, YEAR_2019, NOW), [(NOW + 7 * DAY * n, NOW + n) for n in range(99)], [(NOW, 50.0)]],
    ids=["live", "an old recording", "a simulation that skips weeks", "the monitor's clock is unset"],
)
def test_dates_that_can_be_right_are_left_as_they_are(blocks):
    assert dates(blocks) == [own for own, _ in blocks]


@pytest.mark.parametrize("wrong", [0.0, 946_684_800.0, YEAR_2096])
def test_a_record_with_a_wrong_date_takes_its_place_among_the_others(wrong):
    blocks = live(5)
    blocks[2] = (wrong, blocks[2][1])
    assert dates(blocks) == [own for own, _ in live(5)]


@pytest.mark.parametrize("wrong", [0.0, YEAR_2096])
def test_a_device_whose_clock_was_never_set_is_dated_by_arrival(wrong):
    assert dates([(wrong + own - NOW, at) for own, at in live(5)]) == [own for own, _ in live(5)]


def test_a_date_months_ahead_does_not_take_the_later_ones_with_it():
    blocks = live(5)
    blocks[2] = (NOW + 90 * DAY, blocks[2][1])
    assert dates(blocks)[3:] == [own for own, _ in blocks[3:]]


@pytest.mark.parametrize("starts", [(NOW, NOW + 5), (YEAR_2019, YEAR_2019)])
def test_a_second_fast_replay_follows_the_first(starts):
    given = dates(replayed(20, starts[0], NOW) + replayed(20, starts[1], NOW + 5))
    assert [b - a for a, b in pairwise(given)] == pytest.approx([SECONDS] * 39)


def test_live_records_after_a_fast_replay_stay_in_order_and_come_back_to_the_present():
    blocks = replayed(20, NOW, NOW) + live(250, NOW + 5)
    given = dates(blocks)
    assert min(b - a for a, b in pairwise(given)) >= 0.89 * SECONDS
    assert given[-1] == blocks[-1][0]

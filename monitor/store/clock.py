"""The date of a block of samples. It is the device's own, unless that cannot be right.

A beam's records then follow one another in time, whatever a device's clock does and however fast or often a
recording is replayed. Frames keep the times that they came with.
"""

from dataclasses import dataclass

DAY = 86_400.0
EARLIEST = 365 * DAY * 10  # a clock that shows the 1970s was never set
FURTHEST_AHEAD = 366 * DAY  # a simulation may skip weeks between records
ON_TIME_SECONDS = 300.0  # from the monitor's clock
SLACK_SECONDS = 2.0
SLACK_SHARE = 0.1  # of a block: twice what a frame's rate may be off


@dataclass(frozen=True)
class Clock:
    time: float  # at which the next block should begin
    at: float  # when the last block arrived, by the monitor's clock


def dated(own: float, seconds: float, arrived_at: float, last: Clock | None) -> float:
    """The start of a block that says it starts at `own`, and lasts so many seconds."""
    by_arrival = arrived_at - seconds
    if arrived_at < EARLIEST:  # it is the monitor's clock that was never set
        return own
    if last is None:
        return own if EARLIEST < own < arrived_at + FURTHEST_AHEAD else by_arrival
    slack = max(SLACK_SECONDS, SLACK_SHARE * seconds)
    if last.time - slack <= own <= max(last.time, arrived_at) + FURTHEST_AHEAD:
        return own
    if (
        abs(own - by_arrival) < ON_TIME_SECONDS and last.time - own > DAY
    ):  # the earlier dates were the wrong ones
        return own
    waited = arrived_at - last.at
    if last.time <= by_arrival:
        return min(by_arrival, last.time + max(0.0, waited - seconds))
    is_live = waited > seconds / 2  # after a fast replay, live records come back to the present by degrees
    return max(by_arrival, last.time - is_live * SLACK_SHARE * seconds)

"""How one outcome is marked against its truth. Lengths are in metres unless a name says otherwise."""

import math
from collections.abc import Callable

from benchmarks.accuracy.rows import Outcome
from monitor.pipeline.results import Damage, Interval

Mark = Callable[[Outcome], bool]
ALARMS = ("damaged", "changed")


def called(*states: str) -> Mark:
    return lambda outcome: outcome.result.state in states


def not_called(*states: str) -> Mark:
    return lambda outcome: outcome.result.state not in states


def measured(name: str) -> Callable[[Outcome], float]:
    return lambda outcome: outcome.measured[name]


def is_intact(outcome: Outcome) -> bool:
    return not outcome.truth


def is_harmed(outcome: Outcome) -> bool:
    return bool(outcome.truth)


raises_any_alarm = called(*ALARMS, "sensor-fault")
raises_alarm = called(*ALARMS)


def main_site(outcome: Outcome) -> Damage | None:
    """Only the first site of a `damaged` verdict counts: a list of guesses earns nothing."""
    result = outcome.result
    return result.damage[0] if result.state == "damaged" and result.damage else None


def position_error_mm(outcome: Outcome) -> float:
    site = main_site(outcome)
    return 1000 * abs(site.position_m - outcome.truth[0].position) if site else math.inf


def placed_within(millimetres: float) -> Mark:
    return lambda outcome: position_error_mm(outcome) <= millimetres


def compliance_error_percent(outcome: Outcome) -> float:
    site = main_site(outcome)
    return 100 * abs(site.compliance_m / outcome.truth[0].compliance - 1) if site else math.inf


def distance_to_intervals(outcome: Outcome) -> float:
    site = main_site(outcome)
    return (
        min(_distance(outcome.truth[0].position, span) for span in site.position_intervals_m)
        if site
        else math.inf
    )


def position_interval_holds(outcome: Outcome) -> bool:
    return distance_to_intervals(outcome) == 0


def compliance_interval_holds(outcome: Outcome) -> bool:
    site = main_site(outcome)
    return site is not None and _distance(outcome.truth[0].compliance, site.compliance_interval_m) == 0


def interval_width_mm(outcome: Outcome) -> float:
    """Of all the site's intervals together."""
    site = main_site(outcome)
    return 1000 * sum(high - low for low, high in site.position_intervals_m) if site else math.inf


def both_placed_within(millimetres: float) -> Mark:
    def mark(outcome: Outcome) -> bool:
        found = sorted(site.position_m for site in outcome.result.damage[:2])
        true = sorted(site.position for site in outcome.truth)
        return len(found) == 2 and all(
            1000 * abs(f - t) <= millimetres for f, t in zip(found, true, strict=True)
        )

    return mark


def _distance(value: float, interval: Interval) -> float:
    return max(interval[0] - value, value - interval[1], 0.0)

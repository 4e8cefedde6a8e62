"""What a row of the benchmark is made of: trials that give outcomes, and figures that sum them up."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from monitor.beam.damage import Crack
from monitor.pipeline.results import Result


@dataclass(frozen=True)
class Batch:
    """The cases that share one baseline."""

    variant: str
    seed: int
    cases: int

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 0, 0, 0, 1])  # apart from the simulator's own streams

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def either(self, *choices: float) -> float:
        return choices[self.random.integers(len(choices))]


@dataclass(frozen=True)
class Outcome:
    """What was said in one case, beside what was true."""

    case: str  # enough to make it again
    result: Result
    truth: tuple[Crack, ...] = ()
    measured: dict[str, float] = field(default_factory=dict)  # whatever else the row's figures need
    crashed: bool = False  # counts against every figure


@dataclass(frozen=True)
class Cell:
    text: str
    is_met: bool
    against: list[Outcome]


def _any_case(_: Outcome) -> bool:
    return True


@dataclass(frozen=True)
class Share:
    """In how many cases something holds."""

    label: str
    holds: Callable[[Outcome], object]
    at_least: float | None = None
    among: Callable[[Outcome], object] = _any_case

    @property
    def target(self) -> str:
        if self.at_least is None:
            return ""
        return "all" if self.at_least == 1 else f"≥ {100 * self.at_least:g} %"

    def cell(self, outcomes: Sequence[Outcome]) -> Cell:
        cases = [outcome for outcome in outcomes if outcome.crashed or self.among(outcome)]
        against = [outcome for outcome in cases if outcome.crashed or not self.holds(outcome)]
        if not cases:
            return Cell("", True, [])
        good = len(cases) - len(against)
        is_met = good / len(cases) >= (self.at_least or 0)
        return Cell(f"{good}/{len(cases)}", is_met, against if self.at_least else [])


@dataclass(frozen=True)
class Median:
    """The median of a size. A case in which nothing was found counts as infinite."""

    label: str
    size: Callable[[Outcome], float]
    at_most: float | None = None
    among: Callable[[Outcome], object] = _any_case

    @property
    def target(self) -> str:
        return "" if self.at_most is None else f"≤ {self.at_most:g}"

    def cell(self, outcomes: Sequence[Outcome]) -> Cell:
        sized = [(math.inf if o.crashed else self.size(o), o) for o in outcomes if o.crashed or self.among(o)]
        if not sized:
            return Cell("", True, [])
        median = statistics.median(size for size, _ in sized)
        if self.at_most is None or median <= self.at_most:
            return Cell(f"{median:.3g}", True, [])
        return Cell(f"{median:.3g}", False, [outcome for size, outcome in sized if size > self.at_most])


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    trial: Callable[[Batch], Iterable[Outcome]]
    figures: tuple[Share | Median, ...]
    cases: int = 50  # of each variant, at scale 1
    variants: tuple[str, ...] = ("",)  # each must meet the targets on its own
    per_baseline: int = 5
    absent: str | None = None  # what the row needs and does not have

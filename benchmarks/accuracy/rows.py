"""A row of the benchmark: trials that give outcomes, and columns that sum them up as figures."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from benchmarks.figures import Figure, amount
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
    measured: dict[str, float] = field(default_factory=dict)  # whatever else the row's columns need
    crashed: bool = False  # counts against every figure


Cell = tuple[Figure, list[Outcome]]  # and the cases that count against its target


def _any_case(_: Outcome) -> bool:
    return True


@dataclass(frozen=True)
class Share:
    """In how many cases something holds."""

    label: str
    holds: Callable[[Outcome], object]
    at_least: float | None = None
    among: Callable[[Outcome], object] = _any_case

    def cell(self, outcomes: Sequence[Outcome]) -> Cell:
        cases = [outcome for outcome in outcomes if outcome.crashed or self.among(outcome)]
        if not cases:
            return Figure(self.label, ""), []
        against = [outcome for outcome in cases if outcome.crashed or not self.holds(outcome)]
        good = len(cases) - len(against)
        count = f"{good}/{len(cases)}"
        if self.at_least is None:
            return Figure(self.label, count), []
        target = "all" if self.at_least == 1 else f"≥ {100 * self.at_least:g} %"
        return Figure(self.label, count, target, good / len(cases) >= self.at_least), against


@dataclass(frozen=True)
class Median:
    """The median of a size. A case in which nothing was found counts as infinite."""

    label: str
    size: Callable[[Outcome], float]
    at_most: float | None = None
    among: Callable[[Outcome], object] = _any_case

    def cell(self, outcomes: Sequence[Outcome]) -> Cell:
        sized = [(math.inf if o.crashed else self.size(o), o) for o in outcomes if o.crashed or self.among(o)]
        if not sized:
            return Figure(self.label, ""), []
        figure = amount(self.label, statistics.median(size for size, _ in sized), at_most=self.at_most)
        if self.at_most is None or figure.is_met:
            return figure, []
        return figure, [outcome for size, outcome in sized if size > self.at_most]


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    trial: Callable[[Batch], Iterable[Outcome]]
    columns: tuple[Share | Median, ...]
    cases: int = 50  # of each variant, at scale 1
    variants: tuple[str, ...] = ("",)  # each must meet the targets on its own
    per_baseline: int = 5
    absent: str | None = None  # what the row needs and does not have

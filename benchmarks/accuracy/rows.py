"""A row of the benchmark: trials that give outcomes, and columns that sum them up as figures."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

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
    cache: Path | None = None  # the folder in which fitted modes are kept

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
    at_most: float = 1.0
    is_needed: bool = False  # the target is missed where no case is among them

    def cell(self, outcomes: Sequence[Outcome]) -> Cell:
        cases = [outcome for outcome in outcomes if outcome.crashed or self.among(outcome)]
        if not cases and not self.is_needed:
            return Figure(self.label, ""), []
        against = [outcome for outcome in cases if outcome.crashed or not self.holds(outcome)]
        good = len(cases) - len(against)
        count = f"{good}/{len(cases)}"
        if self.at_least is None:
            return Figure(self.label, count), []
        target = "all" if self.at_least == 1 else f"≥ {100 * self.at_least:g} %"
        if self.at_most < 1:
            target = f"{100 * self.at_least:g}–{100 * self.at_most:g} %"
        is_met = bool(cases) and self.at_least <= good / len(cases) <= self.at_most
        return Figure(self.label, count, target, is_met), against


@dataclass(frozen=True)
class Rate:
    """In how many cases something goes wrong. It must in under one in so many, by default never."""

    label: str
    happens: Callable[[Outcome], object]
    one_in: float | None = math.inf
    among: Callable[[Outcome], object] = _any_case

    def cell(self, outcomes: Sequence[Outcome]) -> Cell:
        cases = [outcome for outcome in outcomes if outcome.crashed or self.among(outcome)]
        against = [outcome for outcome in cases if outcome.crashed or self.happens(outcome)]
        count = f"{len(against)}/{len(cases)}" if cases else ""
        if self.one_in is None or not cases:
            return Figure(self.label, count), []
        target = "never" if math.isinf(self.one_in) else f"< 1/{self.one_in:g}"
        is_met = not against or len(against) * self.one_in < len(cases)
        return Figure(self.label, count, target, is_met), against


@dataclass(frozen=True)
class Total:
    """The sum of a count."""

    label: str
    count: Callable[[Outcome], float]
    at_most: float | None = None

    def cell(self, outcomes: Sequence[Outcome]) -> Cell:
        counted = [(math.inf if outcome.crashed else self.count(outcome), outcome) for outcome in outcomes]
        figure = amount(self.label, sum(count for count, _ in counted), at_most=self.at_most)
        return figure, [outcome for count, outcome in counted if count and self.at_most is not None]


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


Column = Share | Rate | Total | Median


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    trial: Callable[[Batch], Iterable[Outcome]]
    columns: tuple[Column, ...]
    cases: int = 50  # of each variant, at scale 1
    variants: tuple[str, ...] = ("",)  # each must meet the targets on its own
    per_baseline: int = 10
    quoted: int = 2  # how many of its columns stand in the docs while they meet their targets
    absent: str | None = None  # what the row needs and does not have

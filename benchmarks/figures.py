"""A measured figure beside its target, and the table that shows it."""

import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rich.table import Table
from rich.text import Text

from beamwatch.commands.terminal import out
from benchmarks.running import run


@dataclass(frozen=True)
class Figure:
    label: str
    measured: str
    target: str = ""
    is_met: bool = True

    @property
    def marked(self) -> Text:
        return Text(self.measured) if self.is_met else Text(f"{self.measured} MISSED", "bold red")


def amount(
    label: str, value: float, unit: str = "", at_least: float | None = None, at_most: float | None = None
) -> Figure:
    limits = [f"{sign} {limit:g}" for sign, limit in (("≥", at_least), ("≤", at_most)) if limit is not None]
    is_met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    return Figure(label, _written(value, unit), ", ".join(limits), is_met)


def under(label: str, value: float, limit: float, unit: str) -> Figure:
    return Figure(label, _written(value, unit), f"< {limit:g}", value < limit)


def none(label: str, count: int) -> Figure:
    return Figure(label, str(count), "0", count == 0)


def show(title: str, figures: Sequence[Figure]) -> int:
    """Prints the figures, and returns how many miss their target."""
    table = Table(title, "measured", "target")
    for figure in figures:
        table.add_row(Text(figure.label), figure.marked, figure.target)
    out.print(table)
    return sum(not figure.is_met for figure in figures)


def report(title: str, measure: Callable[[Path], list[Figure]]) -> None:
    """Measure in a temporary folder, print, and exit with 1 if a target is missed."""

    def main() -> int:
        with tempfile.TemporaryDirectory(prefix="beamwatch-") as folder:
            return int(show(title, measure(Path(folder))) > 0)

    sys.exit(run(main))


def _written(value: float, unit: str) -> str:
    return (f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}").rstrip()

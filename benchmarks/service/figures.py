"""Printing each figure beside its target."""

import sys
import tempfile
from collections.abc import Callable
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


def none(label: str, count: int) -> Figure:
    return Figure(label, str(count), "0", count == 0)


def under(label: str, value: float, limit: float, unit: str) -> Figure:
    return Figure(label, f"{value:.3g} {unit}", f"under {limit:g} {unit}", value < limit)


def report(title: str, measure: Callable[[Path], list[Figure]]) -> None:
    """Measure in a temporary folder, print, and exit with 1 if a target is missed."""

    def main() -> int:
        with tempfile.TemporaryDirectory(prefix="beamwatch-") as folder:
            figures = measure(Path(folder))
        table = Table("", "measured", "target", title=title)
        for figure in figures:
            measured = figure.measured if figure.is_met else Text(f"{figure.measured} MISSED", "bold red")
            table.add_row(figure.label, measured, figure.target)
        out.print(table)
        return int(not all(figure.is_met for figure in figures))

    sys.exit(run(main))

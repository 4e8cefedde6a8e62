"""Results, for a person or as JSON."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from rich.table import Table
from rich.text import Text

from beamwatch.commands.terminal import err, out
from sensors.errors import InputError

if TYPE_CHECKING:
    from monitor.pipeline.results import Result

STYLES = {"healthy": "bold blue", "damaged": "bold red"}


def print_json(value: object) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")
    sys.stdout.buffer.flush()


def print_result(result: "Result") -> None:
    state = (result.state, STYLES.get(result.state, "bold yellow"))
    out.print(Text.assemble(f"{result.record}: ", state, f". {result.reason}"), soft_wrap=True)
    for site in result.damage:
        low, high = (1000 * value for value in site.compliance_interval_m)
        out.print(f"  compliance {1000 * site.compliance_m:.3g} mm ({low:.3g}-{high:.3g})")
        if depth := site.depth:
            out.print(
                f"  as a crack through the height: {_share(depth.crack_ratio, depth.crack_ratio_interval)}"
            )
            out.print(
                f"  as a cut across the width: {_share(depth.side_cut_ratio, depth.side_cut_ratio_interval)}"
            )


def print_notes(name: str, notes: Iterable[str]) -> None:
    """What reading a file assumed or left out."""
    for note in notes:
        err.print(f"{name}: {note}.", soft_wrap=True)


def write_report(path: Path, html: str) -> None:
    try:
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another place") from None


def _share(ratio: float, interval: tuple[float, float]) -> str:
    return f"{100 * ratio:.0f} % ({100 * interval[0]:.0f}-{100 * interval[1]:.0f})"

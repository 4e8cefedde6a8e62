"""Results, for a person or as JSON."""

import sys
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from rich.text import Text

from beamwatch.commands.terminal import err, out
from sensors.errors import InputError

if TYPE_CHECKING:
    from monitor.config.beam import BeamConfig
    from monitor.pipeline.results import BaselineSummary, Result, Tracked

STYLES = {"healthy": "bold blue", "damaged": "bold red"}


def print_json(value: object) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")
    sys.stdout.buffer.flush()


def print_result(config: "BeamConfig", result: "Result") -> None:
    _print_verdict(result.record, result)
    _print_details(config, result)
    _print_warnings(result.warnings)


def print_baseline(summary: "BaselineSummary") -> None:
    """On standard error, since it is no result."""
    modes = sorted(mode.frequency_hz for mode in summary.modes + summary.other_modes)
    records = "1 record" if summary.records == 1 else f"{summary.records} records"
    listed = ", ".join(f"{hz:.4g}" for hz in modes)
    subject = "Its one mode is" if len(modes) == 1 else "Its modes are"
    err.print(f"The baseline was learned from {records}. {subject} at {listed} Hz.", soft_wrap=True)
    for warning in summary.warnings:
        err.print(f"Warning: {warning}", soft_wrap=True)


class SeriesPrinter:
    """A line for each record. Details come where the state changes, and for the last record."""

    def __init__(self, config: "BeamConfig") -> None:
        self._config = config
        self._states: Counter[str] = Counter()
        self._last: Tracked | None = None
        self._judged: Tracked | None = None  # the last that could be judged

    def show(self, result: "Tracked") -> None:
        _print_verdict(_dated(result), result)
        if self._last is None or result.state != self._last.state:
            _print_details(self._config, result)
        _print_warnings(w for w in result.warnings if self._last is None or w not in self._last.warnings)
        self._states[result.state] += 1
        self._last = result
        self._judged = self._judged if result.state == "inconclusive" else result

    def close(self) -> None:
        if self._states.total() < 2:
            return
        counts = ", ".join(f"{count} {state}" for state, count in self._states.most_common())
        out.print(f"\n{self._states.total()} records were followed: {counts}.", soft_wrap=True)
        if last := self._judged:
            _print_verdict(f"The last verdict, on {_dated(last)}", last)
            _print_details(self._config, last)
            _print_warnings(last.warnings)
            if last.forecast:
                out.print(f"Forecast: {last.forecast.reason}", soft_wrap=True)


def _print_verdict(name: str, result: "Result") -> None:
    state = (result.state, STYLES.get(result.state, "bold yellow"))
    out.print(Text.assemble(f"{name}: ", state, f". {result.reason}"), soft_wrap=True)


def _print_details(config: "BeamConfig", result: "Result") -> None:
    from beamwatch.commands.details import details

    for line in details(config, result):
        out.print(f"  {line}", soft_wrap=True)


def _print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        out.print(f"  Warning: {warning}", soft_wrap=True)


def _dated(result: "Tracked") -> str:
    try:
        moment = None if result.time is None else datetime.fromtimestamp(result.time, UTC)
    except (OverflowError, OSError, ValueError):  # a clock that does not count Unix seconds
        moment = None
    return f"{result.record} ({moment:%Y-%m-%d %H:%M} UTC)" if moment else result.record


def print_notes(name: str, notes: Iterable[str]) -> None:
    """What reading a file assumed or left out."""
    for note in notes:
        err.print(f"{name}: {note}.", soft_wrap=True)


def write_report(path: Path, html: str) -> None:
    try:
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another place") from None

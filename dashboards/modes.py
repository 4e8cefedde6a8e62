"""Modes as the templates show them: their names, their baseline, and the lanes in which shapes are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.pipeline.planning.result import Plan
from monitor.pipeline.results import BaselineSummary, Mode, ModeChange
from sensors.arrays import FloatArray

MOST_SHAPES = 12


def mode_number(mode: Mode | ModeChange, baseline: BaselineSummary | None) -> int | None:
    """With a model only bending modes are numbered, as the model counts them. Without one, all are."""
    return mode.number or (None if baseline and baseline.has_model else mode.track)


def mode_name(mode: Mode | ModeChange, baseline: BaselineSummary | None) -> str:
    number = mode_number(mode, baseline)
    return f"Mode {number}" if number else "Other mode"


def numbered(modes: Sequence[Mode], baseline: BaselineSummary | None) -> dict[float, str]:
    """The label of each frequency in a spectrum."""
    return {mode.frequency_hz: str(mode_number(mode, baseline) or "") for mode in modes}


def watched_modes(baseline: BaselineSummary) -> list[Mode]:
    return sorted(baseline.modes + baseline.other_modes, key=lambda mode: mode.frequency_hz)


def in_baseline(mode: Mode, baseline: BaselineSummary | None) -> Mode | None:
    """Results of the first release have numbers, but no tracks."""
    for known in watched_modes(baseline) if baseline else ():
        if mode.number == known.number if mode.number else mode.track and mode.track == known.track:
            return known
    return None


@dataclass(frozen=True)
class Lane:
    """One mode's shape. Heights lie between -1 and 1, and are None at a sensor that was left out."""

    name: str
    frequency_hz: float
    now: Sequence[float | None] = ()
    before: Sequence[float | None] = ()  # the baseline's
    curve: Sequence[float] = ()  # the model's, at equal steps along the beam

    @classmethod
    def scaled(cls, name: str, frequency_hz: float, **parts: FloatArray) -> "Lane":
        peak = max(np.abs(part[np.isfinite(part)]).max(initial=1e-30) for part in parts.values())
        heights: dict[str, list] = {
            key: [round(value, 3) if np.isfinite(value) else None for value in (part / peak).tolist()]
            for key, part in parts.items()
        }
        return cls(name, frequency_hz, **heights)


def lanes(
    modes: Sequence[Mode], baseline: BaselineSummary | None = None, compared: bool = True
) -> list[Lane]:
    """With `compared`, each lies on the baseline's shape. One sensor's is drawn only on a model's curve."""
    curves = (
        {mode.number: mode.curve for mode in baseline.comparison} if baseline and baseline.has_model else {}
    )
    found = []
    for mode in modes:
        now, parts = np.array(mode.shape, float), {}
        if (known := in_baseline(mode, baseline)) and len(known.shape) == len(now):
            before = np.array(known.shape, float)
            both = np.isfinite(now + before)
            # A shape has neither sign nor size of its own, and a sensor may be left out of one of the two.
            now *= np.copysign(1, before[both] @ now[both]) * _ratio(before[both], now[both])
            parts = {"before": before} if compared else {}
            if curve := curves.get(mode.number or 0):
                parts["curve"] = np.array(curve)
        if np.isfinite(now).sum() > ("curve" not in parts):
            found.append(Lane.scaled(mode_name(mode, baseline), mode.frequency_hz, now=now, **parts))
    return found[:MOST_SHAPES]


def planned_lanes(length: float, plan: Plan) -> list[Lane]:
    """The model's curves, and what each sensor would see of them."""
    found = []
    for number, (hertz, curve) in enumerate(
        zip(plan.frequencies_hz, plan.mode_shapes, strict=False), start=1
    ):
        seen = np.interp(plan.sensors, np.linspace(0, length, len(curve)), curve)
        found.append(Lane.scaled(f"Mode {number}", hertz, curve=np.array(curve), now=seen))
    return found[:MOST_SHAPES]


def _ratio(one: FloatArray, other: FloatArray) -> float:
    return float(np.linalg.norm(one) / np.linalg.norm(other)) if one.any() and other.any() else 1.0

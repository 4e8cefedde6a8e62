"""Results and baselines for a notebook: tables and inline SVG, with no script and nothing to fetch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from dashboards.modes import planned_lanes
from dashboards.rendering import render, static_text
from dashboards.verdict import Verdict, episodes
from dashboards.wording import digits, moment, rank
from monitor.config.beam import BeamConfig
from monitor.pipeline.naming import Ruler
from monitor.pipeline.planning import wording as plan_wording
from monitor.pipeline.planning.result import Plan
from monitor.pipeline.results import BaselineSummary, Result, Sensitivity, Tracked

MOST_POINTS = 600
MOST_LINES = 8


@dataclass(frozen=True)
class Sketch:
    """A small line figure. Points are in per cent of its width and, downwards, of its height."""

    title: str
    lines: Mapping[str, str]  # each line's name, and its points as SVG takes them
    x_ends: tuple[str, str]
    y_ends: tuple[str, str]

    @classmethod
    def of(
        cls, title: str, series: Mapping[str, list[tuple[float, float]]], x_ends: tuple[str, str],
        x_span: tuple[float, float], top: float | None = None,
    ) -> "Sketch":  # fmt: skip
        """The vertical scale always holds zero."""
        heights = [y for points in series.values() for _, y in points]
        low, high = min([0, *heights]), max([0, *heights]) if top is None else top
        origin, size = np.array([x_span[0], high]), np.array([x_span[1] - x_span[0] or 1, low - high or -1])
        lines = {}
        for name, points in list(series.items())[:MOST_LINES]:
            placed = (100 * (np.array(points[:: -1 - len(points) // MOST_POINTS]) - origin) / size).clip(
                0, 100
            )
            lines[name] = " ".join(f"{x:.2f},{y:.2f}" for x, y in placed)
        return cls(title, lines, x_ends, (digits(low, 2), "≥ " * (max(heights) > high) + digits(high, 2)))


def result_html(result: Result, config: BeamConfig | None = None) -> str:
    return _cell("result", config, verdict=_verdict(result, config))


def baseline_html(summary: BaselineSummary, config: BeamConfig | None = None) -> str:
    return _cell("baseline", config, baseline=summary, sketches=_sensitivity(summary.sensitivity, config))


def plan_html(plan: Plan, config: BeamConfig) -> str:
    """`config` is the beam with the plan's sensors."""
    shapes, sketches = planned_lanes(config.length, plan), _sensitivity(plan.sensitivity, config)
    return _cell("plan", config, plan=plan, wording=plan_wording, shapes=shapes, sketches=sketches)


def series_html(records: Sequence[Result], config: BeamConfig | None = None) -> str:
    """Of tracked records the last leads, and of records judged one by one the gravest."""
    if not records:
        return "<p>There is no record.</p>"
    dates = [record.time for record in records if isinstance(record, Tracked) and record.time is not None]
    is_dated = len(dates) == len(records) and min(dates) < max(dates)
    times = dates if is_dated else [float(number) for number in range(1, len(records) + 1)]
    span = min(times), max(times)
    ends = (moment(span[0]), moment(span[1])) if is_dated else ("Record 1", f"Record {len(records)}")
    changes: dict[str, list[tuple[float, float]]] = {}
    sizes: dict[str, list[tuple[float, float]]] = {}
    for time, record in zip(times, records, strict=True):
        for change in record.changes:
            changes.setdefault(f"{digits(change.baseline_hz)} Hz", []).append((time, 100 * change.lasting))
        for number, site in enumerate(
            record.sites if isinstance(record, Tracked) and record.damage else (), 1
        ):
            sizes.setdefault(f"Site {number}", []).append((time, 1000 * site.compliance_m))
    titled = {"Lasting change in frequency (%)": changes, "Size of the damage (mm of extra beam)": sizes}
    sketches = [Sketch.of(title, series, ends, span) for title, series in titled.items() if series]
    gravest = min(reversed(records), key=lambda record: rank(record.state))
    verdict = _verdict(records[-1] if isinstance(records[-1], Tracked) else gravest, config)
    return _cell("series", config, verdict=verdict, episodes=episodes(records, 10), sketches=sketches)


def _sensitivity(curve: Sensitivity, config: BeamConfig | None) -> list[Sketch]:
    if not curve.compliance_m:
        return []
    length = config.length if config else curve.positions_m[-1] + curve.positions_m[0]
    sizes = 100 * np.array(curve.crack_ratio) if curve.crack_ratio else 1000 * np.array(curve.compliance_m)
    unit = "% of the depth" if curve.crack_ratio else "mm of extra beam"
    title = f"Smallest crack detected{f', {config.exposure}s' if config else ''} ({unit})"
    points = list(zip(curve.positions_m, sizes.tolist(), strict=True))
    top = float(min(sizes.max(), 10 * np.median(sizes)))
    return [Sketch.of(title, {"": points}, ("0", Ruler.along(length).place(length)), (0, length), top)]


def _verdict(result: Result, config: BeamConfig | None) -> Verdict:
    verdict = Verdict.of(result)
    return verdict.under(config, None) if config else verdict


def _cell(template: str, config: BeamConfig | None, **values: object) -> str:
    """The sheet is nested in the cell's own class, so that it styles nothing else in the notebook."""
    style = Markup(static_text("parts.css").replace(":root", "&"))
    figures: dict[str, object] = {"shown": set(), "heights": {}, "embedded": {}}
    return render(f"notebook/{template}.html", {"config": config, "style": style} | figures | values)

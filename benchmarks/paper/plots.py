"""The paper's four plots of each case, with its settings above and ours below."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.paper.findings import Findings, Marginals, edges
from benchmarks.reference import POSITION
from sensors.arrays import FloatArray

TITLES = ("Ensemble estimate", "Regularized profile", "SACOM: position and size", "SACOM: width")
BLUE, RED = "#1f5fa8", "#c62828"


def draw(case: str, compliance: float, findings: dict[str, list[Findings]], path: Path) -> None:
    """Profiles show the median and range of the case's records, and SACOM its first record."""
    columns = 4 if compliance else 2
    figure = Figure((3.8 * columns, 6.4), layout="constrained")
    figure.suptitle(case.capitalize() + (": red marks the truth" if compliance else ""))
    rows = figure.subplots(2, columns)
    for axes, (settings, records) in zip(rows, findings.items(), strict=True):
        for plot, title in zip(axes, TITLES, strict=False):
            plot.set_title(f"{title} ({settings})", fontsize=10)
        _losses(axes[0], [record.ensemble_loss for record in records if record.ensemble_loss is not None])
        _losses(axes[1], [record.profile for record in records if record.profile is not None])
        if compliance:
            for plot in axes[:3]:
                plot.axvline(1000 * POSITION, color=RED, linewidth=0.8)
            axes[2].axhline(1000 * compliance, color=RED, linewidth=0.8)
            if records[0].marginals:
                _marginals(axes[2], axes[3], records[0].marginals)
    for above, below in rows.T:
        _share_limits(above, below)
    figure.savefig(path, dpi=110)


def _losses(plot: Axes, profiles: list[FloatArray]) -> None:
    plot.set(xlabel="position, mm", ylabel="stiffness loss")
    if not profiles:
        plot.text(0.5, 0.5, "not run: nothing has changed", ha="center", transform=plot.transAxes)
        return
    losses = np.array(profiles)
    at = 1000 * edges(losses)
    plot.stairs(losses.max(axis=0), at, baseline=losses.min(axis=0), fill=True, color=BLUE, alpha=0.25)
    plot.stairs(np.median(losses, axis=0), at, baseline=None, color=BLUE)
    plot.margins(0, 0.05)
    plot.use_sticky_edges = False


def _marginals(joint: Axes, width: Axes, found: Marginals) -> None:
    density = np.ma.masked_equal(found.position_compliance.T, 0)
    joint.pcolormesh(
        1000 * found.position_edges, 1000 * found.compliance_edges, density, cmap="Blues", vmin=0
    )
    joint.set(xlabel="position, mm", ylabel="compliance, mm")
    joint.use_sticky_edges = False
    width.stairs(
        found.width / np.diff(1000 * found.width_edges), 1000 * found.width_edges, fill=True, color=BLUE
    )
    width.set(xlabel="width, mm", ylabel="density, 1/mm")


def _share_limits(*plots: Axes) -> None:
    drawn = [plot for plot in plots if plot.has_data()]
    x, y = np.array([plot.get_xlim() for plot in drawn]), np.array([plot.get_ylim() for plot in drawn])
    for plot in plots:
        plot.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))

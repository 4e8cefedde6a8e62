"""Figures over the position along the beam."""

import numpy as np
from bokeh.models import FixedTicker, Line, MultiLine, Quad, Scatter, VStrip

from dashboards.charts.chart import BLUE, MUTED, RULE, Chart, set_range
from dashboards.wording import Ruler
from monitor.config.beam import BeamConfig
from monitor.pipeline.results import Mode, Sensitivity
from monitor.store.history import SD_TO_95

LEAST_LOSS_SHOWN = 5.0  # %; on a finer scale a healthy beam's scatter would look like damage
MOST_SHAPES = 8


class AlongBeam(Chart):
    def __init__(self, config: BeamConfig, y_label: str, height: int, logarithmic: bool = False) -> None:
        self.config, self.ruler = config, Ruler.along(config.length)
        super().__init__(f"Position ({self.ruler.unit})", y_label, height, logarithmic)
        set_range(self.x_range, 0, config.length * self.ruler.per_metre)


class LossChart(AlongBeam):
    """Stiffness loss in equal elements, with its spread where that is known."""

    def __init__(self, config: BeamConfig, height: int = 190) -> None:
        super().__init__(config, "Stiffness loss (%)", height)
        self._spread = self.layer(Quad, fill_color=BLUE, fill_alpha=0.18, line_color=None)
        self._bars = self.layer(Quad, fill_color=BLUE, line_color=BLUE, tips={"Loss": "@top{0.0} %"})

    def show(self, loss: list[float], loss_sd: list[float] | None = None) -> None:
        edges = np.linspace(0, self.config.length * self.ruler.per_metre, len(loss) + 1)
        percent = 100 * np.array(loss)
        reach = 100 * SD_TO_95 * np.array(loss_sd or np.zeros(len(loss)))
        inset = edges[1] * (0.3 if loss_sd else 0.08)
        self._bars.show(left=edges[:-1] + inset, right=edges[1:] - inset, bottom=0 * percent, top=percent)
        self._spread.show(
            left=edges[:-1], right=edges[1:], bottom=(percent - reach).clip(0), top=percent + reach
        )
        top = LEAST_LOSS_SHOWN * np.ceil(1.1 * max((percent + reach).max(), 1) / LEAST_LOSS_SHOWN)
        bottom = min(-top / 25, 1.1 * percent.min())  # a loss of zero is seen above the axis
        set_range(self.y_range, bottom, top)


class SensitivityChart(AlongBeam):
    """The smallest crack that would be noticed at each place."""

    def __init__(self, config: BeamConfig) -> None:
        super().__init__(config, "Compliance (mm)", 200, logarithmic=True)
        self._blind = self.layer(
            VStrip, fill_color=None, line_color=None, hatch_pattern="/", hatch_color=RULE, hatch_scale=9
        )
        self._curve = self.layer(Line, line_color=BLUE, line_width=2, tips={"Found": "@y{0.00} mm"})

    def show(self, sensitivity: Sensitivity) -> None:
        scale = self.ruler.per_metre
        millimetres = 1000 * np.array(sensitivity.compliance_m, dtype=float)
        spots = scale * np.reshape(sensitivity.blind_spots_m, (-1, 2))
        self._blind.show(x0=spots[:, 0], x1=spots[:, 1])
        self._curve.show(x=scale * np.array(sensitivity.positions_m), y=millimetres)
        set_range(self.y_range, np.nanmin(millimetres) / 2, 50 * np.nanmedian(millimetres))


class ShapesChart(AlongBeam):
    """Each mode's shape at the sensors, in a lane of its own, against the baseline's."""

    def __init__(self, config: BeamConfig) -> None:
        super().__init__(config, "Mode (shape, no unit)", 300)
        margin = 0.015 * config.length * self.ruler.per_metre
        set_range(self.x_range, -margin, config.length * self.ruler.per_metre + margin)
        self._ticker = self.y_axis.ticker = FixedTicker()
        self._before = self.layer(MultiLine, line_color=MUTED, line_width=1.2)
        self._before_points = self.layer(Scatter, size=9, line_color=MUTED, fill_color="white")
        self._now = self.layer(Scatter, size=5, fill_color=BLUE, line_color=None)

    def show(self, modes: list[Mode], baseline: list[Mode]) -> None:
        order = np.argsort(self.config.sensors)
        places = self.ruler.per_metre * np.array(self.config.sensors)[order]
        known = {mode.number: mode for mode in baseline if mode.number}
        shown = [mode for mode in modes if mode.number in known][:MOST_SHAPES]
        before, now = [], []
        for lane, mode in enumerate(shown):
            old = np.array(known[mode.number or 0].shape, dtype=float)[order]
            new = np.array(mode.shape, dtype=float)[order]
            both = np.isfinite(old + new)
            # A shape has neither sign nor size of its own, and a sensor may be left out of one of the two.
            new *= (old[both] @ new[both]) / max(new[both] @ new[both], 1e-30)
            height = 0.42 / np.nanmax(np.abs(old))
            before.append(height * old - lane)
            now.append(height * new - lane)
        self._before.show(xs=[places] * len(shown), ys=before)
        self._before_points.show(x=np.tile(places, len(shown)), y=np.ravel(before))
        self._now.show(x=np.tile(places, len(shown)), y=np.ravel(now))
        self._ticker.ticks = [-lane for lane in range(len(shown))]
        self.y_axis.major_label_overrides = {-lane: str(mode.number) for lane, mode in enumerate(shown)}
        set_range(self.y_range, 0.4 - len(shown), 0.6)

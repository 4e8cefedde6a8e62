"""Figures over the position along the beam."""

import numpy as np
from bokeh.models import Line, Quad, VStrip

from dashboards.charts.chart import BLUE, MUTED, RULE, Chart, set_range
from monitor.config.beam import BeamConfig
from monitor.pipeline.depth import crack_ratios
from monitor.pipeline.naming import Ruler
from monitor.pipeline.results import Sensitivity
from monitor.store.history import SD_TO_95

LEAST_LOSS_SHOWN = 5.0  # %; on a finer scale a healthy beam's scatter would look like damage
SIZE_LABEL = "Size (mm of extra beam)"


class AlongBeam(Chart):
    """The length comes with the data, since an old result keeps the beam that it was made for."""

    def _span(self, length: float) -> float:
        """Returns the axis's units in a metre."""
        ruler = Ruler.along(length)
        self.x_axis.axis_label = f"Position ({ruler.unit})"
        set_range(self.x_range, 0, length * ruler.per_metre)
        return ruler.per_metre


class LossChart(AlongBeam):
    """Stiffness loss in equal elements, with its spread where that is known."""

    def __init__(self, height: int = 190, colour: str = BLUE) -> None:
        super().__init__("", "Stiffness loss (%)", height)
        self._spread = self.layer(Quad, fill_color=BLUE, fill_alpha=0.18, line_color=None)
        self._bars = self.layer(Quad, fill_color=colour, line_color=colour, tips={"Loss": "@top{0.0} %"})

    def show(self, length: float, loss: list[float], loss_sd: list[float] | None = None) -> None:
        edges = np.linspace(0, length * self._span(length), len(loss) + 1)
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
    """The smallest crack that is detected at each place: its depth where that is known."""

    def __init__(self) -> None:
        super().__init__("", "", 200, logarithmic="y")
        self._blind = self.layer(
            VStrip, fill_color=None, line_color=None, hatch_pattern="/", hatch_color=RULE, hatch_scale=9
        )
        self._indoors = self.layer(Line, line_color=MUTED, line_width=1.5, line_dash="5 3")
        self._curve = self.layer(Line, line_color=BLUE, line_width=2, tips={"Detected": "@y{0.00}"})

    def show(self, config: BeamConfig, sensitivity: Sensitivity) -> None:
        scale, positions = self._span(config.length), np.array(sensitivity.positions_m)
        sizes, indoors = np.array(sensitivity.compliance_m), np.array(sensitivity.indoor_compliance_m)
        if depths := sensitivity.crack_ratio:
            indoor_depths = crack_ratios(config, positions, indoors) if len(indoors) else None
            sizes, indoors = 100 * np.array(depths), 100 * np.array(indoor_depths or [])
        else:
            sizes, indoors = 1000 * sizes, 1000 * indoors
        self.y_axis.axis_label = "Crack depth (%)" if depths else SIZE_LABEL
        spots = scale * np.reshape(sensitivity.blind_spots_m, (-1, 2))
        self._blind.show(x0=spots[:, 0], x1=spots[:, 1])
        self._curve.show(x=scale * positions, y=sizes)
        self._indoors.show(x=scale * positions[: len(indoors)], y=indoors)
        least = max(np.r_[sizes, indoors].min(), 1e-6)
        set_range(
            self.y_range, 0.9 * 10 ** np.floor(np.log10(least)), 110 if depths else 50 * np.median(sizes)
        )

"""The figures behind a diagnosis."""

import numpy as np
from bokeh.models import FixedTicker, Quad, Scatter, Segment, Span
from bokeh.palettes import interp_palette

from dashboards.charts.along import SIZE_LABEL, LossChart
from dashboards.charts.chart import BLUE, RED, RULE, Chart, set_range
from dashboards.charts.signals import SpectrumChart
from dashboards.modes import numbered
from dashboards.verdict import Verdict
from monitor.pipeline.naming import Ruler
from monitor.pipeline.results import BaselineSummary, Diagnosis, Fit, SiteDensity
from monitor.store.history import SD_TO_95
from sensors.arrays import FloatArray

SHADES = np.array(interp_palette(["#eaf3fa", BLUE, "#062b47"], 64))
FAINTEST = 0.003  # of the highest density; fainter bins are not drawn


class DensityChart(Chart):
    """SACOM's probability over position and size."""

    def __init__(self) -> None:
        super().__init__("", SIZE_LABEL, 260)
        self._bins = self.layer(
            Quad,
            line_color={"field": "fill_color"},  # so that a bin narrower than a pixel still shows
            tips={"Probability": "@share{0.00 %}"},
        )

    def show(self, ruler: Ruler, site: SiteDensity) -> None:
        self.x_axis.axis_label = f"Position ({ruler.unit})"
        places = ruler.per_metre * np.array(site.position_edges_m)
        sizes, shares = 1000 * np.array(site.compliance_edges_m), np.array(site.position_compliance)
        density = _relative(shares, np.outer(np.diff(places), np.diff(sizes)))
        across, up = np.nonzero(density >= FAINTEST * density.max())
        self._bins.show(
            left=places[across],
            right=places[across + 1],
            bottom=sizes[up],
            top=sizes[up + 1],
            fill_color=SHADES[(density[across, up] * (len(SHADES) - 1)).astype(int)].tolist(),
            share=shares[across, up],
        )
        for axis, edges, bins in ((self.x_range, places, across), (self.y_range, sizes, up)):
            low, high = edges[bins.min()], edges[bins.max() + 1]
            set_range(axis, max(0, low - (high - low) / 5), high + (high - low) / 5)


class WidthChart(Chart):
    """SACOM's probability over the site's width."""

    def __init__(self) -> None:
        super().__init__("", "Probability (%)", 260)
        self._bins = self.layer(
            Quad,
            bottom=0,
            fill_color=BLUE,
            line_color="white",
            tips={"Probability": "@top{0.0} %"},
        )

    def show(self, ruler: Ruler, site: SiteDensity) -> None:
        self.x_axis.axis_label = f"Width ({ruler.unit})"
        edges, percent = ruler.per_metre * np.array(site.width_edges_m), 100 * np.array(site.width)
        self._bins.show(left=edges[:-1], right=edges[1:], top=percent)
        last = np.flatnonzero(percent >= FAINTEST * percent.max())[-1]
        set_range(self.x_range, 0, min(1.5 * edges[last + 1], edges[-1]))
        set_range(self.y_range, 0, 1.1 * percent.max())


class ShiftsChart(Chart):
    """How far each frequency moved, and how far the reported damage would move it."""

    def __init__(self) -> None:
        self._ticker = FixedTicker()
        super().__init__("Mode", "Frequency shift (%)", 260, ticker=self._ticker)
        self.plot.add_layout(Span(location=0, line_color=RULE))
        self._whiskers = self.layer(Segment, line_color=BLUE, line_width=2)
        self._fitted = self.layer(
            Scatter, marker="diamond", size=18, line_color=RED, fill_color=None, line_width=1.5
        )
        self._measured = self.layer(
            Scatter, size=6, fill_color=BLUE, line_color=None, tips={"Shift": "@y{0.0000} %"}
        )

    def show(self, fit: Fit) -> None:
        numbers = [shift.number for shift in fit.shifts]
        measured, sd, fitted = 100 * np.array([(s.measured, s.sd, s.fitted) for s in fit.shifts]).T
        low, high = measured - SD_TO_95 * sd, measured + SD_TO_95 * sd
        self._whiskers.show(x0=numbers, x1=numbers, y0=low, y1=high)
        self._measured.show(x=numbers, y=measured)
        self._fitted.show(x=numbers, y=fitted)
        self._ticker.ticks = numbers
        least, most = min(*low, *fitted, 0), max(*high, *fitted, 0)
        set_range(self.x_range, min(numbers) - 0.5, max(numbers) + 0.5)
        set_range(self.y_range, least - (most - least) / 10, most + (most - least) / 10)


class EvidenceCharts:
    """All that templates/parts/evidence.html places, with two charts for each damage site."""

    def __init__(self) -> None:
        self._spectrum, self._shifts = SpectrumChart(height=260), ShiftsChart()
        self._profile = LossChart(colour=RULE)  # its side lobes must not look like findings
        self._spectrum.y_axis.axis_label = "Amplitude"  # a frequency response has a unit of its own
        self._sites: dict[int, tuple[DensityChart, WidthChart]] = {}
        self.by_name: dict[str, Chart] = {
            "fitted": self._spectrum, "profile": self._profile, "shifts": self._shifts,
        }  # fmt: skip

    def show(
        self, length: float, diagnosis: Diagnosis, verdict: Verdict, baseline: BaselineSummary
    ) -> set[str]:
        """Returns the names of the charts that have something to show, and that agree with the verdict."""
        shown: list[Chart] = []
        if diagnosis.spectrum and diagnosis.spectrum.measured:
            self._spectrum.show(diagnosis.spectrum, numbered(verdict.modes, baseline), verdict.other_peaks)
            shown.append(self._spectrum)
        if diagnosis.profile and verdict.placed:
            self._profile.show(length, diagnosis.profile.loss)
            shown.append(self._profile)
        if diagnosis.fit and diagnosis.fit.shifts and verdict.damage:
            self._shifts.show(diagnosis.fit)
            shown.append(self._shifts)
        for number, (site, densities) in enumerate(zip(verdict.damage, diagnosis.densities, strict=False)):
            if site in verdict.placed:
                for chart in self._charts_of(number):
                    chart.show(Ruler.along(length), densities)
                    shown.append(chart)
        return {name for name, chart in self.by_name.items() if chart in shown}

    def _charts_of(self, site: int) -> tuple[DensityChart, WidthChart]:
        if site not in self._sites:
            density, width = self._sites[site] = DensityChart(), WidthChart()
            self.by_name |= {f"density{site}": density, f"width{site}": width}
        return self._sites[site]


def _relative(shares: FloatArray, areas: FloatArray) -> FloatArray:
    """Density, with 1 at its peak."""
    density = np.divide(shares, areas, out=np.zeros_like(areas), where=areas > 0)
    return np.asarray(density / (density.max() or 1))

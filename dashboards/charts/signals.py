"""Figures of the samples themselves."""

from collections import deque

import numpy as np
from bokeh.models import FixedTicker, Line, MultiLine, Segment

from dashboards.charts.chart import BLUE, MUTED, RED, RULE, Chart, set_range
from monitor.pipeline.results import Mode, Spectrum
from sensors.arrays import FloatArray

TRACE_COLUMNS = 250  # about one a pixel; each holds its least and its greatest sample
SPECTRUM_POINTS = 700
MOST_TRACES = 12
MOST_DECADES = 6


class TracesChart(Chart):
    """Each sensor in a lane of its own, all on one scale."""

    def __init__(self, sensors: int) -> None:
        super().__init__("Time before the newest sample (s)", "Sensor")
        self._shown = np.unique(np.linspace(0, sensors - 1, min(sensors, MOST_TRACES)).round().astype(int))
        lanes = [-lane for lane in range(len(self._shown))]
        self.y_axis.ticker = FixedTicker(ticks=lanes)
        self.y_axis.major_label_overrides = {-lane: str(i + 1) for lane, i in enumerate(self._shown)}
        set_range(self.y_range, 0.35 - len(lanes), 0.65)
        self.peak = 1.0  # m/s² either side of a lane's middle
        self._lines = self.layer(MultiLine)

    def show(self, samples: FloatArray, rate: float, seconds: float, faulty: set[int]) -> None:
        swing = samples[:, self._shown] - samples[:, self._shown].mean(axis=0)
        sound = [sensor not in faulty for sensor in self._shown]
        peak = _round_up(np.abs(swing[:, sound] if any(sound) else swing).max())
        times = (np.arange(len(swing)) - len(swing)) / rate
        if len(swing) > 2 * TRACE_COLUMNS:
            starts = np.linspace(0, len(swing), TRACE_COLUMNS, endpoint=False).astype(int)
            extremes = [np.minimum.reduceat(swing, starts), np.maximum.reduceat(swing, starts)]
            times, swing = np.repeat(times[starts], 2), np.stack(extremes, 1).reshape(2 * len(starts), -1)
        lanes = np.clip(swing / (2 * peak), -0.5, 0.5) - np.arange(len(self._shown))
        self._lines.show(
            xs=[times.astype("f4")] * len(self._shown),
            ys=list(lanes.T.astype("f4")),
            line_color=[BLUE if is_sound else RULE for is_sound in sound],
        )
        self.peak = peak
        set_range(self.x_range, -seconds, 0)


class SpectrumChart(Chart):
    """The measured spectrum, the fitted one if there is one, and the modes by number."""

    def __init__(self, height: int = 230, steady_for: int = 1) -> None:
        """The scale holds the last `steady_for` spectra, so that it does not jump with each."""
        self._bounds: deque[tuple[float, float]] = deque(maxlen=steady_for)
        super().__init__("Frequency (Hz)", "Amplitude (m/s²/√Hz)", height, logarithmic=True)
        self._marks = self.layer(Segment, line_color=MUTED, line_dash="2 3")
        self._numbers = self.labels(text_align="center", text_baseline="bottom", y_offset=-3)
        self._measured = self.layer(Line, line_color=BLUE, tips={"Frequency": "@x{0.00} Hz"})
        self._fitted = self.layer(Line, line_color=RED, line_width=1.5, line_dash="5 3")

    def show(self, spectrum: Spectrum, modes: list[Mode]) -> None:
        frequencies, measured = np.array(spectrum.frequency_hz), np.array(spectrum.measured)
        starts = np.arange(0, len(frequencies), -(-len(frequencies) // SPECTRUM_POINTS))
        top = 10 ** np.ceil(np.log10(max(measured.max(), 1e-12)))
        bottom = 10 ** np.floor(
            np.log10(np.clip(np.quantile(measured, 0.02), top / 10**MOST_DECADES, top / 10))
        )
        self._bounds.append((bottom, top))
        bottom, top = np.min(self._bounds), np.max(self._bounds)
        for layer, amplitudes in ((self._measured, measured), (self._fitted, np.array(spectrum.fitted))):
            peaks = np.maximum.reduceat(amplitudes, starts).clip(bottom) if len(amplitudes) else amplitudes
            layer.show(x=frequencies[starts][: len(peaks)].astype("f4"), y=peaks.astype("f4"))
        at = [mode.frequency_hz for mode in modes]
        self._marks.show(x0=at, x1=at, y0=[bottom] * len(at), y1=[top] * len(at))
        self._numbers.show(x=at, y=[top] * len(at), text=[str(m.number or "") for m in modes])
        set_range(self.x_range, -0.015 * frequencies[-1], frequencies[-1])
        set_range(self.y_range, bottom, top * (top / bottom) ** 0.1)


def spectrum_of(samples: FloatArray, rate: float) -> Spectrum:
    """For the eye only: one tapered transform, as the root mean square over the sensors."""
    taper = np.hanning(len(samples) + 2)[1:-1]
    transform = np.fft.rfft((samples - samples.mean(axis=0)) * taper[:, None], axis=0)
    density = np.sqrt(2 * np.mean(np.abs(transform) ** 2, axis=1) / (rate * taper @ taper))
    return Spectrum(np.fft.rfftfreq(len(samples), 1 / rate).tolist(), density.tolist(), fitted=[])


def _round_up(value: float) -> float:
    """To one of a few steps a decade, so that the scale seldom changes."""
    decade = 10 ** np.floor(np.log10(value or 1))
    return float(
        decade * next(step for step in (1, 1.5, 2, 3, 5, 7, 10) if value <= decade * step * (1 + 1e-9))
    )

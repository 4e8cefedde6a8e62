"""One beam, live."""

from collections.abc import Mapping

import numpy as np

from dashboards.charts.along import LossChart, SensitivityChart
from dashboards.charts.history import StatisticChart, time_ticker
from dashboards.charts.signals import SpectrumChart, TracesChart, spectrum_of
from dashboards.pages.page import Page
from dashboards.pages.site import Site
from dashboards.situation import Situation
from dashboards.wording import STATE_LABELS
from monitor.store.views.results import recent_statistics
from monitor.store.views.samples import latest_samples
from monitor.store.views.trends import Band, Trends

LIVE_SAMPLES = 4096  # 8 s of the paper's beam; a faster or slower one is sampled in proportion
FEWEST_SAMPLES = 16
RECENT_READINGS = 60
STEADY_SPECTRA = 100


class BeamPage(Page):
    view = "beam"

    def __init__(self, site: Site, query: Mapping[str, str], loss_height: int = 190) -> None:
        super().__init__(site, query)
        self._loss, self._sensitivity = LossChart(self.beam, loss_height), SensitivityChart(self.beam)
        self._traces, self._spectrum = (
            TracesChart(len(self.beam.sensors)),
            SpectrumChart(steady_for=STEADY_SPECTRA),
        )
        self._statistic = StatisticChart(self.beam.alarm_threshold, time_ticker())
        self.charts = {
            "loss": self._loss, "traces": self._traces, "spectrum": self._spectrum,
            "statistic": self._statistic, "sensitivity": self._sensitivity,
        }  # fmt: skip

    def look(self) -> dict[str, object]:
        now = Situation.at(self.store, self.beam)
        status = now.glance.status
        if self.has_changed("baseline", now.baseline):
            self.shown -= {"loss", "sensitivity"}
            if now.baseline:
                self._sensitivity.show(now.baseline.sensitivity)
                self.shown.add("sensitivity")
        if self.has_changed("reading", (status.reading, now.baseline)):
            self._show_reading(now)
        if self.has_changed("samples", (status.samples_stored, status.reading)):
            self._show_samples(now)
        return {"situation": now, "peak": self._traces.peak, "headline": STATE_LABELS[now.verdict.state]}

    def _show_reading(self, now: Situation) -> None:
        if now.reading and now.reading.estimate:
            self._loss.show(now.reading.estimate.loss, now.reading.estimate.loss_sd)
            self.shown.add("loss")
        if recent := recent_statistics(self.store, self.beam.name, RECENT_READINGS):
            times, values = np.array(recent).T
            band = Band(times, values, values, values)
            self._statistic.show(Trends(times.min(), times.max(), {}, [], []), {0: band})
            self.shown.add("statistic")

    def _show_samples(self, now: Situation) -> None:
        if not (latest := latest_samples(self.store, self.beam.name, LIVE_SAMPLES)):
            return
        samples, rate = latest
        if len(samples) < FEWEST_SAMPLES or samples.shape[1] != len(self.beam.sensors):
            return
        places = {fault.position_m for fault in now.verdict.sensor_faults}
        faulty = {index for index, position in enumerate(self.beam.sensors) if position in places}
        self._traces.show(samples, rate, LIVE_SAMPLES / rate, faulty)
        self._spectrum.show(spectrum_of(samples, rate), now.verdict.modes)
        self.shown |= {"traces", "spectrum"}

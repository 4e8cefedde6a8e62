"""One beam, live."""

from collections.abc import Mapping

import numpy as np

from dashboards.charts.along import LossChart, SensitivityChart
from dashboards.charts.signals import SpectrumChart, TracesChart
from dashboards.charts.timeline import StatisticChart, Timeline
from dashboards.modes import numbered
from dashboards.pages.page import Page
from dashboards.pages.site import Site
from dashboards.situation import Situation
from dashboards.wording import STATE_LABELS
from monitor.pipeline.naming import sensor_index
from monitor.store.views.results import JudgedSpectrum, judged_spectrum, recent_statistics
from monitor.store.views.samples import latest_samples
from monitor.store.views.trends import Band, Trends

LIVE_SAMPLES = 4096  # 8 s of the paper's beam; a faster or slower one is sampled in proportion
FEWEST_SAMPLES = 16
RECENT_READINGS = 60
STEADY_SPECTRA = 20


class BeamPage(Page):
    view = "beam"

    def __init__(self, site: Site, query: Mapping[str, str], loss_height: int = 190) -> None:
        super().__init__(site, query)
        self._loss, self._sensitivity = LossChart(loss_height), SensitivityChart()
        self._traces, self._spectrum = TracesChart(), SpectrumChart(steady_for=STEADY_SPECTRA)
        self._statistic = StatisticChart(self.beam.alarm_threshold, Timeline())
        self._judged: JudgedSpectrum | None = None
        self.charts = {"traces": self._traces, "spectrum": self._spectrum, "statistic": self._statistic}
        if self.beam.has_model:
            self.charts |= {"loss": self._loss, "sensitivity": self._sensitivity}

    def look(self) -> dict[str, object]:
        now = Situation.at(self.store, self.beam)
        status = now.glance.status
        if self.has_changed("baseline", status.baseline):
            self._show_sensitivity(now)
        if self.has_changed("loss", (now.verdict.loss, now.verdict.loss_sd)):
            self._show_loss(now)
        if self.has_changed("reading", status.reading):
            self._show_statistic()
            self._show_spectrum(now)
        if self.has_changed("samples", (status.samples_stored, status.reading)):
            self._show_samples(now)
        headline = STATE_LABELS[now.verdict.state]
        return {"situation": now, "peak": self._traces.peak, "judged": self._judged, "headline": headline}

    def _show_sensitivity(self, now: Situation) -> None:
        self.shown.discard("sensitivity")
        if self.beam.has_model and now.baseline and now.baseline.sensitivity.compliance_m:
            self._sensitivity.show(self.beam, now.baseline.sensitivity)
            self.shown.add("sensitivity")

    def _show_loss(self, now: Situation) -> None:
        self.shown.discard("loss")
        if self.beam.has_model and now.verdict.loss:
            self._loss.show(self.beam.length, now.verdict.loss, now.verdict.loss_sd)
            self.shown.add("loss")

    def _show_statistic(self) -> None:
        if recent := recent_statistics(self.store, self.beam.name, RECENT_READINGS):
            times, values = np.array(recent).T
            band = Band(times, values, values, values)
            self._statistic.show(Trends(times.min(), times.max(), {}, [], []), {0: band})
            self.shown.add("statistic")

    def _show_spectrum(self, now: Situation) -> None:
        judged = judged_spectrum(self.store, self.beam.name)
        if judged and judged.spectrum and judged.spectrum.measured:
            self._judged = judged
            self._spectrum.show(
                judged.spectrum, numbered(now.verdict.modes, now.baseline), judged.other_peaks
            )
            self.shown.add("spectrum")

    def _show_samples(self, now: Situation) -> None:
        latest = latest_samples(self.store, self.beam.name, LIVE_SAMPLES)
        if latest and len(latest[0]) >= FEWEST_SAMPLES:
            samples, rate = latest
            faulty = {sensor_index(self.beam, fault) for fault in now.verdict.sensor_faults}
            self._traces.show(samples, rate, faulty)
            self.shown.add("traces")

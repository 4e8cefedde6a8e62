"""Trends, with the names and units in which a person reads them: from the store, or from tracked records."""

import csv
import io
import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from dashboards.modes import mode_number, watched_modes
from dashboards.verdict import ALARMING
from dashboards.wording import LAST_SECOND, digits
from monitor.beam.damage import stiffness_loss
from monitor.config.beam import BeamConfig
from monitor.pipeline.depth import crack_ratios, loss_length
from monitor.pipeline.results import BaselineSummary, Reading, Tracked
from monitor.store.history import SD_TO_95, UNNUMBERED, reading_points, series_number
from monitor.store.views import results
from monitor.store.views.beams import status
from monitor.store.views.trends import POINTS, Band, Row, Trends, bands_of, extent, trends
from sensors.arrays import FloatArray

FINE_POINTS = 4000  # of a download, and of a report, which is zoomed without a store to ask for more


@dataclass(frozen=True)
class ModeSeries:
    number: int  # in the trends
    rank: int  # from 1; it decides the colour
    label: str  # "3", or "190 Hz" for a mode without a number
    baseline_hz: float

    @property
    def name(self) -> str:
        return f"Mode {self.label}" if self.label.isdigit() else self.label


@dataclass(frozen=True, eq=False)
class History:
    config: BeamConfig
    baseline: BaselineSummary | None
    trends: Trends
    is_dated: bool = True  # if not, a time is the record's number

    @classmethod
    def stored(
        cls, store: sqlite3.Connection, config: BeamConfig, start: float | None = None,
        end: float | None = None, points: int = POINTS,
    ) -> "History | None":  # fmt: skip
        """From the first record to the latest, unless told otherwise. None before there is any."""
        if not (known := extent(store, config.name)):
            return None
        start, end = sorted((known[0] if start is None else start, known[1] if end is None else end))
        baseline = results.baseline(store, status(store, config.name).baseline)
        return cls(config, baseline, trends(store, config.name, start, end, points=points))

    @classmethod
    def of_records(
        cls, config: BeamConfig, baseline: BaselineSummary, records: Sequence[Tracked]
    ) -> "History":
        """Records without a date are left out where most have one."""
        dated = [record for record in records if record.time is not None]
        is_dated = 2 * len(dated) > len(records) and len({record.time for record in dated}) > 1
        timed = [(r.time or 0.0, r) for r in dated] if is_dated else list(enumerate(records, start=1))
        start, end = min(time for time, _ in timed), max(time for time, _ in timed)
        alarms, was_alarming = [], False
        for time, record in timed:
            if record.state in ALARMING and not was_alarming:
                alarms.append(float(time))
            was_alarming = record.state in ALARMING or (was_alarming and record.state != "healthy")
        rows = (row for time, record in timed for row in _rows(time, record))
        bands = bands_of(rows, start, end, FINE_POINTS)
        return cls(config, baseline, Trends(start, end, bands, alarms, []), is_dated)

    @cached_property
    def modes(self) -> list[ModeSeries]:
        """The lowest first. One that the baseline does not know is measured from its own first value."""
        known = {series_number(m): m for m in watched_modes(self.baseline)} if self.baseline else {}
        found = []
        for number, band in self.of("frequency_hz").items():
            mode = known.get(number)
            hertz = mode.frequency_hz if mode else float(band.mean[0])
            counted = mode_number(mode, self.baseline) if mode else number < UNNUMBERED and number
            found.append((hertz, number, str(counted or f"{digits(hertz)} Hz")))
        return [ModeSeries(n, rank, label, hz) for rank, (hz, n, label) in enumerate(sorted(found), start=1)]

    def of(self, quantity: str) -> dict[int, Band]:
        return self.trends.bands.get(quantity, {})

    @cached_property
    def places(self) -> dict[int, float]:
        """Of each site, as last seen."""
        return {number: float(band.mean[-1]) for number, band in self.of("position_m").items()}

    @cached_property
    def sizes(self) -> dict[int, Band]:
        """Each site's compliance: record by record where that was kept, or else as diagnosed."""
        sizes = self.of("compliance_m") | self.of("record_compliance_m")
        return {number: band for number, band in sizes.items() if number in self.places}

    @cached_property
    def severities(self) -> tuple[str, dict[int, Band]]:
        """Each site's "depth" as an open crack where that is known, or else its "stiffness_loss"."""
        if not self.config.has_model:
            return "stiffness_loss", {}
        has_depth = all(crack_ratios(self.config, np.array([at]), np.zeros(1)) for at in self.places.values())

        def share(site: int, compliances: FloatArray) -> FloatArray:
            place, compliances = self.places[site], compliances.clip(0)
            if has_depth:
                return np.array(crack_ratios(self.config, np.full(len(compliances), place), compliances))
            return stiffness_loss(compliances, loss_length(self.config, place))

        return "depth" if has_depth else "stiffness_loss", {
            n: replace(band, mean=share(n, band.mean), low=share(n, band.low), high=share(n, band.high))
            for n, band in self.sizes.items()
        }

    def as_csv(self) -> str:
        """One row for each time. No cell holds a user's text."""
        kind, severities = self.severities
        columns: dict[str, Band] = {}
        for quantity, stem in (("frequency_hz", "f"), ("damping_ratio", "damping_ratio_")):
            for mode in self.modes:
                name = mode.label if mode.label.isdigit() else f"_at_{mode.baseline_hz:.5g}_hz"
                if band := self.of(quantity).get(mode.number):
                    columns[(stem + name).replace("__", "_")] = band
        columns |= {name: band for name in ("temperature", "statistic") for band in self.of(name).values()}
        for name, bands in (
            ("position_m", self.of("position_m")),
            ("compliance_m", self.sizes),
            (f"{kind}_ratio", severities),
        ):
            columns |= {f"site{number}_{name}": band for number, band in bands.items()}
        cells: dict[float, dict[str, str]] = defaultdict(dict)
        for name, band in columns.items():
            for time, value in zip(band.time.round(3).tolist(), band.mean.tolist(), strict=True):
                cells[time][name] = f"{value:.9g}"
        text, first = io.StringIO(), "time" if self.is_dated else "record"
        writer = csv.DictWriter(text, [first, *columns], lineterminator="\n")
        writer.writeheader()
        writer.writerows({first: self._stamp(time)} | cells[time] for time in sorted(cells))
        return text.getvalue()

    def _stamp(self, time: float) -> str:
        if not self.is_dated:
            return f"{time:.0f}"
        return datetime.fromtimestamp(min(max(time, 1e5), LAST_SECOND)).astimezone().isoformat()


def _rows(time: float, record: Tracked) -> Iterator[Row]:
    reading = Reading(
        time, 0, 0, record.state, "", record.modes, temperature=record.temperature, statistic=record.statistic
    )
    for quantity, number, value, low, high in reading_points(reading):
        yield quantity, number, time, value, low, high
    if not record.damage:
        return
    for number, site in enumerate(record.sites, start=1):
        size, reach = site.compliance_m, SD_TO_95 * site.compliance_sd_m
        yield "compliance_m", number, time, size, size - reach, size + reach
        yield "position_m", number, time, site.position_m, site.position_m, site.position_m

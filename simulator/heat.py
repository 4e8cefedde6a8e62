"""What the beam remembers of the weather: its heat, the ice on it, and how far its bearing has slid.

The heat balance is lag dT/dt = air + sun - T + diffusivity lag d²T/dx², with insulated ends.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from monitor.config.simulation import Weather
from sensors.arrays import FloatArray
from simulator import sky

CELLS = 100  # equal stretches of the beam, each at one temperature
STEPS = 144  # a day
RUN_UP_DAYS = 10  # before the first record, so that it does not start from nothing
DIFFUSIVITY = 1.35e-5  # m²/s, of steel
# Stefan's law: ice grows as the root of the degree-seconds of frost. These freeze 0.1 m of wet surfacing.
FROZEN_THROUGH = 1.25e5  # K s


@dataclass(frozen=True)
class Site:
    """All that the history depends on."""

    weather: Weather
    seed: int
    start: float  # s from New Year
    length: float
    lag: float
    temperature: float
    season_kelvin: float
    season_seconds: float
    play_kelvin: float  # the warming that makes the bearing slide; infinite without one


@dataclass(frozen=True)
class Memory:
    """Each array has one row a time."""

    warming: FloatArray  # (time, cell): kelvin above the mean temperature and its season
    freezing: FloatArray  # (time, cell): degree-seconds of frost, over those that freeze it through
    neutral: FloatArray  # (time, 1): the beam's temperature at which the bearing would carry no force


def remembered(site: Site, times: FloatArray) -> Memory:
    """At seconds from the start."""
    steps = (times / sky.DAY + RUN_UP_DAYS) * STEPS
    days, within = np.divmod(steps.astype(int), STEPS)
    rows, share = np.empty((len(times), 2 * CELLS + 1)), (steps % 1)[:, None]
    for day in np.unique(days):
        now = days == day
        states = _history(site).day(int(day))
        rows[now] = (1 - share[now]) * states[within[now]] + share[now] * states[within[now] + 1]
    return Memory(*np.split(rows, [CELLS, 2 * CELLS], axis=1))


class _History:
    """Keeps each day's first state, from which that day can be run again."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._mornings = [np.append(np.zeros(2 * CELLS), site.temperature)]
        self._latest = -1, np.empty(0)

    def day(self, wanted: int) -> FloatArray:
        if self._latest[0] != wanted:
            for day in range(min(wanted, len(self._mornings) - 1), wanted + 1):
                self._latest = day, _run_day(self._site, day, self._mornings[day])
                self._mornings[day + 1 : day + 2] = [self._latest[1][-1].copy()]
        return self._latest[1]


_history = lru_cache(maxsize=8)(_History)


def _run_day(site: Site, day: int, morning: FloatArray) -> FloatArray:
    """(step, state), from this morning to the next."""
    step, edges = sky.DAY / STEPS, np.linspace(0, site.length, CELLS + 1)
    ends = (day - RUN_UP_DAYS) * sky.DAY + step * np.arange(1, STEPS + 1)
    middles = site.start + ends - step / 2
    sun = site.weather.sun_kelvin * sky.sunshine(site.weather, site.seed, middles, edges)
    # Each cosine along the beam relaxes on its own, and exactly, towards its part of the heating.
    rates = 1 / site.lag + DIFFUSIVITY * (np.pi * np.arange(CELLS) / site.length) ** 2
    cosines = fft.dct(sky.air(site.weather, site.seed, middles)[:, None] + sun) / (rates * site.lag)
    before, left = fft.dct(morning[:CELLS]), np.exp(-rates * step)
    for now in cosines:
        now += left * (before - now)
        before = now
    warming = fft.idct(cosines)
    season = site.season_kelvin * np.sin(2 * np.pi * ends / site.season_seconds)
    celsius = site.temperature + season[:, None] + warming

    freezing, before = -celsius * step / FROZEN_THROUGH, morning[CELLS:-1]
    for now in freezing:
        now[:] = before = np.minimum(np.maximum(before + now, 0), 1)
    neutral = [morning[-1]]
    for mean in celsius.mean(axis=1).tolist():
        neutral.append(min(max(neutral[-1], mean - site.play_kelvin), mean + site.play_kelvin))
    return np.vstack([morning, np.column_stack([warming, freezing, neutral[1:]])])

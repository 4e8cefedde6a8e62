"""The forecast alone, on made-up histories of a site's size."""

from collections.abc import Iterator

import numpy as np

from benchmarks.forecast.lives import Life, weather
from benchmarks.reference import BEAM, POSITION, configure
from monitor.pipeline.growth import Growth, follow_growth
from monitor.pipeline.results import Forecast, SiteSize

SCALE_SD = 0.05  # common to all of a history's sizes
STRAYS = 0.005  # the share of records whose size is wrong by up to a factor of two


def from_sizes(life: Life, random: np.random.Generator) -> Iterator[Forecast | None]:
    """The error is 2 to 20 % of the first size, and is stated too small or too large by up to half."""
    config = configure(BEAM | {"limit": {"compliance_m": life.limit}})
    sd = life.sizes[0] * np.exp(random.uniform(np.log(0.02), np.log(0.2)))
    sizes = life.sizes * np.exp(random.normal(0, SCALE_SD)) + sd * weather(life.times, random)
    sizes *= np.where(random.random(len(sizes)) < STRAYS, 2 ** random.uniform(-1, 1, len(sizes)), 1)
    stated, growth = sd * 1.5 ** random.uniform(-1, 1), Growth()
    for record, (time, size) in enumerate(zip(life.times.tolist(), sizes.tolist(), strict=True), start=1):
        site = SiteSize(POSITION + random.normal(0, 0.02), size, stated)
        growth, forecast = follow_growth(config, growth, record, time, [site])
        yield forecast

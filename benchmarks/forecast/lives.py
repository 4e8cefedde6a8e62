"""True lives of cracks, and errors that behave like weather. None of this is the forecast's own model."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from monitor.beam.cracks import crack_compliance
from sensors.arrays import FloatArray

HEIGHT = 0.005  # of the reference beam, in m
START = 1.75e9
DAY = 86400.0
LAWS = ("steady", "steady in depth", "exponential", "Paris's law")
AT_REST = "no growth"


@dataclass(frozen=True)
class Life:
    """The first half of a crack's life."""

    times: FloatArray
    sizes: FloatArray  # compliance, in m
    limit: float
    seconds: float  # from the first time until the limit


def half_life(law: str, records: int, random: np.random.Generator) -> Life:
    """From a depth of 12 to 30 % to one of 45 to 65 %, in 20 days to 3 years."""
    seconds = DAY * np.exp(random.uniform(np.log(20), np.log(1100)))
    depths = np.linspace(random.uniform(0.12, 0.3), random.uniform(0.45, 0.65), 400)
    sizes, shares = crack_compliance(depths, HEIGHT), np.linspace(0, 0.5, records)
    # A crack's energy release rate is the slope of its compliance, and ΔK is the root of that.
    paris = np.cumsum(np.gradient(sizes) ** (-random.uniform(2.5, 4) / 2))
    ages = {"steady": sizes, "steady in depth": depths, "exponential": np.log(sizes), "Paris's law": paris}
    if law == AT_REST:
        seen = np.full(records, random.uniform(sizes[0], sizes[-1] / 2))
    else:
        seen = np.interp(shares, (ages[law] - ages[law][0]) / np.ptp(ages[law]), sizes)
    return Life(START + shares * seconds, seen, float(sizes[-1]), seconds)


def wandering(times: FloatArray, seconds: float, random: np.random.Generator) -> FloatArray:
    """Of unit variance, and correlated over that many seconds. The times are evenly spaced."""
    kept = np.exp(-(times[1] - times[0]) / seconds)
    kicks = random.normal(size=len(times))
    kicks[1:] *= np.sqrt(1 - kept**2)
    return np.asarray(lfilter([1], [1, -kept], kicks))


def weather(times: FloatArray, random: np.random.Generator) -> FloatArray:
    """Of about unit variance: noise, hours, days, the daily round and the seasons, in random shares."""
    daily, yearly = (
        np.sqrt(2) * np.sin(2 * np.pi * (times / period + random.uniform())) for period in (DAY, 365 * DAY)
    )
    parts = [
        random.normal(size=len(times)), wandering(times, 6 * 3600, random), wandering(times, 4 * DAY, random),
        daily, yearly,
    ]  # fmt: skip
    return np.asarray(np.sqrt(random.dirichlet([1.5, 1, 1, 1, 0.4])) @ parts)

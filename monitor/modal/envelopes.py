"""How one peak's amplitude and phase go through a record, which tells what its spectrum cannot."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import ifft, next_fast_len

from monitor.modal.power import A, power_of
from sensors.arrays import ComplexArray, FloatArray

STEPS = 32  # in which a record is followed
ENDS = 0.04  # of a band's signal, at each end, is bent by the taper or by the other end
EVEN_POWER = 0.25  # variance of the power over its mean squared; a randomly driven mode has 1
ROUND_STEPS = 0.15  # steps of amplitude over steps of phase, squared; a randomly driven mode has 1
LEAST_DAMPING_RATIO = 1e-4  # that the steps of a mode's amplitude may imply
LIFE = 3.0  # time constants over which a mode's phase can be followed


@dataclass(frozen=True)
class Glide:
    """Changes from the fitted frequency, in radians a record."""

    first: float
    last: float
    sd: float  # of their difference
    amplitude: float  # at which the fitted frequency holds, as a share of the first


def band_signal(
    transform: ComplexArray, direction: ComplexArray | FloatArray, centre: int, reach: int
) -> ComplexArray:
    """The sum of the bins within `reach`, at equal steps through the record, with bin `centre` held still.

    `transform` is (bin, sensor), and is taken along `direction`.
    """
    low, high = max(centre - reach, 1), min(centre + reach + 1, len(transform))
    band = np.zeros(next_fast_len(2 * reach + 1), transform.dtype)
    along = transform[low:high] @ direction.conj().astype(transform.dtype)
    band[np.arange(low, low + len(along)) - centre] = along
    return np.asarray(ifft(band, norm="forward"))


def is_steady_tone(motion: ComplexArray, cycles: float) -> bool:
    """A random load moves a mode's amplitude as much as its phase. A tone may wander, but keeps its size."""
    motion = _inner(motion)
    power, lag = power_of(motion), len(motion) // STEPS + 1
    if len(motion) < STEPS // 2 or not power.all() or power.var() > EVEN_POWER * power.mean() ** 2:
        return False
    turns = motion[lag:] / motion[:-lag]
    steps = np.log(turns / turns.mean())
    damping_ratio = steps.real.var() * len(motion) / lag / (2 * np.pi * cycles)
    return bool(steps.real.var() < ROUND_STEPS * steps.imag.var() or damping_ratio < LEAST_DAMPING_RATIO)


def dies_away(motion: ComplexArray) -> bool:
    """Whether the amplitude falls by more than its own unevenness could feign."""
    size = np.abs(_inner(motion))
    quarters = np.array([part.mean() for part in np.array_split(size, 4)])
    return bool(
        quarters[0] - quarters[2:].max()
        > 3 * np.diff(size).std() / np.sqrt(len(size) / 4) + max(np.diff(quarters).max(), 0)
    )


def glide(motion: ComplexArray, fitted: ComplexArray, decay: float) -> Glide | None:
    """A frequency that is linear in the amplitude, from how the motion's phase leaves the fit's.

    `decay` is in time constants a record. None where the mode is over too soon to tell.
    """
    times = _inner(np.arange(len(motion)) / len(motion), min(1.0, LIFE / decay))
    if len(times) < 8:
        return None
    kept = np.round(times * len(motion)).astype(int)
    amplitude = np.exp(-decay * times)
    terms = np.stack([np.ones(len(times)), times, -np.expm1(-decay * times) / decay]) * amplitude
    phase = np.unwrap(np.angle(motion[kept] * fitted[kept].conj())) * amplitude
    solver = np.linalg.pinv(terms.T)
    _, steady, by_amplitude = solution = solver @ phase
    scatter = np.linalg.norm(phase - solution @ terms) / np.sqrt(len(times) - 3)
    return Glide(
        steady + by_amplitude,
        steady + by_amplitude * amplitude[-1],
        float(scatter * np.linalg.norm(solver[2]) * (1 - amplitude[-1])),
        float(np.clip(-steady / (by_amplitude or 1.0), amplitude[-1], 1)),
    )


def _inner(values: A, share: float = 1.0) -> A:
    """The first `share` of them, without its ends."""
    count = round(share * len(values))
    ends = int(np.ceil(ENDS * count))
    return values[ends : count - ends]

"""Learns the climate, the weather that physics does not foretell, from all of the baseline's records."""

from dataclasses import replace

import numpy as np

from monitor.baseline.climate import KELVIN, Climate, shared_shift, wildness
from monitor.baseline.gaussians import symmetric_root
from monitor.baseline.noise import Shifts
from monitor.baseline.regimes import learn_regimes
from monitor.baseline.weather import Weather
from sensors.arrays import FloatArray, IntArray

READING_SD = 0.3  # kelvin
MISSING = 1.0  # the variance of a value that a record lacks
RARE = 0.001  # share of the baseline's records that are too wild to be allowed for
BLOCK = 8  # records, over which the share of the scatter that persists is measured
UNPROVEN_BLOCKS = 5  # all of it is taken to persist, with the weight of so many blocks

Healthy = tuple[IntArray, Shifts, float | None]  # a record's tracks, their shifts, and its reading


def learn_climate(weather: Weather, records: list[Healthy], record_sd: FloatArray, uneven: float) -> Climate:
    """The records are in the order of time. Readings count where at least half of them have one."""
    modes, slope = len(record_sd), weather.shift_per_kelvin
    readings = np.array([np.nan if reading is None else reading for *_, reading in records])
    is_read = np.isfinite(readings) & (np.isfinite(readings).mean() >= 0.5)
    read = readings[is_read]
    values = np.zeros((len(records), modes + 1))
    noise = np.tile(MISSING * np.eye(modes + 1), (len(records), 1, 1))
    for row, (tracks, shifts, _) in enumerate(records):
        values[row, tracks], noise[row, tracks[:, None], tracks] = shifts.values, shifts.noise
    variances = np.diagonal(noise, axis1=1, axis2=2)[:, :-1]
    if len(read):
        values[is_read, -1], noise[is_read, -1, -1] = (
            (read - read.mean()) * KELVIN,
            (READING_SD * KELVIN) ** 2,
        )
        kelvin_sd = read.std()
    else:  # the steadiest mode is the best thermometer
        kelvin_sd = np.std(values[:, :-1], axis=0, where=variances < MISSING).min() / (abs(slope) + 1e-9)

    # The material follows the temperature, all modes move together besides, and each scatters on its own.
    law = np.append(np.full(modes, slope / KELVIN), 1.0) * is_read.any()
    common = (
        np.average(values[:, :-1], axis=1, weights=1 / (record_sd**2 + variances)) - law[0] * values[:, -1]
    )
    together = (np.var(values[:, -1]) + KELVIN**2) * np.outer(law, law)
    together[:-1, :-1] += np.var(common)
    regimes = learn_regimes(values, noise, together, np.append(record_sd**2, 1e-3 * KELVIN**2))

    shared = [shared_shift(shifts.values) for _, shifts, _ in records]
    climate = Climate(
        weather=weather.after_seeing(len(records), float(kelvin_sd)),
        regimes=regimes,
        mean_errors=np.zeros_like(regimes.covariances[:, :-1, :-1]),
        persistence=np.eye(modes),
        uneven=uneven,
        common_shifts=(min(shared), max(shared)),
        temperature=float(read.mean()) if len(read) else None,
        temperatures=(float(read.min()), float(read.max())) if len(read) else None,
    )
    usual_noise = np.diag(np.nanmedian(np.where(variances < MISSING, variances, np.nan), axis=0))
    mean_errors = (climate.scatters[len(read) > 0][0] + usual_noise) / regimes.records[:, None, None]
    return _with_habits(replace(climate, mean_errors=mean_errors), records)


def _with_habits(climate: Climate, records: list[Healthy]) -> Climate:
    """How far the baseline's own records stray, and how much of that is left in means of consecutive ones."""
    modes, block = len(climate.persistence), min(BLOCK, len(records) // 5)
    if block < 2:
        return climate
    whitened, share, strays = np.zeros((len(records), modes)), 0.0, []
    for row, (tracks, shifts, reading) in enumerate(records):
        expected = climate.expect(tracks, shifts, reading, 0 * shifts.noise)
        away, total = shifts.values - expected.mean, expected.covariance + shifts.noise
        whitener = symmetric_root(total, -0.5)
        strays.append(wildness(away, total))
        whitened[row, tracks] = whitener @ away / np.sqrt(strays[-1])
        share += np.trace(whitener @ expected.covariance @ whitener) / whitened.size
    means = np.lib.stride_tricks.sliding_window_view(whitened, block, axis=0).mean(axis=-1)
    lagged = (block * means.T @ means / len(means) - whitened.T @ whitened / len(whitened)) / (block - 1)
    measured, directions = np.linalg.eigh(lagged / share)
    blocks = len(records) / block
    shares = (blocks * np.clip(measured, 0, 1) + UNPROVEN_BLOCKS) / (blocks + UNPROVEN_BLOCKS)
    wildest = float(np.quantile(strays, 1 - RARE))
    return replace(climate, persistence=directions * shares @ directions.T, wildest=wildest)

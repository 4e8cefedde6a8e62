"""The noise within a record: from its windows to one shift for each mode, with its covariance.

The paper pools a sample covariance over all its cases. Live there may be only a few healthy records, so the
covariance is built from its causes instead: each fit's own error, a dependence on amplitude, and scatter from
window to window. The baseline sets the size of each. What differs from record to record is the climate's.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from monitor.baseline.observations import FrequencyObservations
from monitor.baseline.tracks import spread_over
from sensors.arrays import BoolArray, FloatArray

UNKNOWN_SD = 0.02  # of a mode's mean and of a record's scale: wide enough to leave both free
SIZES = np.geomspace(1e-6, 5e-2, 18)  # that each cause may have, as a relative change of frequency
USUAL_SIZE = 1.5e-4  # larger ones are believed only on evidence
SIZING_ROWS = 300  # enough for seven numbers, whose cost grows with the cube of the rows
RECORD_FLOOR = 5e-6
OVERALL_OWN_SHARE = 0.3  # of the variance of the whole beam's effect, that differs from mode to mode
WEATHER_UNIT = 5e-3  # a shared shift of about 25 K, for which the size of uneven weather effects is told
MISFIT_UNIT = 3e-4  # of misfit, for which the size of its effect is told
MISFIT_ALLOWANCE = 1.5  # times the baseline's worst; more misfit than that counts as error in full
CONSISTENT_SD = 4.0  # windows of one record that differ by more add their difference to the error


class Sizes(NamedTuple):
    """Of each cause of scatter, as a relative change of frequency."""

    bending_record: float
    other_record: float  # modes that the model lacks are often the poorer ones
    uneven_weather: float
    own_amplitude: float
    overall_amplitude: float
    window: float
    misfit: float


@dataclass(frozen=True)
class Shifts:
    """Of the log frequency of each mode that a record has, at the baseline's usual amplitude."""

    values: FloatArray
    noise: FloatArray  # covariance, new with each record
    doubt: FloatArray  # covariance, from what is not known of the dependence on amplitude


@dataclass(frozen=True)
class FrequencyNoise:
    sizes: Sizes
    record_sd: FloatArray  # of each mode from record to record, beyond a shift of all together
    usual_misfit: FloatArray
    usual_terms: FloatArray  # (mode, term)
    slopes: FloatArray  # of a shift by each term of amplitude
    slopes_root: FloatArray  # of their covariance

    @property
    def uneven_weather(self) -> float:
        """The share of a common shift by which the modes were seen to differ."""
        return self.sizes.uneven_weather / WEATHER_UNIT

    def shifts(self, new: FrequencyObservations) -> Shifts:
        terms = _terms(new, self.sizes, len(self.record_sd)) - self.usual_terms[new.track]
        away, unsure = new.shift - terms @ self.slopes, terms @ self.slopes_root
        excess = np.maximum(new.misfit - MISFIT_ALLOWANCE * self.usual_misfit[new.track], 0)
        noise = np.diag(_window_variance(new, self.sizes) + excess**2)
        belongs = (new.track[:, None] == np.unique(new.track)) * 1.0
        if len(belongs) > belongs.shape[1]:
            noise += _inconsistency(new, away, noise + unsure @ unsure.T)
        weighted = np.linalg.solve(noise + unsure @ unsure.T, belongs)
        mean = np.linalg.solve(belongs.T @ weighted, weighted.T)
        return Shifts(mean @ away, mean @ noise @ mean.T, mean @ unsure @ (mean @ unsure).T)


def learn_frequency_noise(healthy: list[FrequencyObservations], is_bending: BoolArray) -> FrequencyNoise:
    """The dependence on amplitude is a Bayesian regression over all the records."""
    modes, rows = len(is_bending), FrequencyObservations.joined(healthy)
    chosen = spread_over(len(healthy), max(SIZING_ROWS * len(healthy) // len(rows.track), 3))
    sizes = _sizes(
        FrequencyObservations.joined([replace(healthy[k], record=0 * healthy[k].track + k) for k in chosen]),
        is_bending,
    )
    record_sd = np.maximum(np.where(is_bending, sizes.bending_record, sizes.other_record), RECORD_FLOOR)

    normal = 0.0
    for record in healthy:
        between = record_sd[record.track] ** 2 + (sizes.uneven_weather * record.weather / WEATHER_UNIT) ** 2
        covariance = np.diag(_window_variance(record, sizes)) + UNKNOWN_SD**2
        covariance += (record.track[:, None] == record.track) * between
        design = np.column_stack([np.eye(modes)[record.track], _terms(record, sizes, modes), record.shift])
        normal = normal + design.T @ np.linalg.solve(covariance, design)
    means, rest = np.split(np.asarray(normal), [modes])
    usual = np.linalg.solve(means[:, :modes], means[:, modes:])
    centred = rest[:, modes:] - rest[:, :modes] @ usual
    strength, directions = np.linalg.eigh(centred[:-1, :-1])
    root = directions / np.sqrt(1 + np.maximum(strength, 0))
    misfit = np.array([np.quantile(rows.misfit[rows.track == k], 0.99) for k in range(modes)])
    return FrequencyNoise(sizes, record_sd, misfit, usual[:, :-1], root @ root.T @ centred[:-1, -1], root)


def _terms(rows: FrequencyObservations, sizes: Sizes, modes: int) -> FloatArray:
    """Scaled so that each one's slope is a standard normal beforehand."""
    own, overall = sizes.own_amplitude * rows.own_level, sizes.overall_amplitude * rows.overall_level
    each = np.hstack([own, np.sqrt(OVERALL_OWN_SHARE) * overall])
    by_mode = np.eye(modes)[rows.track][:, :, None] * each[:, None, :]
    return np.hstack([overall, by_mode.reshape(len(each), -1)])


def _window_variance(rows: FrequencyObservations, sizes: Sizes) -> FloatArray:
    return np.asarray(rows.sd**2 + sizes.window**2 + (sizes.misfit * rows.misfit / MISFIT_UNIT) ** 2 + 1e-14)


def _sizes(rows: FrequencyObservations, is_bending: BoolArray) -> Sizes:
    """Each cause in turn takes its posterior root mean square, so little evidence errs on the wide side."""
    same_mode, same_record = rows.track[:, None] == rows.track, rows.record[:, None] == rows.record
    same = same_mode & same_record
    causes = np.array([
        same * is_bending[rows.track],
        same * ~is_bending[rows.track],
        same_mode * np.outer(rows.weather, rows.weather) / WEATHER_UNIT**2,
        same_mode * (rows.own_level @ rows.own_level.T),
        (1 + OVERALL_OWN_SHARE * same_mode) * (rows.overall_level @ rows.overall_level.T),
        np.eye(len(same)) * (same.sum() > len(same)),  # of a single window, it is the record's scatter
        np.diag(rows.misfit / MISFIT_UNIT) ** 2,
    ])  # fmt: skip
    fixed = np.diag(rows.sd**2 + 1e-14) + UNKNOWN_SD**2 * (1.0 * same_mode + same_record)
    prior = -3 * np.log1p(SIZES / USUAL_SIZE)
    sizes = np.full(len(causes), USUAL_SIZE / 10)
    for k in [*np.flatnonzero(causes.any(axis=(1, 2)))] * 3:
        sizes[k] = 0
        rest = fixed + np.tensordot(sizes**2, causes, 1)
        belief = prior + [_log_likelihood(rows.shift, rest + size**2 * causes[k]) for size in SIZES]
        sizes[k] = np.sqrt(np.average(SIZES**2, weights=np.exp(belief - belief.max())))
    return Sizes(*sizes.tolist())


def _inconsistency(rows: FrequencyObservations, away: FloatArray, covariance: FloatArray) -> FloatArray:
    same_mode = rows.track[:, None] == rows.track
    variance = np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance
    excess = np.maximum((away[:, None] - away) ** 2 - CONSISTENT_SD**2 * variance, 0) * same_mode
    worst = excess.max(axis=1)
    return np.asarray(np.diag(worst) + same_mode * np.sqrt(np.outer(worst, worst)))


def _log_likelihood(values: FloatArray, covariance: FloatArray) -> float:
    try:
        factor = cho_factor(covariance, lower=True, check_finite=False)
    except np.linalg.LinAlgError:  # a size so far beyond the noise that rounding swamps it
        return -np.inf
    return float(
        -values @ cho_solve(factor, values, check_finite=False) / 2 - np.log(np.diag(factor[0])).sum()
    )

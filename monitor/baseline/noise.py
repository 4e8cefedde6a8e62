"""The noise within a record: from its windows to one shift for each mode, with its covariance.

The paper pools a sample covariance over all its cases. Live there may be only a few healthy records, so the
covariance is built from its causes instead: each fit's own error, a dependence on amplitude, and scatter from
window to window. The baseline sets the size of each. What differs from record to record is the climate's.
"""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.observations import FrequencyObservations
from monitor.baseline.scatter import (
    MISFIT_UNIT,
    OVERALL_OWN_SHARE,
    UNKNOWN_SD,
    WEATHER_UNIT,
    Sizes,
    learn_sizes,
)
from monitor.baseline.tracks import spread_over
from sensors.arrays import FloatArray

SIZING_ROWS = 300  # enough for a few sizes, whose cost grows with the cube of the rows
MISFIT_ALLOWANCE = 1.5  # times the baseline's worst; more misfit than that counts as error in full
CONSISTENT_SD = 4.0  # windows of one record that differ by more add their difference to the error


@dataclass(frozen=True)
class Shifts:
    """Of the log frequency of each mode that a record has, at the baseline's usual amplitude."""

    values: FloatArray
    noise: FloatArray  # covariance, new with each record
    doubt: FloatArray  # covariance, from what is not known of the dependence on amplitude


@dataclass(frozen=True)
class FrequencyNoise:
    sizes: Sizes
    usual_misfit: FloatArray
    usual_terms: FloatArray  # (mode, term)
    slopes: FloatArray  # of a shift by each term of amplitude
    slopes_root: FloatArray  # of their covariance

    @property
    def uneven_weather(self) -> float:
        """The share of a common shift by which the modes were seen to differ."""
        return self.sizes.uneven_weather / WEATHER_UNIT

    def shifts(self, new: FrequencyObservations) -> Shifts:
        terms = _terms(new, self.sizes, len(self.usual_misfit)) - self.usual_terms[new.track]
        away, unsure = new.shift - terms @ self.slopes, terms @ self.slopes_root
        excess = np.maximum(new.misfit - MISFIT_ALLOWANCE * self.usual_misfit[new.track], 0)
        noise = np.diag(_window_variance(new, self.sizes) + excess**2)
        belongs = (new.track[:, None] == np.unique(new.track)) * 1.0
        if len(belongs) > belongs.shape[1]:
            noise += _inconsistency(new, away, noise + unsure @ unsure.T)
        weighted = np.linalg.solve(noise + unsure @ unsure.T, belongs)
        mean = np.linalg.solve(belongs.T @ weighted, weighted.T)
        return Shifts(mean @ away, mean @ noise @ mean.T, mean @ unsure @ (mean @ unsure).T)


def learn_frequency_noise(healthy: list[FrequencyObservations], physical: FloatArray) -> FrequencyNoise:
    """The dependence on amplitude is a Bayesian regression over all the records."""
    modes, rows = physical.shape[-1], FrequencyObservations.joined(healthy)
    chosen = spread_over(len(healthy), max(SIZING_ROWS * len(healthy) // len(rows.track), 3))
    numbered = [replace(healthy[k], record=0 * healthy[k].track + k) for k in chosen]
    sizes = learn_sizes(FrequencyObservations.joined(numbered), physical)

    normal = 0.0
    for record in healthy:
        between = (
            sizes.record[record.track] ** 2 + (sizes.uneven_weather * record.weather / WEATHER_UNIT) ** 2
        )
        covariance = np.diag(_window_variance(record, sizes)) + UNKNOWN_SD**2
        covariance += (record.track[:, None] == record.track) * between
        covariance += sizes.weather[np.ix_(record.track, record.track)]
        design = np.column_stack([np.eye(modes)[record.track], _terms(record, sizes, modes), record.shift])
        normal = normal + design.T @ np.linalg.solve(covariance, design)
    means, rest = np.split(np.asarray(normal), [modes])
    usual = np.linalg.solve(means[:, :modes], means[:, modes:])
    centred = rest[:, modes:] - rest[:, :modes] @ usual
    strength, directions = np.linalg.eigh(centred[:-1, :-1])
    root = directions / np.sqrt(1 + np.maximum(strength, 0))
    misfit = np.array([np.quantile(rows.misfit[rows.track == k], 0.99) for k in range(modes)])
    return FrequencyNoise(sizes, misfit, usual[:, :-1], root @ root.T @ centred[:-1, -1], root)


def _terms(rows: FrequencyObservations, sizes: Sizes, modes: int) -> FloatArray:
    """Scaled so that each one's slope is a standard normal beforehand."""
    own, overall = sizes.own_amplitude * rows.own_level, sizes.overall_amplitude * rows.overall_level
    each = np.hstack([own, np.sqrt(OVERALL_OWN_SHARE) * overall])
    by_mode = np.eye(modes)[rows.track][:, :, None] * each[:, None, :]
    return np.hstack([overall, by_mode.reshape(len(each), -1)])


def _window_variance(rows: FrequencyObservations, sizes: Sizes) -> FloatArray:
    return np.asarray(rows.sd**2 + sizes.window**2 + (sizes.misfit * rows.misfit / MISFIT_UNIT) ** 2 + 1e-14)


def _inconsistency(rows: FrequencyObservations, away: FloatArray, covariance: FloatArray) -> FloatArray:
    same_mode = rows.track[:, None] == rows.track
    variance = np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance
    excess = np.maximum((away[:, None] - away) ** 2 - CONSISTENT_SD**2 * variance, 0) * same_mode
    worst = excess.max(axis=1)
    return np.asarray(np.diag(worst) + same_mode * np.sqrt(np.outer(worst, worst)))

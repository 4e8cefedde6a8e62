"""The noise statistics: how a healthy beam's modes scatter, learned from the baseline.

The paper pools a sample covariance over all its cases. Live there are only a few healthy records, so the
covariance is built from its causes instead: each fit's own error, a scale that all frequencies share, a
dependence on amplitude and on temperature, and what scatter remains from window to window and from record to
record. Together they are a Gaussian process, and the baseline sets the size of each.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from sensors.arrays import BoolArray, FloatArray, IntArray

UNKNOWN_SD = 0.02  # of a mode's mean and of a record's scale: wide enough to leave both free
SIZES = np.geomspace(1e-6, 1e-2, 13)  # that each cause may have, as a relative change of frequency
USUAL_SIZE = 1.5e-4  # larger ones are believed only on evidence
RECORD_FLOOR = 5e-6
WEATHER_UNIT = 5e-3  # a shared shift of about 25 K, for which the size of uneven weather effects is told
MISFIT_UNIT = 3e-4  # of misfit, for which the size of its effect is told
MISFIT_ALLOWANCE = 1.5  # times the baseline's worst; more misfit than that counts as error in full
CONSISTENT_SD = 4.0  # windows of one record that differ by more add their difference to the error


@dataclass(frozen=True)
class FrequencyObservations:
    """Each row is one mode in one window."""

    record: IntArray
    mode: IntArray  # of the baseline's
    shift: FloatArray  # log frequency, from the baseline's typical one
    sd: FloatArray
    misfit: FloatArray
    own_level: FloatArray  # (row, term): functions of the mode's amplitude
    overall_level: FloatArray  # and of the whole beam's
    weather: FloatArray  # the shift that the record's modes share

    def take(self, rows: IntArray | BoolArray) -> "FrequencyObservations":
        return FrequencyObservations(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: "list[FrequencyObservations]") -> "FrequencyObservations":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class FrequencyNoise:
    healthy: FrequencyObservations
    sizes: FloatArray  # own amplitude, overall amplitude, window, misfit, record, uneven weather

    def shifts(self, new: FrequencyObservations) -> tuple[FloatArray, FloatArray]:
        """Of each mode of a new record from the healthy beam in like conditions, and their covariance."""
        factor = cho_factor(
            _fixed(self.healthy) + np.tensordot(self.sizes**2, _causes(self.healthy), 1), lower=True
        )
        across = np.tensordot(self.sizes**2, _causes(new, self.healthy), 1) + _means(new, self.healthy)
        gain = cho_solve(factor, across.T).T
        away = new.shift - gain @ self.healthy.shift
        usual = np.zeros(self.healthy.mode.max() + 1)
        np.maximum.at(usual, self.healthy.mode, self.healthy.misfit)
        own = new.sd**2 + np.maximum(new.misfit - MISFIT_ALLOWANCE * usual[new.mode], 0) ** 2
        covariance = (
            np.diag(own) + np.tensordot(self.sizes**2, _causes(new), 1) + _means(new, new) - gain @ across.T
        )
        covariance += _inconsistency(new.mode, away, covariance)
        modes = np.unique(new.mode)
        belongs = (new.mode[:, None] == modes) * 1.0
        weighted = np.linalg.solve(covariance, belongs)
        pooled = np.linalg.inv(belongs.T @ weighted)
        return pooled @ weighted.T @ away, (pooled + pooled.T) / 2


def learn_frequency_noise(healthy: FrequencyObservations, uneven_weather: float) -> FrequencyNoise:
    """Each cause in turn takes its posterior root mean square, so that little evidence errs on the wide side.

    `uneven_weather` is the least share of a common shift by which the modes may differ.
    """
    fixed, causes = _fixed(healthy), _causes(healthy)
    prior = -3 * np.log1p(SIZES / USUAL_SIZE)
    sizes = np.full(len(causes), USUAL_SIZE / 10)
    for _ in range(3):
        for k, cause in enumerate(causes):
            sizes[k] = 0
            rest = fixed + np.tensordot(sizes**2, causes, 1)
            belief = prior + [_log_likelihood(healthy.shift, rest + size**2 * cause) for size in SIZES]
            sizes[k] = np.sqrt(np.average(SIZES**2, weights=np.exp(belief - belief.max())))
    return FrequencyNoise(
        healthy, np.maximum(sizes, [0, 0, 0, 0, RECORD_FLOOR, uneven_weather * WEATHER_UNIT])
    )


def _causes(first: FrequencyObservations, second: FrequencyObservations | None = None) -> FloatArray:
    """Each cause's covariance at unit size, within one set of records or between two."""
    other = second or first
    same_mode = first.mode[:, None] == other.mode
    same_record = (first.record[:, None] == other.record) & (second is None)
    return np.array([
        same_mode * (first.own_level @ other.own_level.T),
        (1 + 0.3 * same_mode) * (first.overall_level @ other.overall_level.T),
        np.eye(*same_mode.shape) * (second is None),
        np.eye(*same_mode.shape) * (second is None) * (first.misfit[:, None] / MISFIT_UNIT) ** 2,
        same_mode & same_record,
        same_mode * np.outer(first.weather, other.weather) / WEATHER_UNIT**2,
    ])  # fmt: skip


def _means(first: FrequencyObservations, second: FrequencyObservations) -> FloatArray:
    return np.asarray(UNKNOWN_SD**2 * (first.mode[:, None] == second.mode))


def _fixed(healthy: FrequencyObservations) -> FloatArray:
    """The records' scales sum to nothing, so that the baseline stands for their mean weather."""
    scales = (healthy.record[:, None] == healthy.record) - 1 / len(np.unique(healthy.record))
    return np.asarray(np.diag(healthy.sd**2 + 1e-14) + _means(healthy, healthy) + UNKNOWN_SD**2 * scales)


def _inconsistency(mode: IntArray, away: FloatArray, covariance: FloatArray) -> FloatArray:
    same_mode = mode[:, None] == mode
    variance = np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance
    excess = np.maximum((away[:, None] - away) ** 2 - CONSISTENT_SD**2 * variance, 0) * same_mode
    worst = excess.max(axis=1)
    return np.asarray(np.diag(worst + 1e-14) + same_mode * np.sqrt(np.outer(worst, worst)))


def _log_likelihood(values: FloatArray, covariance: FloatArray) -> float:
    factor = cho_factor(covariance, lower=True, check_finite=False)
    return float(
        -values @ cho_solve(factor, values, check_finite=False) / 2 - np.log(np.diag(factor[0])).sum()
    )

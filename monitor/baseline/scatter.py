"""How large each cause of scatter is in the baseline's frequencies.

Together the causes are a Gaussian process. Each size in turn takes its posterior root mean square, so that
little evidence errs on the wide side. Modes are taken to scatter alike unless their records show otherwise:
on a real structure some repeat to a few parts in a million, and some are hardly modes at all.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from monitor.baseline.observations import FrequencyObservations
from sensors.arrays import FloatArray

UNKNOWN_SD = 0.02  # of a mode's mean and of a record's scale: wide enough to leave both free
SIZES = np.geomspace(1e-6, 0.1, 51)  # that a cause may have, as a relative change of frequency
USUAL_SIZE = 1.5e-4  # larger ones are believed only on evidence
ALIKE_SD = 0.4  # of the log, between the scatters of modes that are alike
UNALIKE = 0.1  # the chance that a mode is not
RECORD_FLOOR = 5e-6
OVERALL_OWN_SHARE = 0.3  # of the variance of the whole beam's effect, that differs from mode to mode
WEATHER_UNIT = 5e-3  # a shared shift of about 25 K, for which the size of uneven weather effects is told
MISFIT_UNIT = 3e-4  # of misfit, for which the size of its effect is told


@dataclass(frozen=True)
class Sizes:
    """As relative changes of frequency."""

    record: FloatArray  # of each mode from record to record, beyond a shift of all together
    weather: FloatArray  # covariance: as much of the uneven weather of physics as the baseline had
    uneven_weather: float
    own_amplitude: float
    overall_amplitude: float
    window: float
    misfit: float


def learn_sizes(rows: FrequencyObservations, physical: FloatArray) -> Sizes:
    """`physical` holds the covariance of each kind of uneven weather that physics allows for."""
    same_mode, same_record = rows.track[:, None] == rows.track, rows.record[:, None] == rows.record
    same, modes = same_mode & same_record, physical.shape[-1]
    fixed = np.diag(rows.sd**2 + 1e-14) + UNKNOWN_SD**2 * (1.0 * same_mode + same_record)
    allowed = np.sqrt(physical.max(axis=(1, 2))) + SIZES[0]
    patterns = physical / allowed[:, None, None] ** 2
    causes = np.array([
        *(same_record * patterns[:, rows.track[:, None], rows.track]),
        same_mode * np.outer(rows.weather, rows.weather) / WEATHER_UNIT**2,
        same_mode * (rows.own_level @ rows.own_level.T),
        (1 + OVERALL_OWN_SHARE * same_mode) * (rows.overall_level @ rows.overall_level.T),
        np.eye(len(same)) * (same.sum() > len(same)),  # of a single window, it is the record's scatter
        np.diag(rows.misfit / MISFIT_UNIT) ** 2,
    ])  # fmt: skip
    others = len(causes) - len(allowed)
    beliefs = [*(1.0 * (2 * allowed[:, None] >= SIZES)), *[_up_to(USUAL_SIZE)] * others]
    sizes, record = np.append(allowed, [USUAL_SIZE / 10] * others), np.zeros(modes)

    def all_causes() -> FloatArray:
        return np.asarray(fixed + np.tensordot(sizes**2, causes, 1) + same * record[rows.track] ** 2)

    def size_each_cause() -> None:
        for k in np.flatnonzero(causes.any(axis=(1, 2))):
            sizes[k] = 0
            sizes[k] = _size(rows.shift, all_causes(), causes[k], beliefs[k])

    for _ in range(3):
        record[:] = 0
        record[:] = _size(rows.shift, all_causes(), 1.0 * same, _up_to(USUAL_SIZE))
        size_each_cause()
    for mode in [*range(modes)] * 2 * (modes > 2):
        usual = float(np.median(np.delete(record, mode)))
        alike = np.exp(-(np.log(SIZES / usual) ** 2) / (2 * ALIKE_SD**2))
        belief = (1 - UNALIKE) * alike / alike.sum() + UNALIKE * _up_to(2 * usual)
        record[mode] = 0
        record[mode] = _size(rows.shift, all_causes(), 1.0 * same * (rows.track == mode), belief)
    size_each_cause()
    weather = np.tensordot(sizes[: len(allowed)] ** 2, patterns, 1)
    return Sizes(np.maximum(record, RECORD_FLOOR), weather, *sizes[len(allowed) :].tolist())


def _up_to(usual: float) -> FloatArray:
    """A belief in any smaller size, and in larger ones ever less."""
    belief = (1 + SIZES / usual) ** -3.0
    return np.asarray(belief / belief.sum())


def _size(values: FloatArray, rest: FloatArray, cause: FloatArray, belief: FloatArray) -> float:
    """One eigensolve among the rows that the cause touches gives the likelihood of every size."""
    touched = np.flatnonzero(cause.any(axis=0))
    if not len(touched):
        return float(np.sqrt(belief @ SIZES**2))
    solved = np.linalg.solve(rest, np.column_stack([values, np.eye(len(values))[:, touched]]))[touched]
    strength, directions = eigh(cause[np.ix_(touched, touched)], check_finite=False)
    root = directions[:, strength > 1e-9 * strength[-1]] * np.sqrt(strength[strength > 1e-9 * strength[-1]])
    information, axes = np.linalg.eigh(root.T @ solved[:, 1:] @ root)
    scores, variance = solved[:, 0] @ root @ axes, SIZES[:, None] ** 2
    spread = 1 + variance * np.maximum(information, 0)
    likelihood = np.sum(variance * scores**2 / spread - np.log(spread), axis=1) / 2
    return float(np.sqrt(np.average(SIZES**2, weights=belief * np.exp(likelihood - likelihood.max()))))

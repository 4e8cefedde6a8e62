"""A measured change from the baseline, set against what the model predicts for it.

The data are the paper's: each mode's frequency and its observed shape. The model gives only their *change*,
so its error on the intact beam cancels, as the paper's noise mean does.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from monitor.baseline.gaussians import normal_score
from monitor.beam.reduced import Cause, ReducedModel, Response
from monitor.modal.estimates import unit
from sensors.arrays import FloatArray, IntArray

GAIN_DRIFT = 0.03  # a sensor's gain may wander this much unremarked
COMMON_SHARE = (
    0.4  # of the weather's limit: freedom for all frequencies together, so that a season is no misfit
)
FITS_SD = 4.0  # a misfit within this is noise
EXPLAINS = 0.93  # share of the change's χ² beyond the noise that a poorer fit must still remove


@dataclass(frozen=True)
class Change:
    modes: IntArray  # which of the model's, from 0
    shifts: FloatArray  # of log frequency, less what the baseline predicts for the conditions
    shift_covariance: FloatArray  # of the noise and the weather
    common_limit: float  # how far weather may move all of them together
    sensors: IntArray  # those whose shapes can be compared
    shapes: FloatArray  # (mode, sensor)
    baseline_shapes: FloatArray
    shapes_sd: FloatArray

    @classmethod
    def of_frequencies(cls, shifts: FloatArray, covariance: FloatArray, common_limit: float) -> "Change":
        none = np.empty((len(shifts), 0))
        return cls(
            np.arange(len(shifts)), shifts, covariance, common_limit, np.empty(0, int), none, none, none
        )

    def reversed(self) -> "Change":
        """From now back to the baseline."""
        return replace(self, shifts=-self.shifts, shapes=self.baseline_shapes, baseline_shapes=self.shapes)

    @property
    def common_shift(self) -> float:
        """The move that all frequencies share."""
        weights = np.linalg.solve(
            self.shift_covariance + np.var(self.shifts) * np.eye(len(self.modes)), self.modes * 0 + 1
        )
        return float(weights @ self.shifts / weights.sum())


class Comparison:
    """Vectors here are whitened: each component has unit noise.

    `model_error` is the share of any change that the model may get wrong. `common_sd` is a further freedom
    of all frequencies to move together.
    """

    def __init__(
        self,
        model: ReducedModel,
        gains: FloatArray,
        change: Change,
        model_error: float = 0.0,
        common_sd: float | None = None,
        inflation: float = 1.0,
    ) -> None:
        self.model, self.change, self.model_error, self._all_gains = model, change, model_error, gains
        self._gains = gains[change.sensors]
        self._baseline = unit(change.baseline_shapes)
        self._intact = model.intact[0]
        intact_shapes = unit(self._seen(self._intact.shapes))
        self._signs = _signs(intact_shapes, self._baseline)
        self._offset = self._baseline - self._signs * intact_shapes
        shapes = unit(change.shapes)
        shape_change = shapes * _signs(shapes, self._baseline) - self._baseline
        covariance = self._covariance(
            shape_change, model_error, COMMON_SHARE * change.common_limit if common_sd is None else common_sd
        )
        root = inflation * np.linalg.cholesky(covariance)
        self._whitener = solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False).T
        self.log_scale = float(np.log(np.diag(root)).sum())  # half the covariance's log determinant
        self.measured: FloatArray = np.append(change.shifts, shape_change) @ self._whitener
        self.chi_square = float(np.sum(self.measured**2))  # with no damage
        self.freedom = len(change.modes) * max(len(change.sensors), 1)
        self.common: FloatArray = self._whitener[: len(change.modes)].sum(axis=0)  # of a unit shift of all

    def with_change(
        self, change: Change, model_error: float | None = None, inflation: float = 1.0
    ) -> "Comparison":
        error = self.model_error if model_error is None else model_error
        return Comparison(self.model, self._all_gains, change, error, inflation=inflation)

    def fits(self, misfit: float) -> bool:
        return normal_score(misfit, self.freedom) < FITS_SD

    def is_explained(self, misfit: float) -> bool:
        return self.fits(misfit) or misfit - self.freedom < (1 - EXPLAINS) * (self.chi_square - self.freedom)

    def shifts(self, response: Response) -> FloatArray:
        return np.asarray((response.log_omega - self._intact.log_omega)[..., self.change.modes])

    def predicted(self, response: Response) -> FloatArray:
        shapes = unit(self._offset + self._signs * unit(self._seen(response.shapes))) - self._baseline
        return self._whiten(self.shifts(response), shapes)

    def residual(self, added: FloatArray, cause: Cause = "compliance") -> FloatArray:
        return self.predicted(self.model.respond(added, cause)) - self.measured

    def kernel(self, added: FloatArray, cause: Cause = "compliance") -> FloatArray:
        """The derivative of the prediction by the amount at each grid point; shape (grid, component)."""
        return self._kernel(*self.model.linearise(added, cause))

    @cached_property
    def intact_kernel(self) -> FloatArray:
        return self._kernel(*self.model.intact)

    def _kernel(self, response: Response, slopes: Response) -> FloatArray:
        seen = self._seen(response.shapes)
        turn = self._signs * _unit_slope(seen, self._seen(slopes.shapes))
        shapes = _unit_slope(self._offset + self._signs * unit(seen), turn)
        return self._whiten(slopes.log_omega[:, self.change.modes], shapes)

    def _seen(self, shapes: FloatArray) -> FloatArray:
        return np.asarray(shapes[..., self.change.modes[:, None], self.change.sensors] * self._gains)

    def _whiten(self, shifts: FloatArray, shapes: FloatArray) -> FloatArray:
        flat = shapes.reshape(*shifts.shape[:-1], self._baseline.size)
        return np.asarray(np.concatenate([shifts, flat], axis=-1) @ self._whitener)

    def _covariance(self, shape_change: FloatArray, model_error: float, common_sd: float) -> FloatArray:
        change, shapes = self.change, self._baseline
        count, sensors = shapes.shape
        covariance = np.zeros((count + shapes.size,) * 2)
        uneven = model_variance(change.shifts, model_error)
        covariance[:count, :count] = change.shift_covariance + common_sd**2 + uneven * np.eye(count)
        if sensors:
            wrong = 4 * model_error**2 * np.mean(shape_change**2, axis=1, keepdims=True)
            by_gain = GAIN_DRIFT * _unit_slope(shapes, np.eye(sensors)[:, None, :] * shapes)
            by_length = 0.1 * np.eye(count)[:, :, None] * shapes  # a shape's length says nothing
            free = np.concatenate([by_gain, by_length]).reshape(-1, shapes.size)
            covariance[count:, count:] = np.diag((change.shapes_sd**2 + wrong).ravel()) + free.T @ free
        return covariance


def model_variance(shifts: FloatArray, model_error: float) -> float:
    """Of each shift that a model predicts. What all modes share may be weather, and does not count."""
    return float(model_error**2 * np.mean((shifts - shifts.max()) ** 2))


def _signs(shapes: FloatArray, like: FloatArray) -> FloatArray:
    return np.where(np.sum(shapes * like, axis=-1, keepdims=True) < 0, -1.0, 1.0)


def _unit_slope(shapes: FloatArray, slopes: FloatArray) -> FloatArray:
    """How unit(shapes) moves when the shapes, (mode, sensor), move by each of `slopes`."""
    direction = unit(shapes)
    across = np.eye(shapes.shape[1]) - direction[:, :, None] * direction[:, None, :]
    lengths = np.linalg.norm(shapes, axis=-1)[:, None, None] + 1e-12
    return (slopes.swapaxes(0, 1) @ (across / lengths)).swapaxes(0, 1)

"""What a modal fit finds in one window: all that the estimators need of its samples."""

from dataclasses import dataclass, fields, replace

import numpy as np

from sensors.arrays import BoolArray, FloatArray, IntArray

MAX_DAMPING_RATIO = 0.2  # a wider hump is background
MIN_DAMPING_RATIO = 5e-5  # a narrower line is hum or a machine


@dataclass(frozen=True)
class ModalEstimates:
    """Each array's first axis is the mode, in rising frequency."""

    omega: FloatArray  # undamped
    log_omega_sd: FloatArray  # from the noise alone
    log_omega_misfit: FloatArray  # how far what the fit leaves unexplained could have moved it
    decay: FloatArray  # ζ ω, in 1/s
    decay_sd: FloatArray
    amplitude: FloatArray  # at the window's start; root mean square for ambient vibration
    shapes: FloatArray  # (mode, sensor), of unit length; NaN at a sensor that was left out
    shapes_sd: FloatArray

    def __len__(self) -> int:
        return len(self.omega)

    @classmethod
    def none(cls, sensors: int) -> "ModalEstimates":
        scalars, vectors = np.empty(0), np.empty((0, sensors))
        return cls(scalars, scalars, scalars, scalars, scalars, scalars, vectors, vectors)

    @classmethod
    def joined(cls, parts: "list[ModalEstimates]") -> "ModalEstimates":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def take(self, modes: IntArray | BoolArray) -> "ModalEstimates":
        return ModalEstimates(*(getattr(self, field.name)[modes] for field in fields(self)))

    def among(self, used: BoolArray) -> "ModalEstimates":
        """The same, fitted to the `used` sensors, with a column for every sensor."""
        shapes, shapes_sd = np.full((2, len(self), len(used)), np.nan)
        shapes[:, used], shapes_sd[:, used] = self.shapes, self.shapes_sd
        return replace(self, shapes=shapes, shapes_sd=shapes_sd)


def unit(shapes: FloatArray) -> FloatArray:
    """Scaled to unit length along the last axis, passing over NaN."""
    squares = np.fmax(shapes * shapes, 0)
    return np.asarray(shapes / (np.sqrt(squares.sum(axis=-1, keepdims=True)) + 1e-300))


def mac(first: FloatArray, second: FloatArray) -> FloatArray:
    """The modal assurance criterion of every pair of rows, over the sensors that both have."""
    has_first, has_second = np.isfinite(first), np.isfinite(second)
    first, second = np.where(has_first, first, 0), np.where(has_second, second, 0)
    return np.asarray(
        (first @ second.T) ** 2 / np.maximum((first**2 @ has_second.T) * (has_first @ second.T**2), 1e-300)
    )

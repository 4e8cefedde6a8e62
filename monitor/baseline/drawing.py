"""The beam as configured, and which of its modes each measured one would be."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from monitor.beam.geometry import Beam
from monitor.beam.modes import natural_modes
from monitor.beam.reduced import estimation_mesh
from monitor.modal.estimates import ModalEstimates, mac, unit
from monitor.modal.pairing import assign
from sensors.arrays import FloatArray, IntArray

MAX_MODES = 12
MODEL_TOLERANCE = 0.035  # of a frequency of the drawn beam, once the overall scale is set
MODEL_SCALES = np.linspace(-0.5, 0.5, 101)  # log frequency
PLACES = 101  # along the beam, at which a sensor is tried


@dataclass(frozen=True)
class Drawing:
    beam: Beam
    sensors: tuple[float, ...]

    @property
    def omega(self) -> FloatArray:
        return _drawn_modes(self)[0]

    @property
    def shapes(self) -> FloatArray:
        """(mode, sensor), of unit modal mass."""
        return _drawn_modes(self)[1][:, : len(self.sensors)]

    @property
    def curves(self) -> FloatArray:
        """The same at equal steps along the beam."""
        return _drawn_modes(self)[1][:, len(self.sensors) :]

    def number(self, found: ModalEstimates, columns: IntArray | None = None) -> tuple[IntArray, IntArray]:
        """Indices into `found` and into the drawn modes, whose overall scale may be well off.

        A table's `columns` are the modes' numbers.
        """
        if columns is not None:
            return np.flatnonzero(columns < MAX_MODES), columns[columns < MAX_MODES]
        shift = np.log(found.omega[:, None] / self.omega)
        tolerance = np.minimum(MODEL_TOLERANCE, np.gradient(np.log(self.omega)) / 2)
        has_shapes = found.shapes.shape[1] == len(self.sensors) and np.isfinite(found.shapes).any()
        worth = 0.3 + 0.7 * (mac(found.shapes, unit(self.shapes)) if has_shapes else np.ones(shift.shape))
        error = np.hypot(found.log_omega_sd, found.log_omega_misfit)
        worth *= (1e-3 / np.maximum(error, 1e-3))[:, None] ** 0.25
        is_rival = np.abs(np.log(found.omega[:, None] / found.omega)) < 2 * MODEL_TOLERANCE
        worth *= (found.amplitude / np.max(is_rival * found.amplitude, axis=1))[:, None] ** 0.25
        scores = worth * np.exp(-(((shift - MODEL_SCALES[:, None, None]) / tolerance) ** 2) / 2)
        scale = (scores.max(axis=1).sum(axis=1) - MODEL_SCALES**2).argmax()
        return assign(-scores[scale], np.abs(shift - MODEL_SCALES[scale]) < 3 * MODEL_TOLERANCE, 0.0)


@lru_cache(maxsize=512)
def _drawn_modes(drawing: Drawing) -> tuple[FloatArray, FloatArray]:
    mesh = estimation_mesh(drawing.beam, MAX_MODES)
    modes = natural_modes(mesh.stiffness(), mesh.mass, MAX_MODES)
    places = np.append(drawing.sensors, np.linspace(0, drawing.beam.length, PLACES))
    return modes.omega, (mesh.observation(places) @ modes.vectors).T

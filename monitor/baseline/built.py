"""The beam as built: the calibrated model, and how far it can be trusted."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.change import Change, Comparison
from monitor.baseline.drawing import Drawing
from monitor.baseline.matching import Match, match
from monitor.beam.reduced import ReducedModel, reduced_model
from monitor.modal.estimates import ModalEstimates, mac
from monitor.modal.sensor_check import without
from sensors.arrays import BoolArray, FloatArray, IntArray

MODEL_ERROR_FLOOR = 0.015  # share of a change that even a perfect calibration gets wrong
UNPROVEN_ERROR = 0.1  # over the number of data: a calibration can fit a few whatever the beam
ERROR_PER_MISFIT = 5.0  # a mode's curvature is off by several times as much as its frequency
ERROR_PER_DOUBT = 0.05
USUAL_STIFFNESS = 1.25  # factor, either way, within which beams are built
USUAL_MAC = 0.97
NEARLY = 0.1  # a peak this near a missing mode of the model is probably that mode


@dataclass(frozen=True)
class Doubts:
    """Signs that the configured beam is not quite the measured one. Modes are numbered from 0."""

    stiffness: float | None  # an unusual factor
    misplaced: dict[int, float]
    dropped: dict[int, int]  # a mode of the model, and the measured one that it does not quite fit
    unlike: dict[int, float]  # a mode, and its low MAC

    @property
    def length_error(self) -> float:
        """The share by which a mistyped length would explain the stiffness."""
        return 0.0 if self.stiffness is None else self.stiffness**-0.25 - 1


@dataclass(frozen=True)
class Built:
    as_built: Drawing
    match: Match
    is_placed: BoolArray  # of each sensor: whether its entry of a shape can be set against the model
    macs: FloatArray  # of each matched mode; NaN with under two such sensors
    doubts: Doubts
    model_error: float  # the share of a change that the model may get wrong

    @property
    def model(self) -> ReducedModel:
        return reduced_model(self.as_built.beam, self.as_built.sensors, int(self.match.numbers.max()) + 1)

    def comparison(self, change: Change, further_error: float = 0.0) -> Comparison:
        return Comparison(self.model, self.match.calibration.gains, change, self.model_error + further_error)


def build(drawing: Drawing, measured: ModalEstimates, columns: IntArray | None, strained: list[int]) -> Built:
    """`strained` are the strain gauges. Raises Mismatch where the drawing cannot be the measured beam."""
    if measured.shapes.shape[1] != len(drawing.sensors):
        unknown = np.full((len(measured), len(drawing.sensors)), np.nan)
        measured = replace(measured, shapes=unknown, shapes_sd=unknown)
    measured = replace(measured, shapes=without(strained, measured.shapes))
    matched = match(drawing, measured, columns)
    as_built = replace(drawing, beam=matched.calibration.applied(drawing.beam, drawing.sensors))
    shapes = without([*matched.faults, *matched.misplaced], measured.shapes[matched.tracks])
    is_placed = np.asarray(np.isfinite(shapes).any(axis=0))
    macs = np.diag(mac(shapes, matched.agreement.shapes)) * (1 if is_placed.sum() > 1 else np.nan)
    stiffness = matched.calibration.stiffness
    is_unlike = (macs < USUAL_MAC) & (matched.agreement.shape_error**2 > 1 - USUAL_MAC)
    doubts = Doubts(
        stiffness if abs(np.log(stiffness)) > np.log(USUAL_STIFFNESS) else None,
        matched.misplaced,
        _dropped(as_built, matched, measured),
        dict(zip(matched.numbers[is_unlike].tolist(), macs[is_unlike].tolist(), strict=True)),
    )
    error = (
        MODEL_ERROR_FLOOR
        + UNPROVEN_ERROR / max(np.isfinite(shapes).sum(), len(shapes))
        + ERROR_PER_MISFIT * np.std(matched.agreement.frequency_error)
        + matched.agreement.shape_error.mean()
        + ERROR_PER_DOUBT * sum(map(bool, (doubts.stiffness, doubts.misplaced, doubts.dropped)))
    )
    return Built(as_built, matched, is_placed, macs, doubts, float(error))


def _dropped(as_built: Drawing, matched: Match, measured: ModalEstimates) -> dict[int, int]:
    """Up to the first mode above those matched: higher ones outrun beam theory on any real beam."""
    away = np.abs(np.log(measured.omega / as_built.omega[: matched.numbers.max() + 2, None]))
    away[matched.numbers], away[:, matched.tracks] = np.inf, np.inf
    return {int(n): int(away[n].argmin()) for n in np.flatnonzero(away.min(axis=1) < NEARLY)}

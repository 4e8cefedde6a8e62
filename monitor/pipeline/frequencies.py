"""A diagnosis from the lowest frequencies alone, measured elsewhere."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from monitor.baseline.calibration import calibrate
from monitor.baseline.change import Change, Comparison
from monitor.beam.reduced import reduced_model
from monitor.config.beam import BeamConfig
from monitor.modal.estimates import ModalEstimates
from monitor.pipeline.alarm import normal_score
from monitor.pipeline.baseline.matching import MAX_MODES, MAX_STIFFNESS_FACTOR, MIN_MODES
from monitor.pipeline.baseline.weather import shift_within
from monitor.pipeline.diagnosis.explanation import explain
from monitor.pipeline.results import Result
from monitor.smoother.update import element_scores
from sensors.arrays import FloatArray
from sensors.errors import InputError

RELATIVE_SD = 1e-4  # assumed of a frequency, beside its rounding, where no error is given
MODEL_ERROR = 0.03  # no shapes have checked the model
MAX_RATIO_ERROR = 0.1
# Few frequencies have none to spare for the weather, so both sets must be from about the same temperature.
KELVIN_APART = {2: 2.0, 3: 5.0}


def diagnose_frequencies(
    config: BeamConfig, baseline_hz: Sequence[float], measured_hz: Sequence[float], sd_hz: float | None = None
) -> Result:
    before, after = _checked(baseline_hz, "baseline"), _checked(measured_hz, "measured")
    if len(before) != len(after):
        raise InputError(
            f"{len(before)} baseline and {len(after)} measured frequencies: give the same modes in both"
        )
    if sd_hz is not None and not 0 < sd_hz < np.inf:
        raise InputError(f"the frequencies' standard deviation is {sd_hz:g} Hz; it must be above 0")
    model = reduced_model(config.beam, config.sensors, len(before))
    expected = model.omega[: len(before)] / (2 * np.pi)
    errors = np.log(before / expected)
    if abs(2 * errors.mean()) > np.log(MAX_STIFFNESS_FACTOR) or np.ptp(errors) > 2 * MAX_RATIO_ERROR:
        raise InputError(
            f'beam "{config.name}" should ring at {", ".join(f"{f:.4g}" for f in expected)} Hz, '
            "which the baseline frequencies cannot be. Give the lowest bending modes with none left out, "
            "and check the configuration"
        )
    variance = np.sum([((sd_hz or _assumed_sd(values)) / values) ** 2 for values in (before, after)], axis=0)
    kelvin = min(KELVIN_APART.get(len(before), np.inf), config.temperature_range)
    change = Change.of_frequencies(np.log(after / before), np.diag(variance), shift_within(config, kelvin))
    gains = np.ones(len(config.sensors))
    comparison = Comparison(model, gains, change)
    statistic = max(
        element_scores(comparison, config.diagnosis_elements).max(),
        normal_score(comparison.chi_square, len(before)),
    )
    weather = (
        f" (both sets are taken to be from within {kelvin:g} K of each other)"
        if len(before) in KELVIN_APART
        else ""
    )
    if statistic < config.alarm_threshold:
        return Result(
            "frequencies",
            "healthy",
            "The frequencies agree with the baseline within their errors and the weather.",
        )
    calibration, agreement = calibrate(
        config.beam, config.sensors, _without_shapes(before, len(gains)), change.modes
    )
    built = reduced_model(calibration.applied(config.beam, config.sensors), config.sensors, len(before))
    doubt = MODEL_ERROR + float(np.std(errors) + np.std(agreement.frequency_error))
    why = explain(config, built, gains, change, doubt, seed=0)
    return Result("frequencies", why.state, f"{why.reason}{weather}.", damage=why.damage)


def _without_shapes(frequencies_hz: FloatArray, sensors: int) -> ModalEstimates:
    zero, unknown = 0 * frequencies_hz, np.full((len(frequencies_hz), sensors), np.nan)
    return ModalEstimates(2 * np.pi * frequencies_hz, zero, zero, zero, zero, zero, unknown, unknown)


def _checked(frequencies: Sequence[float], name: str) -> FloatArray:
    values = np.array(frequencies, dtype=float)
    if values.ndim != 1 or not MIN_MODES <= len(values) <= MAX_MODES:
        raise InputError(
            f"give {MIN_MODES} to {MAX_MODES} {name} frequencies, separated by commas, not {values.size}"
        )
    if not (np.isfinite(values).all() and values[0] > 0 and (np.diff(values) > 0).all()):
        raise InputError(f"the {name} frequencies must be positive and rise from the first mode on")
    return values


def _assumed_sd(values: FloatArray) -> FloatArray:
    """184.0 beside 1160.6 is taken as rounded to 0.1 Hz."""
    step = 10.0 ** min(int(Decimal(repr(value)).as_tuple().exponent) for value in values.tolist())
    return np.hypot(step / np.sqrt(12), RELATIVE_SD * values)

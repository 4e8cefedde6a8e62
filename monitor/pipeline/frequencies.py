"""A diagnosis from the lowest frequencies alone, measured elsewhere."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from monitor.baseline.calibration import calibrate
from monitor.baseline.change import Change, Comparison
from monitor.baseline.drawing import MAX_MODES
from monitor.baseline.matching import MAX_STIFFNESS_FACTOR
from monitor.baseline.weather import forward_model
from monitor.beam.reduced import ReducedModel, reduced_model
from monitor.config.beam import BeamConfig
from monitor.modal.estimates import ModalEstimates
from monitor.pipeline.judging import explained
from monitor.pipeline.results import Diagnosis, Result
from monitor.pipeline.stages import weather_of
from monitor.smoother.alarm import scores
from monitor.smoother.lag import Pools
from sensors.arrays import FloatArray
from sensors.errors import InputError

MIN_MODES = 2  # one frequency fits a crack anywhere
RELATIVE_SD = 1e-4  # assumed of a frequency, beside its rounding, where no error is given
MODEL_ERROR = 0.03  # no shapes have checked the model
MAX_RATIO_ERROR = 0.1
# Few frequencies have none to spare for the weather, so both sets must be from about the same temperature.
KELVIN_APART = {2: 2.0, 3: 5.0}

Errors = float | Sequence[float] | None  # one number for all modes, or one for each


def diagnose_frequencies(
    config: BeamConfig,
    baseline_hz: Sequence[float],
    measured_hz: Sequence[float],
    sd_hz: Errors = None,
    sd_percent: Errors = None,
) -> Result:
    if not config.has_model:
        raise InputError(f'beam "{config.name}" has model = "none", and locating damage needs a beam model')
    before, after = _checked(baseline_hz, "baseline"), _checked(measured_hz, "measured")
    if len(before) != len(after):
        raise InputError(
            f"{len(before)} baseline and {len(after)} measured frequencies: give the same modes in both"
        )
    variance = (
        _relative_errors(before, sd_hz, sd_percent) ** 2 + _relative_errors(after, sd_hz, sd_percent) ** 2
    )
    built, doubt = _as_built(config, before)

    weather, warnings = weather_of(config), []
    kelvin = weather.temperature_range / weather.threshold
    if len(before) in KELVIN_APART:
        kelvin = min(KELVIN_APART[len(before)], weather.temperature_range)
        weather = replace(weather, is_outdoor=False, temperature_range=kelvin)
        warnings.append(
            f"With only {len(before)} frequencies, both sets are taken to be from within {kelvin:g} K of "
            "each other, with no sun on the beam and the same axial force."
        )
    forward = forward_model(built, tuple(range(len(before))), weather, config.diagnosis_elements)
    shifts, covariance = np.log(after / before), np.diag(variance) + (weather.shift_per_kelvin * kelvin) ** 2
    covariance += 0.0 if warnings else forward.uneven_covariance
    if scores(Pools(np.ones(1, int), shifts[None], covariance[None]), forward)[0] < config.alarm_threshold:
        reason = "The frequencies agree with the baseline within their errors and the weather."
        return Result("frequencies", "healthy", reason, warnings=warnings)
    change = Change.of_frequencies(shifts, covariance, weather.common_limit(has_reading=False))
    comparison = Comparison(built, np.ones(len(config.sensors)), change, doubt)
    blank = Diagnosis(0.0, 0, Result("frequencies", "changed", "", warnings=warnings))
    return explained(config, blank, comparison, length_error=0.0, sensors=0).result


def _as_built(config: BeamConfig, before: FloatArray) -> tuple[ReducedModel, float]:
    """The model, and the share of a change that it may get wrong."""
    beam, sensors, count = config.beam, config.sensors, len(before)
    expected = reduced_model(beam, sensors, count).omega[:count] / (2 * np.pi)
    errors = np.log(before / expected)
    if abs(2 * errors.mean()) > np.log(MAX_STIFFNESS_FACTOR) or np.ptp(errors) > 2 * MAX_RATIO_ERROR:
        raise InputError(
            f'beam "{config.name}" should ring at {", ".join(f"{f:.4g}" for f in expected)} Hz, '
            "which the baseline frequencies cannot be. Give the lowest bending modes with none left out, "
            "and check the configuration"
        )
    doubt = MODEL_ERROR + float(np.std(errors))
    if (
        count > MIN_MODES
    ):  # the one ratio of two frequencies cannot tell a soft clamp from a mass or from shear
        calibration, agreement = calibrate(
            beam, sensors, _without_shapes(before, len(sensors)), np.arange(count)
        )
        beam, doubt = calibration.applied(beam, sensors), doubt + float(np.std(agreement.frequency_error))
    return reduced_model(beam, sensors, count), doubt


def _relative_errors(values: FloatArray, sd_hz: Errors, sd_percent: Errors) -> FloatArray:
    if sd_hz is not None and sd_percent is not None:
        raise InputError("the frequencies' error is given both in Hz and in per cent. Give one of the two")
    if sd_hz is None and sd_percent is None:
        return _assumed_sd(values) / values
    given = np.array(sd_percent if sd_hz is None else sd_hz, dtype=float).ravel()
    if len(given) not in (1, len(values)):
        raise InputError(
            f"{len(given)} errors were given for {len(values)} frequencies. Give one for all, or one for each"
        )
    if not np.all((given > 0) & (given < np.inf)):
        shown = ", ".join(f"{value:g}" for value in given)
        raise InputError(f"the frequencies' standard deviation is {shown}; it must be above 0")
    return np.asarray(given / (np.full(len(values), 100) if sd_hz is None else values))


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

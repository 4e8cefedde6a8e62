"""The weather moves all frequencies together. How far may it, with and without a temperature reading?"""

from dataclasses import dataclass

import numpy as np

from monitor.config.beam import BeamConfig

EXPANSION_SHIFT = -2e-5  # of frequency a kelvin, from the beam's length
THERMOMETER_SD = 4.0  # kelvin, between a reading and the beam as a whole
SLOPE_DOUBT = 0.07  # of the shift that a reading foretells
LEAST_SHIFT = 1e-5  # a sample clock wanders this much


@dataclass(frozen=True)
class Thermometer:
    """What the baseline's readings showed."""

    temperature: float  # that the baseline stands for
    error: float  # how far the common shift strays from what a reading foretells


def shift_per_kelvin(config: BeamConfig) -> float:
    return config.stiffness_per_kelvin / 2 + EXPANSION_SHIFT


def shift_within(config: BeamConfig, kelvin: float) -> float:
    return abs(shift_per_kelvin(config)) * kelvin + LEAST_SHIFT


def learn_thermometer(
    config: BeamConfig, temperatures: list[float | None], shifts: list[float]
) -> Thermometer | None:
    """From each baseline record's reading and common shift. All must have a reading."""
    if None in temperatures:
        return None
    readings = np.array(temperatures, dtype=float)
    scatter = np.std(shifts - shift_per_kelvin(config) * readings)
    # A few records understate a scatter.
    return Thermometer(
        float(readings.mean()), float(np.hypot(1.5 * scatter, shift_within(config, THERMOMETER_SD)))
    )


def expected_shift(
    config: BeamConfig, thermometer: Thermometer | None, reading: float | None
) -> tuple[float, float]:
    """The shift that all frequencies should share, and how far from that they may be."""
    unread = shift_within(config, config.temperature_range)
    if reading is None or thermometer is None:
        return 0.0, unread
    predicted = shift_per_kelvin(config) * (reading - thermometer.temperature)
    error = float(np.hypot(thermometer.error, SLOPE_DOUBT * predicted))
    return predicted, min(unread, config.alarm_threshold * error)

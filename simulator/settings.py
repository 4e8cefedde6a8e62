"""Checks a simulation against its beam, and fills in the defaults that depend on the beam."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from monitor.config.beam import BeamConfig
from monitor.pipeline.listening import lengths
from sensors.errors import InputError
from simulator.conditions import force_per_kelvin
from simulator.structure import TrueBeam, crack, true_modes
from simulator.traffic import CAR_KG, LORRY_KG

# The paper's experiment. Another beam gets the same damping ratio and as many periods of its first mode.
PAPER_OMEGA = 2 * np.pi * 2.156754
PAPER_SECONDS, PAPER_ALPHA, PAPER_BETA = 30.0, 0.15, 2e-5
RING_DOWN_NOISE, AMBIENT_NOISE = 0.002, 0.05
MIN_SAMPLES = 4096  # of a default ring-down, so that a slowly sampled beam still fills its windows
MIN_RECORD_SAMPLES = 16
MAX_RECORD_VALUES = 10**8  # 800 MB


@dataclass(frozen=True)
class Settings:
    samples: int  # of a record, without its lead-in
    alpha: float
    beta: float
    noise: float


def settings(config: BeamConfig) -> Settings:
    truth, rate = config.simulation, config.sample_rate
    if not config.has_model:
        _check_is_described(config)
    slowness = float(f"{PAPER_OMEGA / true_modes(TrueBeam(config.beam), config.sensors).omega[0]:.2g}")
    if config.excitation == "ambient":
        usual, noise = lengths(config).window, AMBIENT_NOISE
    else:
        usual, noise = max(round(PAPER_SECONDS * slowness * rate), MIN_SAMPLES), RING_DOWN_NOISE
    samples = usual if truth.record_seconds is None else truth.record_seconds * rate
    if problem := _problem_of_time(config, samples) or _problem_of_place(config) or _problem_of_load(config):
        raise InputError(f'beam "{config.name}": simulation: {problem}')
    return Settings(
        round(samples),
        PAPER_ALPHA / slowness if truth.alpha is None else truth.alpha,
        PAPER_BETA * slowness if truth.beta is None else truth.beta,
        noise if truth.noise is None else truth.noise,
    )


def _check_is_described(config: BeamConfig) -> None:
    """The monitor may do without a model, but the simulator cannot."""
    try:
        replace(config, model="beam").__post_init__()
    except ValueError:
        raise InputError(
            f'beam "{config.name}" has model = "none" and does not describe a beam to simulate. Give it '
            "a length, a flexural_rigidity, a mass_per_length, sensors and a sample_rate; the monitor "
            "still uses no model"
        ) from None


def _problem_of_time(config: BeamConfig, samples: float) -> str | None:
    truth, rate = config.simulation, config.sample_rate
    if samples < MIN_RECORD_SAMPLES:
        return f"a record would have under {MIN_RECORD_SAMPLES} samples. Raise record_seconds"
    if (samples + truth.lead_in_seconds * rate) * len(config.sensors) > MAX_RECORD_VALUES:
        return (
            f"a record would have over {MAX_RECORD_VALUES:,} values. Lower record_seconds or lead_in_seconds"
        )
    if config.excitation == "ambient" and (truth.lead_in_seconds or truth.second_hit_seconds):
        return (
            "lead_in_seconds and second_hit_seconds belong to ring-downs. Leave them out of an ambient beam"
        )
    if (truth.second_hit_seconds or 0) * rate >= samples - 1:
        return f"second_hit_seconds must lie within the record, which lasts {samples / rate:g} s"
    seconds = samples / rate + truth.lead_in_seconds
    if truth.record_interval_seconds and truth.record_interval_seconds < seconds * (1 - 1e-3):
        return f"a record lasts {seconds:g} s, so record_interval_seconds must be at least that"
    if (truth.foreign_peak_hz or 0) >= rate / 2:
        return f"foreign_peak_hz must be under half the sample rate, {rate / 2:g} Hz"
    return None


def _problem_of_load(config: BeamConfig) -> str | None:
    truth = config.simulation
    if any(d.breathing for d in truth.damage) and (truth.amplitude_softening or truth.second_hit_seconds):
        return "a breathing crack cannot be combined with amplitude_softening or second_hit_seconds. Drop one"
    if force_per_kelvin(config) and len(config.beam.supports) < 2:
        return "a beam with a free end expands freely. Leave out axial_restraint, or support both ends"
    if truth.traffic is None:
        return None
    if config.excitation != "ambient":
        return 'traffic is ambient vibration. Set the beam\'s excitation = "ambient"'
    if not config.beam.supports:
        return "a beam without supports cannot carry traffic. Give it supports, or leave the traffic out"
    heaviest = max(LORRY_KG if truth.traffic.lorry_share else CAR_KG)
    if heaviest > config.beam.mass:
        return (
            f"a vehicle of {heaviest:,.0f} kg would outweigh the beam's {config.beam.mass:,.0f} kg. "
            "Traffic is for bridges; on a light one, set lorry_share = 0"
        )
    return None


def _problem_of_place(config: BeamConfig) -> str | None:
    truth = config.simulation
    places = [("damage", damage.position) for damage in truth.damage]
    places += [("mass", mass.position) for mass in truth.added_masses if mass.position is not None]
    places += [("changed support", support.position) for support in truth.changed_supports]
    places += [("warm patch", patch.position) for patch in truth.warm_patches]
    places += [("thermometer", truth.thermometer_position or 0.0)]
    for what, position in places:
        if position > config.length:
            return (
                f"the {what} at {position:g} m is past the end of a {config.length:g} m beam. "
                "Positions are in metres"
            )
    for damage in truth.damage:
        crack(config, damage)  # so that a crack that cannot be made is refused now, not when it is due
    for removed in truth.removed_masses:
        if removed.position not in (mass.position for mass in config.masses):
            return (
                f"none of the beam's masses is at {removed.position:g} m, so none can be removed there. "
                "List it in masses, or use added_masses with until_record"
            )
    for fault in truth.faults:
        for named in (fault.position, fault.other):
            if named is not None and named not in config.sensors:
                listed = ", ".join(f"{sensor:g}" for sensor in config.sensors)
                return f"a fault names a sensor at {named:g} m, but the sensors are at {listed}"
        if fault.kind == "swapped" and len(config.sensors) == 1:
            return "the only sensor cannot be swapped. Choose another kind of fault"
    return None

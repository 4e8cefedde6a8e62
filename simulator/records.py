"""One record. By default it is the paper's experiment: bend the beam by hand, let go, and record."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from monitor.beam.stepping import decay_rates, poles
from monitor.config.beam import BeamConfig
from monitor.config.simulation import Traffic
from sensors.arrays import BoolArray, ComplexArray, FloatArray
from sensors.errors import InputError
from sensors.recordings.recording import Recording, Run
from simulator import breathing, motion, traffic
from simulator.conditions import THERMOMETER_SD, buckled, conditions, dates, is_dated
from simulator.instruments import measure
from simulator.settings import Settings, settings
from simulator.structure import TrueBeam, TrueModes, true_beam, true_modes
from simulator.torsion import twists

PASSBAND = 0.4  # of the sample rate, as an anti-alias filter leaves it
BUCKLED = 0.05  # of the first frequency: with less left, the load is within 0.3 % of buckling
AMBIENT_RMS = 0.05  # m/s²
MIN_AMBIENT_DAMPING = 1e-6  # an undamped beam has no steady response
FOREIGN_DAMPING = 0.003
QUIET_RMS = 2e-4  # m/s²: wind and ground tremor on an empty bridge
TORSION_RATIO = 2.7  # the first twisting mode over the first bending mode, as in a slab or a box girder


@dataclass(frozen=True)
class Record:
    samples: FloatArray
    temperature: float | None  # the thermometer's reading


@dataclass(frozen=True)
class Vibration:
    """The truth behind one record."""

    beam: TrueBeam
    modes: TrueModes
    heard: BoolArray  # which of them pass the anti-alias filter
    pole: ComplexArray  # of those, at the record's temperature
    pole_of: Callable[[FloatArray], ComplexArray]  # any mode's, from its ω at room temperature
    temperature: float  # at the thermometer
    strength: float
    start: FloatArray  # their displacements at the release
    usual_start: FloatArray

    @property
    def shapes(self) -> FloatArray:
        return self.modes.at_sensors[:, self.heard]


def simulate_record(config: BeamConfig, number: int) -> Record:
    """Record `number`, from 0, of `config.simulation`. The same arguments give the same samples."""
    truth, chosen, state = config.simulation, settings(config), vibration(config, number)
    random = np.random.default_rng([truth.seed, number, 1])
    move = _ambient if config.excitation == "ambient" else _ring_down
    clean, level = move(config, chosen, state, random)
    if truth.at_rest:
        clean = np.zeros_like(clean)
    if truth.lead_in_seconds:
        clean = np.pad(clean, ((round(truth.lead_in_seconds * config.sample_rate), 0), (0, 0)))
    samples = measure(config, number, clean, level, chosen.noise * level, random)
    reading = round(random.normal(state.temperature, THERMOMETER_SD), 2)
    return Record(samples, reading if truth.thermometer else None)


def simulate_recording(config: BeamConfig, number: int) -> Recording:
    """The same record, as though read from a file."""
    record = simulate_record(config, number)
    runs = (Run(0, record.samples, record.temperature),)
    date = float(dates(config.simulation, number)) if is_dated(config.simulation) else None
    return Recording(f"record-{number}", channel_names(config), config.sample_rate, runs, date)


def channel_names(config: BeamConfig) -> tuple[str, ...]:
    return tuple(f"a{index + 1}" for index in range(len(config.sensors)))


def vibration(config: BeamConfig, number: int) -> Vibration:
    truth, chosen = config.simulation, settings(config)
    random = np.random.default_rng([truth.seed, number, 2])
    random.normal()  # the temperature, which `conditions` draws
    now, indoors = conditions(config, np.array([number])), true_beam(config, number)
    actual, softening = now.applied(indoors), float(now.softening[0])
    modes, at_room = true_modes(actual, config.sensors), true_modes(indoors, config.sensors).omega
    if actual.beam.axial_force < 0 and modes.omega[0] < BUCKLED * at_room[0]:
        raise buckled(config, number, actual.beam.axial_force * softening)
    omega = modes.omega * np.sqrt(softening)
    decay = decay_rates(omega, chosen.alpha, chosen.beta)
    # Chosen at room temperature, so that a mode on the filter's edge does not come and go with the weather.
    heard = (at_room < 2 * np.pi * PASSBAND * config.sample_rate) & (decay < omega)
    if not heard.any():
        first_hz = modes.omega[0] / (2 * np.pi)
        raise InputError(
            f'beam "{config.name}": no mode would be recorded. The first is at {first_hz:.4g} Hz; '
            f"it must lie under {PASSBAND} of sample_rate, and alpha and beta must let it swing"
        )
    strength = truth.strength * (1 + truth.pluck_variation * random.uniform(-1, 1))
    start, usual = motion.release(actual.beam, modes, random)

    def pole_of(unsoftened: FloatArray) -> ComplexArray:
        softened = unsoftened * np.sqrt(softening)
        return poles(softened, decay_rates(softened, chosen.alpha, chosen.beta))

    pole, temperature = pole_of(modes.omega[heard]), float(now.at_thermometer[0])
    return Vibration(
        actual, modes, heard, pole, pole_of, temperature, strength, strength * start[heard], usual[heard]
    )


def _ring_down(
    config: BeamConfig, chosen: Settings, state: Vibration, random: np.random.Generator
) -> tuple[FloatArray, float]:
    """Accelerations at the sensors, and the release's peak."""
    truth, times = config.simulation, np.arange(chosen.samples) / config.sample_rate
    fall = None
    if truth.amplitude_softening:
        amplitude = np.abs(state.start) * np.exp(np.outer(times, state.pole.real))
        if truth.softened_by == "mode":
            relative = amplitude / state.usual_start
        else:
            relative = np.linalg.norm(amplitude, axis=1, keepdims=True) / np.linalg.norm(state.usual_start)
        fall = truth.amplitude_softening * relative
    if state.beam.breathing:
        clean = _breathing(config, state, state.start, chosen.samples)
    else:
        clean = motion.ring_down(state.pole, state.start, times, fall) @ state.shapes.T
    level = _peak(clean)
    if truth.second_hit_seconds:
        reach = np.abs(state.modes.deflections[:, 0])
        node = random.choice(np.flatnonzero(reach > reach.max() / 4))
        struck = state.modes.deflections[node, state.heard]
        again = motion.hit(state.pole, struck, times - truth.second_hit_seconds) @ state.shapes.T
        clean += again * level / (_peak(again) or 1)
    if truth.foreign_peak:
        pole, shape = _foreign_mode(config, state)
        clean += truth.foreign_peak * level * np.outer(np.exp(pole * times).real, shape)
    return clean, level


def _ambient(
    config: BeamConfig, chosen: Settings, state: Vibration, random: np.random.Generator
) -> tuple[FloatArray, float]:
    """Accelerations at the sensors, and their root mean square."""
    truth, level = config.simulation, AMBIENT_RMS * state.strength
    pole = _damped(state.pole * (1 - min(truth.amplitude_softening * state.strength, 0.5)))
    if state.beam.breathing:
        period = motion.steady_period(pole, chosen.samples, config.sample_rate)
        force = random.standard_normal((period, len(pole)))
        clean = _breathing(config, state, 0 * state.start, period, force)[-chosen.samples :]
    else:
        clean = motion.ambient(pole, chosen.samples, config.sample_rate, random) @ state.shapes.T
    clean *= (QUIET_RMS if truth.traffic else level) / (clean.std() or 1)
    if truth.traffic:
        clean += state.strength * _traffic(config, truth.traffic, chosen, state, pole, random)
        level = float(clean.std())
    if truth.foreign_peak:
        foreign, shape = _foreign_mode(config, state)
        extra = motion.ambient(np.array([foreign]), chosen.samples, config.sample_rate, random)
        clean += truth.foreign_peak * level * extra / extra.std() * shape
    return clean, level


def _traffic(
    config: BeamConfig,
    flow: Traffic,
    chosen: Settings,
    state: Vibration,
    bending: ComplexArray,
    random: np.random.Generator,
) -> FloatArray:
    """Each lane's middle is a quarter of the width from the centre line, and the sensors half of it."""
    rate, nodes, count = config.sample_rate, state.modes.nodes, len(bending)
    drawn = true_modes(TrueBeam(config.beam), config.sensors).omega[0] / (2 * np.pi)
    twist = twists(config.beam, flow.deck_width, flow.torsion_hz or TORSION_RATIO * drawn, PASSBAND * rate)
    pole = np.append(bending, _damped(state.pole_of(twist.omega)))
    period = motion.steady_period(pole, chosen.samples, rate)
    centre, tilt = state.modes.deflections[:, state.heard], twist.at(nodes) * flow.deck_width / 4
    deck = traffic.Deck(nodes, pole, np.array([np.hstack([centre, side * tilt]) for side in (1, -1)]))
    surface = traffic.road(flow, config.length, rate, np.random.default_rng([config.simulation.seed, 0, 4]))
    force = traffic.modal_forces(deck, traffic.arrivals(flow, period / rate, random), surface, period, rate)
    modal = motion.steady(pole, force, rate)
    if state.beam.breathing:
        clean = _breathing(config, state, 0 * state.start, period, force[:, :count])
    else:
        clean = modal[:, :count] @ state.shapes.T
    clean += modal[:, count:] @ twist.at(np.array(config.sensors)).T * flow.deck_width / 2
    return clean[-chosen.samples :]


def _breathing(
    config: BeamConfig, state: Vibration, start: FloatArray, samples: int, force: FloatArray | None = None
) -> FloatArray:
    return breathing.accelerations(
        state.beam, config.sensors, state.pole_of, start, samples, config.sample_rate, force
    )


def _damped(pole: ComplexArray) -> ComplexArray:
    return np.asarray(np.minimum(pole.real, -MIN_AMBIENT_DAMPING * pole.imag) + 1j * pole.imag)


def _foreign_mode(config: BeamConfig, state: Vibration) -> tuple[complex, FloatArray]:
    """The pole and shape of something that is not bending, such as torsion or a loose fitting."""
    truth = config.simulation
    between = min(np.sqrt(state.modes.omega[1:3].prod()) / 2 / np.pi, PASSBAND * config.sample_rate)
    omega = 2 * np.pi * (truth.foreign_peak_hz or between)
    shape = np.random.default_rng([truth.seed, 0, 3]).normal(size=len(config.sensors))
    return omega * complex(-FOREIGN_DAMPING, 1), shape / _peak(shape)


def _peak(samples: FloatArray) -> float:
    return float(max(samples.max(), -samples.min()))

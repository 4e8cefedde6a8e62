"""What temperature does to the beam in each record: to its stiffness, its axial force and its supports."""

import math
from dataclasses import dataclass, replace

import numpy as np

from monitor.beam.damage import Crack
from monitor.config.beam import BeamConfig
from monitor.config.simulation import SimulationConfig, Weather
from sensors.arrays import FloatArray, IntArray
from sensors.errors import InputError
from simulator import heat, sky
from simulator.heat import CELLS
from simulator.structure import TrueBeam

EXPANSION_PER_KELVIN = 12e-6
ROOM_CELSIUS = 20.0
USUAL_TEMPERATURE_SD = 5.0  # K: the paper's
THERMOMETER_SD = 0.2  # K
USUAL_INTERVAL = 600.0  # s
NEW_YEAR = 1735689600.0  # of 2025, in Unix seconds
STEEL_HEAT, STEEL_DENSITY = 470.0, 7850.0  # J/kg K, kg/m³
SURFACE_CONDUCTANCE = 15.0  # W/m² K, in a light wind
STILL = Weather(daily_kelvin=0, yearly_kelvin=0, spell_kelvin=0, sun_kelvin=0)


@dataclass(frozen=True)
class Conditions:
    """Each array has one row a record."""

    temperature: FloatArray  # the beam's mean
    at_thermometer: FloatArray
    softening: FloatArray  # the factor on all stiffness, at that mean
    uneven: FloatArray  # (record, cell): each cell's bending stiffness, over that
    axial_force: FloatArray  # N, positive in tension, beside the configured one
    restraint: FloatArray  # N m/rad, added at each support

    def force_at_room(self, truth: TrueBeam) -> FloatArray:
        """A force does not soften. This one does to the beam at room temperature what the true one does."""
        return np.asarray((truth.beam.axial_force + self.axial_force) / self.softening)

    def applied(self, truth: TrueBeam) -> TrueBeam:
        """The beam in the first of these records, all but the softening."""
        supports = tuple(
            replace(s, rotational_stiffness=s.rotational_stiffness + float(self.restraint[0]))
            for s in truth.beam.supports
        )
        beam = replace(truth.beam, supports=supports, axial_force=float(self.force_at_room(truth)[0]))
        uneven = self.uneven[0]
        if (uneven == 1).all():
            return replace(truth, beam=beam)

        def stiffened(cracks: tuple[Crack, ...]) -> tuple[Crack, ...]:
            """A crack is as flexible as a length of the beam around it, whatever that has become."""
            cells = [min(int(CELLS * crack.position / beam.length), CELLS - 1) for crack in cracks]
            return tuple(
                Crack(c.position, c.compliance / uneven[cell]) for c, cell in zip(cracks, cells, strict=True)
            )

        return TrueBeam(
            beam, truth.weakenings, stiffened(truth.cracks), stiffened(truth.breathing), tuple(uneven)
        )


def conditions(config: BeamConfig, numbers: IntArray) -> Conditions:
    truth, weather = config.simulation, config.simulation.weather or STILL
    edges, per_kelvin = np.linspace(0, config.length, CELLS + 1), force_per_kelvin(config)
    play = truth.bearing_friction / per_kelvin if truth.bearing_friction else math.inf
    above, frozen = np.zeros((2, len(numbers), CELLS))
    neutral = np.full(len(numbers), truth.stress_free_temperature)
    if truth.weather or truth.bearing_friction:
        memory = heat.remembered(_site(config, play), numbers.astype(float) * interval(truth))
        above, frozen = memory.warming, np.sqrt(memory.freezing)
        neutral = memory.neutral[:, 0] if truth.bearing_friction else neutral
    for patch in truth.warm_patches:
        is_there = [patch.is_in(number) for number in numbers]
        above[is_there] += patch.kelvin * sky.covered(edges, patch.position, patch.length)
    base = _base_temperature(truth, numbers)
    mean = base + above.mean(axis=1)
    softening = _softening(config, mean)
    uneven = _softening(config, base[:, None] + above) / softening[:, None] * (1 + weather.frost * frozen)
    strained = np.clip(mean - neutral, -play, play)
    # Mindlin's contact: as the force nears the friction's limit, ever less of the bearing's face still grips.
    grip = np.cbrt(1 - np.abs(strained) / play)
    restraint = truth.bearing_restraint * grip + weather.frost_restraint * frozen.mean(axis=1)
    reading = mean
    if truth.thermometer_position is not None:
        reading = base + above[:, np.searchsorted(edges[1:-1], truth.thermometer_position)]
    return Conditions(mean, reading, softening, uneven, -per_kelvin * strained, restraint)


def interval(truth: SimulationConfig) -> float:
    return truth.record_interval_seconds or USUAL_INTERVAL


def is_dated(truth: SimulationConfig) -> bool:
    return bool(truth.weather or truth.record_interval_seconds)


def dates(truth: SimulationConfig, numbers: IntArray | int) -> FloatArray:
    """In Unix seconds."""
    return np.asarray(NEW_YEAR + (truth.start_day - 1) * sky.DAY + numbers * interval(truth))


def force_per_kelvin(config: BeamConfig) -> float:
    """The compression that one kelvin causes while nothing slides."""
    truth = config.simulation
    if not truth.axial_restraint:
        return 0.0
    rigidity = truth.axial_rigidity
    if rigidity is None:
        segments = config.beam.segments
        ends = np.array([0.0, *(segment.end for segment in segments)])
        sections = [config.section_at(middle) for middle in (ends[1:] + ends[:-1]) / 2]
        stretching = [
            section.properties.second_moment / section.properties.area / segment.flexural_rigidity
            for section, segment in zip(sections, segments, strict=True)
            if section
        ]
        if len(stretching) < len(segments):
            raise InputError(
                f'beam "{config.name}": simulation: axial_restraint needs to know how the beam stretches. '
                "Give the beam a section, or the simulation an axial_rigidity (EA, in N)"
            )
        rigidity = truth.stiffness_factor * config.length / float(np.diff(ends) @ stretching)
    return truth.axial_restraint * rigidity * EXPANSION_PER_KELVIN


def buckled(config: BeamConfig, number: int, force: float) -> InputError:
    return InputError(
        f'beam "{config.name}": simulation: in record {number} a compression of {-force:.3g} N buckles the '
        "beam. Lower axial_restraint or the temperature, or raise stress_free_temperature"
    )


def _base_temperature(truth: SimulationConfig, numbers: IntArray) -> FloatArray:
    mean = truth.temperature + truth.season_kelvin * np.sin(2 * np.pi * numbers / truth.season_records)
    usual = 0.0 if truth.weather else USUAL_TEMPERATURE_SD
    if scatter := usual if truth.temperature_sd is None else truth.temperature_sd:
        mean += scatter * np.array([np.random.default_rng([truth.seed, n, 2]).normal() for n in numbers])
    return np.asarray(mean)


def _softening(config: BeamConfig, celsius: FloatArray) -> FloatArray:
    """A beam longer by a factor s, with the same mass a metre, vibrates as one softer by s⁴."""
    warming = celsius - ROOM_CELSIUS
    longer = 1 + EXPANSION_PER_KELVIN * (1 - config.simulation.axial_restraint) * warming
    return np.asarray(np.maximum(1 + config.stiffness_per_kelvin * warming, 1e-12) / longer**4)


def _site(config: BeamConfig, play: float) -> heat.Site:
    truth, weather = config.simulation, config.simulation.weather or STILL
    mass, section = config.beam.mass / config.length, config.section
    # Without a section, it takes up heat as a square steel bar of its mass does.
    girth = 4 * math.sqrt(mass / STEEL_DENSITY)
    if section:
        girth = math.pi * section.diameter + 2 * (section.width + section.height)
    lag = weather.lag_seconds or mass * STEEL_HEAT / (SURFACE_CONDUCTANCE * girth)
    return heat.Site(
        weather, truth.seed, (truth.start_day - 1) * sky.DAY, config.length, lag, truth.temperature,
        truth.season_kelvin, truth.season_records * interval(truth), play,
    )  # fmt: skip

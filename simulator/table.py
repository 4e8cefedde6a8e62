"""A long series as a table of frequencies, as other software would have identified them. No samples are made.

The beam is solved in full only where its damage changes. In between, the weather acts on a few of its modes.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.linalg import eigh

from monitor.beam.damage import Crack
from monitor.beam.mesh import Mesh
from monitor.config.beam import BeamConfig
from sensors.arrays import FloatArray, IntArray
from sensors.recordings.recording import FrequencyTable
from simulator.conditions import THERMOMETER_SD, Conditions, buckled, conditions, dates
from simulator.records import vibration
from simulator.structure import ELEMENTS, TrueBeam, cells, element_losses, true_beam, true_modes

BLOCK = 2048  # rows that are held at once, and that share a generator
SPARE_MODES = 6  # in the reduced model, above those that are listed
STRAIGHT, SAME_SHAPES = 1e-5, 5e-3  # a growing damage is solved again where frequencies curve or move more
IDENTIFIED_FROM = 600.0  # s of ambient vibration
LOAD_SPREAD = 0.25  # of the logarithm of a row's errors: some records are better excited than others
WRONG_PEAK = (0.01, 0.05)  # how far off it is


def simulate_table(config: BeamConfig, rows: int, first: int = 0) -> FrequencyTable:
    """Records `first` and on. A row does not depend on which others are asked for."""
    truth, pole = config.simulation, vibration(config, 0).pole
    # The least error of a frequency from ambient vibration is √(ζ / (ω T)) (Au's uncertainty law).
    usual = np.sqrt(-pole.real / IDENTIFIED_FROM) / np.abs(pole)
    error = usual if truth.table.error is None else truth.table.error
    parts, readings = [], []
    for block in range(first // BLOCK, (first + rows - 1) // BLOCK + 1):
        numbers = np.arange(max(first, block * BLOCK), min(first + rows, (block + 1) * BLOCK))
        random, size = np.random.default_rng([truth.seed, block, 7]), (BLOCK, len(pole))
        off = error * random.normal(size=size) * random.lognormal(0, LOAD_SPREAD, (BLOCK, 1))
        wrong = random.uniform(*WRONG_PEAK, size) * random.choice([-1, 1], size)
        off = np.where(random.random(size) < truth.table.wrong, wrong, off)
        off[random.random(size) < truth.table.missing] = np.nan
        omega, temperature = true_frequencies(config, numbers, len(pole))
        parts.append(omega / (2 * np.pi) * np.exp(off[numbers % BLOCK]))
        readings.append(np.round(temperature + random.normal(0, THERMOMETER_SD, BLOCK)[numbers % BLOCK], 2))
    temperatures = np.concatenate(readings) if truth.thermometer else None
    return FrequencyTable("simulated", np.vstack(parts), dates(truth, first + np.arange(rows)), temperatures)


def true_frequencies(config: BeamConfig, numbers: IntArray, count: int) -> tuple[FloatArray, FloatArray]:
    """(record, mode) in rad/s for consecutive records, and the temperature at the thermometer."""
    first, end = int(numbers[0]), int(numbers[-1]) + 1
    edges = {first, end} | {n for n in config.simulation.changes if first < n < end}
    omega, temperature = [], []
    for start, stop in pairwise(sorted(edges)):
        for low, high in _stretches(config, start, stop - 1, count):
            now = conditions(config, np.arange(low, high + 1))
            lasting = np.geomspace(_omega(config, low, count), _omega(config, high, count), high + 1 - low)
            squares = _weather_factors(config, _beam(config, (low + high) // 2), now, count)
            if (squares <= 0).any():
                row = int(np.argmax((squares <= 0).any(axis=1)))
                raise buckled(config, low + row, config.axial_force + now.axial_force[row])
            omega.append(lasting * np.sqrt(squares))
            temperature.append(now.at_thermometer)
    return np.vstack(omega), np.concatenate(temperature)


def _beam(config: BeamConfig, number: int) -> TrueBeam:
    """A crack that is open for half of each cycle lowers a frequency half as much."""
    truth = true_beam(config, number)
    halved = (Crack(crack.position, crack.compliance / 2) for crack in truth.breathing)
    return replace(truth, cracks=(*truth.cracks, *halved), breathing=())


def _omega(config: BeamConfig, number: int, count: int) -> FloatArray:
    return true_modes(_beam(config, number), config.sensors).omega[:count]


def _stretches(config: BeamConfig, low: int, high: int, count: int) -> Iterator[tuple[int, int]]:
    """The first and last records of stretches over which the frequencies, without weather, are straight."""
    middle = (low + high) // 2
    start, between, end = (np.log(_omega(config, number, count)) for number in (low, middle, high))
    curved = between - start - (end - start) * (middle - low) / max(high - low, 1)
    if np.abs(curved).max() < STRAIGHT and np.abs(end - start).max() < SAME_SHAPES:
        yield low, high
    else:
        yield from _stretches(config, low, middle, count)
        yield from _stretches(config, middle + 1, high, count)


def _weather_factors(config: BeamConfig, truth: TrueBeam, now: Conditions, count: int) -> FloatArray:
    """(record, mode): the factor on each ω², by Rayleigh-Ritz."""
    mesh, modes = Mesh(truth.beam, ELEMENTS), true_modes(truth, config.sensors)
    losses = element_losses(mesh, truth)
    stiffness = mesh.stiffness(losses, truth.cracks)
    turning = np.zeros(len(mesh.free), bool)
    turning[[2 * np.abs(mesh.nodes - s.position).argmin() + 1 for s in truth.beam.supports]] = True
    turns = np.eye(len(stiffness))[:, turning[mesh.free]]
    # Modes alone converge slowly to a restrained support, so the shapes under a moment there join them.
    low = modes.vectors[:, : count + SPARE_MODES]
    moments = np.linalg.solve(stiffness, turns - modes.inertia[:, : low.shape[1]] @ (low.T @ turns))
    basis = np.hstack([low, moments / np.linalg.norm(moments, axis=0)])
    squares, mixed = eigh(basis.T @ stiffness @ basis, basis.T @ mesh.mass @ basis)
    basis = basis @ mixed
    nodal = np.zeros((len(mesh.free), len(squares)))
    nodal[mesh.free] = basis
    by_element = nodal[mesh.unknowns]
    # Under given end moments an element's flexibility adds, so that a sharp edge costs few modes no accuracy.
    stiffer = now.uneven[:, cells(mesh)]
    overall = 1 / np.average(1 / stiffer, axis=1, weights=mesh.lengths)[:, None]
    elastic = by_element.mT @ mesh.element_stiffnesses(losses, truth.cracks) @ by_element
    whole = elastic.sum(axis=0)
    softer = np.tensordot(overall / stiffer, elastic, 1)
    matrices = np.diag(squares) - whole + overall[:, :, None] * (whole @ np.linalg.solve(softer, whole))
    force = now.force_at_room(truth) - truth.beam.axial_force
    matrices += np.multiply.outer(force, basis.T @ mesh.geometric_stiffness @ basis)
    matrices += np.multiply.outer(now.restraint, basis.T @ turns @ turns.T @ basis)
    return np.asarray(np.linalg.eigvalsh(matrices)[:, :count] / squares[:count] * now.softening[:, None])

"""Cars and lorries: sprung masses that roll over a rough deck, off its centre line.

The deck moves the wheels and the wheels load the deck, so a lorry also shifts and damps the modes while it
crosses. Both are linear, and the wheel forces of a whole record are solved for at once. Down is positive.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, gmres

from monitor.config.simulation import Traffic
from sensors.arrays import ComplexArray, FloatArray
from sensors.recordings.units import G
from simulator.motion import receptance

CAR_KG, LORRY_KG = (1000.0, 2200.0), (8000.0, 40000.0)
CAR_BOUNCE_HZ, LORRY_BOUNCE_HZ = (1.1, 1.6), (1.5, 3.5)  # of the body on its springs
HOP_HZ = (9.0, 13.0)  # of the wheels on their tyres
WHEEL_SHARE = 0.1  # of the mass
SUSPENSION_DAMPING = 0.2
LORRY_WHEELBASE = 5.0  # m
SPEED_SPREAD = 0.3  # either side of the mean
ROAD_DENSITY = 16e-6  # m³, at 0.1 cycles a metre: ISO 8608's class A
SHORTEST_BUMP, LONGEST_BUMP = 0.3, 50.0  # m; a tyre bridges shorter ones
APPROACH_SECONDS, FADE_SECONDS = 3.0, 0.5  # of road before the deck, to settle on, and after it
TOLERANCE, MAX_ITERATIONS = 0.01, 60  # of the part of the wheel forces that the deck's motion causes


@dataclass(frozen=True)
class Axles:
    """Each array has one value an axle."""

    enters: FloatArray  # s
    speed: FloatArray
    lane: FloatArray  # 1 runs from the left end, on the sensors' side; -1 runs back on the other
    mass: FloatArray
    bounce_hz: FloatArray
    hop_hz: FloatArray


@dataclass(frozen=True)
class Deck:
    """Its bending and torsion modes, of unit modal mass."""

    nodes: FloatArray
    pole: ComplexArray
    under_lanes: FloatArray  # (2, node, mode): the deflection under lanes 1 and -1


def arrivals(traffic: Traffic, seconds: float, random: np.random.Generator) -> Axles:
    """Vehicles come independently of each other. A car is one axle, and a lorry two."""
    count = random.poisson(traffic.vehicles_per_minute * seconds / 60)
    is_lorry = random.random(count) < traffic.lorry_share
    speed = traffic.speed * (1 + SPEED_SPREAD * random.uniform(-1, 1, count))
    enters, lane = random.uniform(0, seconds, count), random.choice([-1.0, 1.0], count)
    mass = np.where(is_lorry, random.uniform(*LORRY_KG, count) / 2, random.uniform(*CAR_KG, count))
    bounce = np.where(
        is_lorry, random.uniform(*LORRY_BOUNCE_HZ, count), random.uniform(*CAR_BOUNCE_HZ, count)
    )
    front = np.array([enters, speed, lane, mass, bounce, random.uniform(*HOP_HZ, count)])
    rear = front[:, is_lorry]
    rear[0] += LORRY_WHEELBASE / rear[1]
    return Axles(*np.hstack([front, rear]))


def road(traffic: Traffic, length: float, rate: float, random: np.random.Generator) -> FloatArray:
    """Positions, and the depth of the two lanes' surfaces there: (3, point). It repeats past its end."""
    fastest = traffic.speed * (1 + SPEED_SPREAD)
    shortest, span = max(SHORTEST_BUMP, 2 * fastest / rate), length + 2 * APPROACH_SECONDS * fastest
    count = fft.next_fast_len(round(16 * span / shortest) + 2, real=True)
    cycles = fft.rfftfreq(count, span / count)
    is_felt = (cycles > 1 / LONGEST_BUMP) & (cycles < 1 / shortest)
    amplitude = is_felt * np.sqrt(2 * ROAD_DENSITY / span) * 0.1 / np.maximum(cycles, cycles[1])
    waves = traffic.roughness * amplitude * np.exp(2j * np.pi * random.random((2, len(cycles))))
    return np.vstack([np.arange(count) * span / count, fft.irfft(waves, count) * count / 2])


def modal_forces(deck: Deck, axles: Axles, surface: FloatArray, period: int, rate: float) -> FloatArray:
    """(time, mode), for traffic that repeats after `period` samples."""
    if not len(axles.mass):
        return np.zeros((period, len(deck.pole)))
    length = deck.nodes[-1]
    seconds = APPROACH_SECONDS + length / axles.speed.min() + FADE_SECONDS
    steps = np.arange(fft.next_fast_len(round(seconds * rate) + 2, real=True))
    sample = np.round((axles.enters[:, None] - APPROACH_SECONDS) * rate).astype(int) + steps
    travelled = (sample / rate - axles.enters[:, None]) * axles.speed[:, None]
    position = np.where(axles.lane[:, None] > 0, travelled, length - travelled)
    span = len(surface[0]) * surface[0, 1]
    near, far = (np.interp(position, surface[0], lane, period=span) for lane in surface[1:])
    fade = np.minimum(np.minimum(steps, steps[::-1]) / (FADE_SECONDS * rate), 1)
    bumps = np.where(axles.lane[:, None] > 0, near, far) * np.sin(np.pi / 2 * fade) ** 2

    contact = _contact(deck, axles.lane, position, sample % period, period)
    stiffness = _dynamic_stiffness(axles, 2 * np.pi * fft.rfftfreq(len(steps), 1 / rate))
    flexibility = receptance(deck.pole, period, rate)

    def from_motion(of_tyres: FloatArray) -> FloatArray:
        return np.ravel(fft.irfft(stiffness * fft.rfft(of_tyres.reshape(position.shape)), len(steps)))

    def from_deck(wheel_forces: FloatArray) -> FloatArray:
        modal = fft.irfft(flexibility * fft.rfft((contact @ wheel_forces).reshape(-1, period)), period)
        return from_motion(contact.T @ modal.ravel())

    on_rigid = np.repeat(G * axles.mass, len(steps)) + from_motion(bumps)
    coupled = LinearOperator((position.size,) * 2, lambda forces: forces - from_deck(forces), dtype=float)
    added, _ = gmres(coupled, from_deck(on_rigid), rtol=TOLERANCE, restart=MAX_ITERATIONS, maxiter=1)
    return np.asarray((contact @ (on_rigid + added)).reshape(-1, period).T)


def _contact(
    deck: Deck, lane: FloatArray, position: FloatArray, sample: np.ndarray, period: int
) -> sparse.csr_array:
    """Takes wheel forces (axle, step) to modal forces (mode, time). Its transpose reads the deflection."""
    axle, step = np.nonzero((position > 0) & (position < deck.nodes[-1]))
    at, side = position[axle, step], (lane[axle] < 0).astype(int)
    node = np.searchsorted(deck.nodes, at) - 1
    share = ((at - deck.nodes[node]) / np.diff(deck.nodes)[node])[:, None]
    shapes = (1 - share) * deck.under_lanes[side, node] + share * deck.under_lanes[side, node + 1]
    rows = sample[axle, step, None] + period * np.arange(len(deck.pole))
    columns = np.repeat(axle * position.shape[1] + step, len(deck.pole))
    return sparse.csr_array(
        (shapes.ravel(), (rows.ravel(), columns)), shape=(len(deck.pole) * period, position.size)
    )


def _dynamic_stiffness(axles: Axles, omega: FloatArray) -> ComplexArray:
    """(axle, frequency): the force on the road as the tyre's foot moves, for a body on wheels on tyres."""
    wheels, body = WHEEL_SHARE * axles.mass[:, None], (1 - WHEEL_SHARE) * axles.mass[:, None]
    bounce, hop = 2 * np.pi * axles.bounce_hz[:, None], 2 * np.pi * axles.hop_hz[:, None]
    suspension, tyre = bounce**2 + 2j * SUSPENSION_DAMPING * bounce * omega, wheels * hop**2
    inertia = omega**2 * (wheels + body * suspension / (suspension - omega**2))
    return np.asarray(inertia * tyre / (tyre - inertia))

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import welch

from monitor.beam.geometry import Beam
from monitor.config.simulation import Traffic
from sensors.errors import InputError
from simulator import motion, traffic
from simulator.torsion import twists
from tests.simulator.test_records import frequencies, samples

LENGTH, MASS, OMEGA, RATE, G = 30.0, 9000.0, 16.0, 200, 9.80665
BRIDGE = {
    "length": LENGTH, "flexural_rigidity": 2e10, "mass_per_length": MASS, "supports": "pinned-pinned",
    "sensors": [4, 13, 25], "sample_rate": 64, "excitation": "ambient",
}  # fmt: skip
CREST = np.sqrt(2 / (MASS * LENGTH))
TIMES = np.arange(3 * RATE) / RATE


def crossing(mass, speed=20.0, decay=0.3):
    """The first mode's acceleration from when one axle comes on to a smooth deck."""
    nodes = np.linspace(0, LENGTH, 101)
    shape = CREST * np.sin(np.pi * nodes / LENGTH)[:, None]
    deck = traffic.Deck(nodes, np.array([-decay + 1j * np.sqrt(OMEGA**2 - decay**2)]), np.array([shape] * 2))
    axle = traffic.Axles(*np.array([[5.0], [speed], [1.0], [mass], [2.5], [10.0]]))
    smooth = traffic.road(Traffic(roughness=0), LENGTH, RATE, np.random.default_rng(0))
    force = traffic.modal_forces(deck, axle, smooth, 400 * RATE, RATE)
    return motion.steady(deck.pole, force, RATE)[5 * RATE :, 0][: len(TIMES)]


def test_a_light_vehicle_is_the_moving_force_of_the_closed_form():
    passing, on = np.pi * 20 / LENGTH, TIMES < LENGTH / 20
    expected = (G * CREST * passing / (OMEGA**2 - passing**2)) * (
        OMEGA * np.sin(OMEGA * TIMES) - passing * np.sin(passing * TIMES)
    )
    assert crossing(1.0, decay=0.015)[on] == pytest.approx(expected[on], abs=0.04 * expected.max())


def test_a_lorry_and_the_deck_move_each_other_as_their_equations_say():
    mass = 30000.0
    body, wheels, bounce = 0.9 * mass, 0.1 * mass, 2 * np.pi * 2.5

    def rates(time, state):
        (deck, wheel, cab), (deck_rate, wheel_rate, cab_rate) = state[:3], state[3:]
        shape = CREST * np.sin(np.pi * 20 * time / LENGTH) * (time < LENGTH / 20)
        spring = body * (bounce**2 * (cab - wheel) + 0.4 * bounce * (cab_rate - wheel_rate))
        tyre = wheels * (2 * np.pi * 10) ** 2 * (wheel - shape * deck)
        of_deck = shape * (mass * G + tyre) - 0.6 * deck_rate - OMEGA**2 * deck
        return [deck_rate, wheel_rate, cab_rate, of_deck, (spring - tyre) / wheels, -spring / body]

    states = solve_ivp(rates, (0, 3), np.zeros(6), t_eval=TIMES, rtol=1e-7, atol=1e-10).y.T
    expected = np.array([rates(time, state)[3] for time, state in zip(TIMES, states, strict=True)])
    assert (crossing(mass) - expected).std() < 0.02 * expected.std()
    assert (mass * crossing(1.0) - expected).std() > 0.2 * expected.std()


def test_the_road_has_the_spectrum_of_its_class():
    positions, depth, _ = traffic.road(Traffic(roughness=2), 5000, RATE, np.random.default_rng(0))
    cycles, density = welch(depth, 1 / positions[1], nperseg=2**13)
    band = (cycles > 0.1) & (cycles < 2)
    assert np.mean((density * (cycles / 0.1) ** 2)[band]) == pytest.approx(64e-6, rel=0.05)


@pytest.mark.parametrize(
    ("ends", "ratios"), [("pinned-pinned", [1, 2, 3, 4, 5]), ("clamped-free", [1, 3, 5])]
)
def test_twisting_modes_are_a_shafts_and_have_unit_inertia(ends, ratios):
    modes, x = twists(Beam.uniform(LENGTH, 1, MASS, ends), 8, 7, 36), np.linspace(0, LENGTH, 2001)
    assert modes.omega / (2 * np.pi * 7) == pytest.approx(ratios)
    assert MASS * 8**2 / 12 * np.trapezoid(modes.at(x) ** 2, x, axis=0) == pytest.approx(1, rel=1e-4)


def test_traffic_rings_bending_and_torsion_in_bursts():
    record = samples(0, BRIDGE, traffic={"torsion_hz": 7.0}, record_seconds=300)[:, 1]
    hz, power = welch(record, 64, nperseg=1024)
    for expected in (frequencies(0, BRIDGE)[0], 7.0):
        assert hz[np.argmax(power * (abs(hz / expected - 1) < 0.2))] == pytest.approx(expected, rel=0.02)
    assert np.mean(record**4) / np.mean(record**2) ** 2 > 5  # 3 for steady noise


@pytest.mark.parametrize(
    ("beam", "words"), [({}, 'excitation = "ambient"'), ({"excitation": "ambient"}, "outweigh")]
)
def test_traffic_needs_a_bridge(beam, words):
    with pytest.raises(InputError, match=words):
        samples(0, beam, traffic={})

import numpy as np
import pytest
from scipy.linalg import expm

from monitor.beam.geometry import Beam
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.beam.stepping import decay_rates, midpoint_propagator, modal_motion, poles


def test_modal_motion_solves_the_damped_oscillator():
    omega, decay = np.array([13.0]), decay_rates(np.array([13.0]), 0.15, 2e-3)
    system = np.array([[0, 1], [-(13.0**2), -0.15 - 2e-3 * 13.0**2]])
    state = expm(system * 0.7) @ [0.3, -2.0]
    expected = [state[0], state[1], (system @ state)[1]]
    start = np.array([0.3]), np.array([-2.0])
    found = [modal_motion(poles(omega, decay), *start, np.array([0.7]), order).item() for order in range(3)]
    assert found == pytest.approx(expected)


def test_the_midpoint_rule_warps_frequencies_by_the_arctangent():
    mesh = Mesh(Beam.uniform(1.4, 131.25, 2.3), 10)
    omega = natural_modes(mesh.stiffness(), mesh.mass, 3).omega
    angles = np.angle(np.linalg.eigvals(midpoint_propagator(mesh.mass, mesh.stiffness(), 0, 0, 1 / 512)))
    stepped = np.sort(angles[angles > 0])[:3] * 512
    assert stepped == pytest.approx(1024 * np.arctan(omega / 1024), rel=1e-6)
    assert stepped[2] / omega[2] == pytest.approx(1 - 0.017, abs=5e-4)

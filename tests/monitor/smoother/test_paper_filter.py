import numpy as np
import pytest

from monitor.beam.geometry import Beam
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.smoother.paper_filter import TwinBeams, analysis, paper_filter
from sensors.errors import InputError

BEAM, SENSORS, RATE, ELEMENTS = Beam.uniform(1.4, 131.25, 2.3), [0.35, 0.7, 1.05, 1.4], 512, 4


def midpoint_ring_down(loss, seconds, stiffness=1.0):
    """What the filter's own model would measure, by the rule's closed form for each mode."""
    mesh = Mesh(BEAM.stiffened(stiffness), ELEMENTS)
    modes = natural_modes(mesh.stiffness(np.array(loss)), mesh.mass, 3)
    decay = (0.15 + 2e-5 * modes.omega**2) / 2
    pole = -decay + 1j * np.sqrt(modes.omega**2 - decay**2)
    growth = (1 + pole / RATE / 2) / (1 - pole / RATE / 2)
    clean = (growth ** np.arange(int(seconds * RATE) + 1)[:, None]).real @ (
        mesh.observation(SENSORS) @ modes.vectors
    ).T
    return clean + np.random.default_rng(0).normal(0, 0.002, clean.shape)


def test_the_update_gives_the_exact_posterior_of_a_linear_gaussian_problem():
    random = np.random.default_rng(1)
    mean, root, operator = np.array([1.0, -2.0, 0.5]), random.normal(size=(3, 3)), random.normal(size=(2, 3))
    prior, measured, noise_sd = root @ root.T, np.array([0.3, 1.0]), 0.7
    gain = prior @ operator.T @ np.linalg.inv(operator @ prior @ operator.T + noise_sd**2 * np.eye(2))
    ensembles = mean + random.standard_normal((80, 250, 3)) @ root.T
    members = np.vstack([analysis(each, each @ operator.T, measured, noise_sd, random) for each in ensembles])
    assert members.mean(axis=0) == pytest.approx(mean + gain @ (measured - operator @ mean), abs=0.03)
    assert np.cov(members.T) == pytest.approx(prior - gain @ operator @ prior, abs=0.02)


def test_the_update_equals_the_papers_formula_with_its_transposition_mended():
    random = np.random.default_rng(2)
    ensemble, operator, measured = (
        random.normal(size=(6, 4)),
        random.normal(size=(9, 4)),
        random.normal(size=9),
    )
    x, perturbed = ensemble.T, measured[:, None] + 0.5 * np.random.default_rng(3).standard_normal((6, 9)).T
    a = x - x.mean(axis=1, keepdims=True)
    p = (operator @ a) @ (operator @ a).T / 5 + 0.25 * np.eye(9)
    expected = x + a @ (operator @ a).T @ np.linalg.solve(p, perturbed - operator @ x) / 5
    assert np.allclose(
        analysis(ensemble, ensemble @ operator.T, measured, 0.5, np.random.default_rng(3)).T, expected
    )


def test_the_start_has_nine_n_plus_three_values_and_forecasts_the_samples():
    samples, twins = midpoint_ring_down([0.0] * 4, 2, 1.005), TwinBeams(Mesh(BEAM, ELEMENTS), SENSORS, RATE)
    state = twins.least_squares_start(samples).state
    assert len(state) == 9 * ELEMENTS + 3
    rigidity, _, alpha, beta = twins.parameters(state)
    assert rigidity == pytest.approx(131.25 * 1.005, rel=1e-5)
    assert (alpha, beta) == pytest.approx((0.15, 2e-5), rel=0.01)
    _, forecast = twins.forecast(state[None], len(samples) - 1, np.zeros(len(state)))
    assert np.abs(forecast[0] - samples[1:, None]).max() < 0.01


@pytest.mark.parametrize(("window_seconds", "updates"), [(0.0625, 2), (None, 64)])
def test_on_its_own_models_data_it_finds_the_weak_element(window_seconds, updates):
    samples = midpoint_ring_down([0, 0.02, 0, 0], 0.125)
    sizes = {"window_seconds": window_seconds, "members": 60, "elements": ELEMENTS, "noise_sd": 0.002}
    estimates = list(paper_filter(BEAM, SENSORS, samples, RATE, **sizes))
    assert (len(estimates), estimates[-1].time) == (updates, 0.125)
    loss = estimates[-1].loss
    assert loss[1] - np.delete(loss, 1).mean() == pytest.approx(0.02, abs=0.006)


@pytest.mark.parametrize("samples", [np.ones((99, 4)), np.eye(99, 3), np.eye(5, 4), np.full((99, 4), np.nan)])
def test_samples_that_are_no_ring_down_are_refused_at_once(samples):
    with pytest.raises(InputError, match="samples"):
        paper_filter(BEAM, SENSORS, samples, RATE)

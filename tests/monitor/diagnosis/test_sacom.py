import numpy as np
import pytest
from scipy.stats import norm

from monitor.diagnosis.sacom import sacom


def curved(parameters):
    """Two parameters into three data, far from linearly, and whitened. The data are at zero."""
    a, b = parameters.T
    return np.column_stack([6 * np.sinh(2 * a), 9 * (b + a**2 / 2), 0 * a + 0.7])


def test_the_result_pushed_through_the_model_is_the_datas_density():
    values = curved(np.random.default_rng(0).uniform(-1, 1, (200_000, 2)))
    measure = sacom(values, np.ones(len(values)), parameters=2)
    edges = np.arange(-3, 3.1, 1.0)
    for component in values.T[:2]:
        assert np.histogram(component, edges, weights=measure.probability)[0] == pytest.approx(
            np.diff(norm.cdf(edges)), abs=0.01
        )
    assert measure.outside < 1e-3


def test_probability_spreads_by_volume_along_a_contour():
    samples = np.random.default_rng(1).uniform(0, 1, (100_000, 2))
    samples[:, 1] **= 2  # crowded at one end, which the volumes make up for
    measure = sacom(20 * (samples[:, :1] - 0.5), np.sqrt(samples[:, 1]), parameters=2)
    assert np.histogram(samples[:, 1], 4, (0, 1), weights=measure.probability)[0] == pytest.approx(
        0.25, abs=0.01
    )


def test_data_on_the_edge_of_the_models_range_leave_half_outside():
    values = np.random.default_rng(2).uniform(0, 8, (20_000, 1))
    assert sacom(values, np.ones(len(values)), parameters=1).outside == pytest.approx(0.5, abs=1e-3)

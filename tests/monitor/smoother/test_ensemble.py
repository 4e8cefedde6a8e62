import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.smoother import ensemble


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**30), st.integers(1, 28), st.integers(1, 30))
def test_the_update_is_the_exact_posterior_of_a_linear_gaussian_problem(seed, size, observations):
    random = np.random.default_rng(seed)
    root, mean = random.normal(size=(size, size)) + 3 * np.eye(size), random.normal(size=size)
    operator, observed = random.normal(size=(observations, size)), random.normal(size=observations)
    draws = ensemble.standard_draws(100, size + observations, seed)
    prior, start = mean + draws[:, :size] @ root.T, random.normal(size=(100, size))

    slopes = ensemble.regress(start, start @ operator.T).slopes
    members = ensemble.update(
        start, observed - start @ operator.T, slopes, prior, np.eye(observations), draws[:, size:]
    )

    covariance = np.linalg.inv(np.linalg.inv(root @ root.T) + operator.T @ operator)
    assert members.mean(axis=0) == pytest.approx(
        mean + covariance @ operator.T @ (observed - operator @ mean), abs=1e-6
    )
    assert np.atleast_2d(np.cov(members.T)) == pytest.approx(covariance, abs=1e-6)

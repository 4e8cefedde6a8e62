import numpy as np
import pytest

from monitor.smoother.lag import Lag

MODES = 3


def entry(number, tracks, shifts, covariance, shared):
    return Lag.of_record(
        number, 60.0 * number, MODES, tracks, shifts, covariance, np.array([shared, 0 * shared])
    )


def test_a_pools_covariance_is_that_of_its_mean_where_records_share_some_of_their_error():
    random = np.random.default_rng(0)
    root = random.normal(size=(MODES, MODES))
    shared = 1e-6 * root @ root.T
    noises = [np.diag(1e-6 * random.uniform(0.2, 5, MODES)) for _ in range(6)]

    def pooled(shifts):
        lag = None
        for number, noise in enumerate(noises):
            lag = entry(number, np.arange(MODES), shifts[number], noise + shared, shared).then(lag)
        return lag.pools()

    weights = np.array([pooled(unit.reshape(-1, MODES)).shifts[-1] for unit in np.eye(6 * MODES)])
    joint = np.kron(np.ones((6, 6)), shared) + np.diag(np.concatenate([np.diag(noise) for noise in noises]))
    assert pooled(np.zeros((6, MODES))).covariance[-1] == pytest.approx(weights.T @ joint @ weights, rel=1e-4)


def test_thinning_keeps_every_record_until_the_lag_is_full():
    lag, shifts = None, np.random.default_rng(1).normal(0, 1e-3, (700, MODES))
    for number, each in enumerate(shifts):
        lag = (
            entry(number, np.arange(MODES), each, 1e-6 * np.eye(MODES), np.zeros((MODES, MODES)))
            .then(lag)
            .thinned()
        )
        held = lag.records.sum()
        assert held == number + 1 or held >= 383
    assert len(lag.records) <= 16
    assert lag.first_record[-1] == 700 - held
    assert lag.pools().shifts[-1] == pytest.approx(shifts[-held:].mean(axis=0), rel=1e-5)

"""The forecast's benchmark judges against true lives, and counts a missing date as a miss."""

import numpy as np
import pytest

from benchmarks.forecast import __main__ as benchmark
from benchmarks.forecast.lives import half_life


@pytest.mark.parametrize(("law", "mean"), [("steady", np.mean), ("exponential", lambda x: np.prod(x) ** 0.5)])
def test_half_of_a_life_ends_at_the_laws_own_mean(law, mean):
    life = half_life(law, 9, np.random.default_rng(0))
    assert life.sizes[-1] == pytest.approx(mean([life.sizes[0], life.limit]), rel=1e-3)
    assert np.ptp(life.times) == pytest.approx(life.seconds / 2)


def test_a_forecaster_that_says_nothing_misses_the_targets(monkeypatch):
    monkeypatch.setitem(benchmark.TRIALS, "silent", (lambda life, _: [None], 1, (5, 9)))
    holds, early, *_ = benchmark.growing("silent", "steady", 3, 1)
    assert not holds.is_met and not early.is_met

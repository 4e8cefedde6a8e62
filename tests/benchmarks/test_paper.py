import numpy as np
import pytest

from benchmarks.paper import theirs
from benchmarks.reference import configure, weakened
from simulator.records import simulate_record


def test_the_papers_three_modes_and_pooled_covariance_place_its_largest_case():
    configs = [configure(seed=9, record_seconds=8, **weakened(loss)) for loss in (0, 0.5)]
    data = np.array(
        [
            [theirs.modal_data(simulate_record(c, 5 * k + n).samples) for n in range(5)]
            for k, c in enumerate(configs)
        ]
    )
    comparison = theirs.compare(data[1, 0], data[0].mean(axis=0), theirs.pooled_covariance(data))
    site_map = theirs.one_site(comparison)
    compliance, _, misfit = site_map.best_compliance(site_map.signatures(site_map.grid, 0 * site_map.grid))
    assert site_map.grid[misfit.argmin()] == pytest.approx(0.259, abs=0.005)
    assert compliance[misfit.argmin()] == pytest.approx(0.014, rel=0.05)

import numpy as np
import pytest

from benchmarks.paper import theirs
from benchmarks.reference import configure, weakened


def test_the_papers_three_modes_and_pooled_covariance_place_its_largest_case():
    truths = [configure(seed=9, record_seconds=8, **weakened(0.5 * (number >= 5))) for number in range(10)]
    recordings = [theirs.complete_recording(truth, number) for number, truth in enumerate(truths)]
    data = np.array([theirs.modal_data(recording.runs[0].samples) for recording in recordings])
    covariance = theirs.pooled_covariance(data.reshape(2, 5, -1))
    comparison = theirs.compare(data[5], data[:5].mean(axis=0), covariance)
    change = data[5] - data[:5].mean(axis=0)
    assert comparison.chi_square == pytest.approx(change @ np.linalg.solve(covariance, change), rel=1e-3)
    site_map = theirs.one_site(comparison)
    compliance, _, misfit = site_map.best_compliance(site_map.signatures(site_map.grid, 0 * site_map.grid))
    assert site_map.grid[misfit.argmin()] == pytest.approx(0.259, abs=0.005)
    assert compliance[misfit.argmin()] == pytest.approx(0.014, rel=0.05)

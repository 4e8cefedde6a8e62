import numpy as np
import pytest

from monitor.beam.cracks import crack_compliance, depth_ratio, side_cut_compliance


@pytest.mark.parametrize("ratio", [0.05, 0.2, 0.4, 0.6])
def test_a_cracks_compliance_agrees_with_brown_and_srawleys_polynomial(ratio):
    intensity = np.polynomial.Polynomial([1.122, -1.40, 7.33, -13.08, 14.0])
    integral = (np.polynomial.Polynomial([0, 1]) * intensity**2).integ()(ratio)
    assert crack_compliance(ratio, 0.02) == pytest.approx(6 * np.pi * 0.02 * integral, rel=0.05)


def test_a_shallow_side_cut_grows_with_the_square_of_its_depth():
    assert side_cut_compliance(0.05, 0.06) == pytest.approx(np.pi * 0.06 * 1.3 / 3.3 * 0.05**2, rel=0.01)


@pytest.mark.parametrize("relation", [crack_compliance, side_cut_compliance])
def test_depth_inverts_compliance(relation):
    ratios = np.array([0.01, 0.3, 0.8])
    assert depth_ratio(relation(ratios, 0.02), relation, 0.02) == pytest.approx(ratios, abs=1e-4)

"""The estimators on changes that a fine mesh gives exactly."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from monitor.baseline.calibration import calibrate
from monitor.baseline.change import Change, Comparison
from monitor.baseline.levenberg import minimise
from monitor.beam.damage import Crack, added_compliance
from monitor.beam.geometry import Beam, PointMass, Support
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.beam.reduced import ReducedModel
from monitor.diagnosis.regularization import likeliest_spread, regularize
from monitor.diagnosis.sites.bump import laid
from monitor.diagnosis.sites.domain import SiteMap, explore, uniform
from monitor.diagnosis.sites.search import fit_sites
from monitor.modal.estimates import ModalEstimates, unit

BEAM = Beam.uniform(1.4, 131.25, 2.3)
SENSORS = (0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4)
MODEL = ReducedModel(BEAM, SENSORS, 6)


def exact(beam=BEAM, **damage):
    mesh = Mesh(beam, 100)
    modes = natural_modes(mesh.stiffness(**damage), mesh.mass, 6)
    return modes.omega, unit((mesh.observation(SENSORS) @ modes.vectors).T)


def comparison_for(model_error=0.01, common_sd=None, **damage):
    (before, usual), (after, shapes) = exact(), exact(**damage)
    shifts = np.log(after / before) + 1e-3
    change = Change(
        np.arange(6), shifts, 4e-10 * np.eye(6), 0.008, np.arange(7), shapes, usual, 0 * shapes + 3e-3
    )
    return Comparison(MODEL, np.ones(7), change, model_error, common_sd)


def sites_of(comparison):
    return fit_sites(comparison, "compliance", regularize(comparison, 50).added)


def test_bounded_levenberg_marquardt_agrees_with_scipy_on_a_linear_problem():
    random = np.random.default_rng(0)
    matrix, target = random.normal(size=(30, 8)), 100 * random.normal(size=30)
    point, _ = minimise(
        lambda x: matrix @ x - target, lambda _: matrix, np.ones(8), np.zeros(8), np.full(8, 1e3)
    )
    assert point == pytest.approx(lsq_linear(matrix, target, (0, 1e3), "bvls").x, abs=1e-3)


def test_the_kernel_is_the_derivative_of_the_residual():
    comparison = comparison_for(cracks=[Crack(0.5, 0.02)])
    added, step = laid(MODEL.grid, np.array([[0.5, 0, 0.02]])), 1e-6 * (np.arange(len(MODEL.grid)) == 222)
    slope = (comparison.residual(added + step) - comparison.residual(added - step)) / 2e-6
    assert comparison.kernel(added)[222] == pytest.approx(slope, abs=1e-4 * np.abs(slope).max())


def test_lambda_is_the_spread_that_made_the_data():
    random = np.random.default_rng(1)
    signatures = 100 * random.normal(size=(200, 300))
    measured = random.normal(0, 0.02, 200) @ signatures + random.normal(size=300)
    assert likeliest_spread(signatures, measured) == pytest.approx(0.02, rel=0.25)


@pytest.mark.parametrize("loss", [0.125, 0.9])
def test_the_regularized_profile_peaks_at_the_damage_and_keeps_its_compliance(loss):
    profile = regularize(comparison_for(loss=loss * (np.arange(100) == 18)), 50)
    assert profile.loss.argmax() == 9
    assert profile.loss.min() >= 0
    assert added_compliance(profile.loss, 0.028)[7:12].sum() == pytest.approx(
        0.014 * loss / (1 - loss), rel=0.15
    )


def test_two_cracks_are_two_sites():
    sites = sites_of(comparison_for(cracks=[Crack(0.31, 0.005), Crack(0.83, 0.004)]))[0].sites
    assert sites[:, 0] == pytest.approx([0.31, 0.83], abs=0.004)
    assert sites[:, 2] == pytest.approx([0.005, 0.004], rel=0.05)


def test_a_corroded_stretch_is_one_wide_site():
    (site,) = sites_of(comparison_for(loss=0.05 * (np.abs(np.arange(100) - 39.5) < 6)))[0].sites
    assert site[0] == pytest.approx(0.56, abs=0.005)
    assert 0.04 < np.sqrt(site[1]) < 0.11


@pytest.mark.parametrize("compliance", [0.0004, 0.014, 0.12])
def test_the_fast_map_matches_exact_solves_where_the_probability_lies(compliance):
    comparison = comparison_for(cracks=[Crack(0.259, compliance)])
    fits, random = sites_of(comparison), np.random.default_rng(2)
    place = max(explore(comparison, fits, 0, random), key=lambda place: place.log_evidence)
    site_map = SiteMap(comparison, fits[0], 0)
    drawn = random.choice(len(place.position), 30, p=place.measure.probability)
    position, width, size = place.position[drawn], place.width[drawn], place.compliance[drawn]
    fast = np.sum((size[:, None] * site_map.signatures(position, width) - site_map.data) ** 2, axis=1)
    sites = np.column_stack([position, width**2, size])
    slow = [np.sum(comparison.residual(laid(MODEL.grid, site[None])) ** 2) for site in sites]
    assert fast + site_map.unreached == pytest.approx(slow, abs=0.7)
    assert place.measure.effective_samples > 1000


def test_the_staged_domain_agrees_with_uniform_samples_of_the_whole_box(monkeypatch):
    monkeypatch.setattr("monitor.diagnosis.sites.domain.SHARP_SHARE", 1e-9)  # the box favours no width
    comparison, random = comparison_for(0.1, cracks=[Crack(0.259, 0.005)]), np.random.default_rng(3)
    fits = sites_of(comparison)
    staged = max(explore(comparison, fits, 0, random), key=lambda place: place.log_evidence)
    whole = uniform(SiteMap(comparison, fits[0], 0), 0.015, 2_000_000, random)
    for name, tolerance in (("position", 0.004), ("compliance", 1e-4)):
        first, second = (
            np.quantile(
                getattr(p, name), [0.1, 0.5, 0.9], weights=p.measure.probability, method="inverted_cdf"
            )
            for p in (staged, whole)
        )
        assert first == pytest.approx(second, abs=tolerance)


def test_calibration_finds_the_beam_as_built():
    masses = tuple(PointMass(position, 0.02) for position in SENSORS)
    omega, shapes = exact(Beam(BEAM.stiffened(0.85).segments, (Support(0.0, 0.85 * 131.25 / 0.02),), masses))
    gains = np.array([1.05, 0.95, 1.0, 1.03, 0.97, 1.0, 1.0])
    tiny = np.full(6, 1e-5)
    measured = ModalEstimates(omega, tiny, tiny, tiny, tiny, tiny, unit(shapes * gains), 0 * shapes + 1e-3)
    found, agreement = calibrate(BEAM, SENSORS, measured, np.arange(6))
    assert found.stiffness == pytest.approx(0.85, rel=0.01)
    assert found.sensor_mass == pytest.approx(0.02, rel=0.1)
    assert found.restraints * 1.4 == pytest.approx([0.02], rel=0.1)
    assert found.gains == pytest.approx(gains, abs=0.005)
    assert np.abs(agreement.frequency_error).max() < 5e-4

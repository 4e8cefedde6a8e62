from dataclasses import replace

import numpy as np
import pytest

from monitor.beam.damage import Crack, added_compliance
from monitor.beam.geometry import RIGID, Beam, PointMass, Segment, Support
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.beam.reduced import ReducedModel

PAPER = Beam.uniform(1.4, 131.25, 2.3)
SENSORS = (0.2, 0.45, 0.6, 0.8, 1.0, 1.2, 1.33)
AWKWARD = Beam(
    (Segment(0.5, 200.0, 3.0), Segment(1.4, 131.25, 2.3)),
    (Support(0.0, 5000.0), Support(0.9), Support(1.4, RIGID, 2e6)),
    (PointMass(0.33, 0.2),),
)
PINNED = Beam.uniform(1.4, 131.25, 2.3, "pinned-pinned")
EULER_LOAD = np.pi**2 * 131.25 / 1.4**2
FREE = Beam.uniform(1.4, 131.25, 2.3, "free-free")
DEEP = (Segment(1.4, 131.25, 2.3, shear_rigidity=2.6e4, rotary_inertia=3.8e-3),)  # a tenth as deep as long
BEAMS = [
    PAPER,
    PINNED,
    Beam.uniform(1.4, 131.25, 2.3, "clamped-clamped"),
    AWKWARD,
    FREE,
    replace(FREE, supports=(Support(0.5),)),
    replace(FREE, segments=DEEP),
    replace(AWKWARD, segments=DEEP, axial_force=EULER_LOAD),
    replace(PINNED, axial_force=-0.7 * EULER_LOAD),
    replace(PINNED, axial_force=5 * EULER_LOAD),
]


def solve(beam, elements=100, count=6, **damage):
    mesh = Mesh(beam, elements)
    return natural_modes(mesh.stiffness(**damage), mesh.mass, count)


@pytest.mark.parametrize(
    ("ends", "roots"),
    [
        ("clamped-free", [1.87510407, 4.69409113, 7.85475744]),
        ("pinned-pinned", [np.pi, 2 * np.pi, 3 * np.pi]),
        ("clamped-clamped", [4.73004074, 7.85320462, 10.99560784]),
        ("clamped-pinned", [3.92660231, 7.06858275, 10.21017612]),
        ("free-free", [4.73004074, 7.85320462, 10.99560784]),
    ],
)
def test_frequencies_match_the_closed_forms(ends, roots):
    expected = np.square(roots) * np.sqrt(131.25 / 2.3) / 1.4**2
    assert solve(Beam.uniform(1.4, 131.25, 2.3, ends), count=3).omega == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("share", [-0.9, 0.5, 30.0])
def test_an_axial_force_moves_a_pinned_beams_frequencies_as_the_closed_form_says(share):
    expected = solve(PINNED).omega * np.sqrt(1 + share / np.arange(1, 7) ** 2)
    assert solve(replace(PINNED, axial_force=share * EULER_LOAD)).omega == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("ends", "factor"),
    [("clamped-free", 0.25), ("pinned-pinned", 1), ("clamped-pinned", 2.04575), ("clamped-clamped", 4)],
)
def test_buckling_loads_are_eulers(ends, factor):
    loads, _ = Mesh(Beam.uniform(1.4, 131.25, 2.3, ends), 30).buckling()
    assert loads[0] == pytest.approx(factor * EULER_LOAD, rel=1e-4)


def test_a_buckled_beam_has_a_first_frequency_of_almost_nothing():
    omega = solve(replace(PINNED, axial_force=-2 * EULER_LOAD)).omega
    assert 0 < omega[0] < 0.01 * solve(PINNED).omega[0]
    assert omega[1] == pytest.approx(solve(PINNED).omega[1] * np.sqrt(0.5), rel=1e-5)


def test_a_deep_pinned_beam_has_timoshenkos_frequencies():
    (s,), k = DEEP, np.arange(1, 7) * np.pi / 1.4
    a = s.mass_per_length * s.rotary_inertia / s.shear_rigidity
    b = s.mass_per_length * (1 + s.flexural_rigidity * k**2 / s.shear_rigidity) + s.rotary_inertia * k**2
    expected = np.sqrt((b - np.sqrt(b**2 - 4 * a * s.flexural_rigidity * k**4)) / (2 * a))
    assert solve(replace(PINNED, segments=DEEP), 50).omega == pytest.approx(expected, rel=2e-4)


def test_a_beam_that_rocks_on_a_middle_pin_bends_as_its_halves_do():
    halves = np.square([1.87510407, 3.92660231, 4.69409113]) * np.sqrt(131.25 / 2.3) / 0.7**2
    assert solve(replace(FREE, supports=(Support(0.7),)), count=3).omega == pytest.approx(halves, rel=1e-6)


def test_frequencies_converge_with_the_fourth_power_of_the_element_size():
    exact = 7.85475744**2 * np.sqrt(131.25 / 2.3) / 1.4**2
    coarse, fine = (solve(PAPER, elements).omega[2] - exact for elements in (12, 24))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(
    ("loss", "frequencies", "compliance"),
    [
        (0.0, [2.156754, 13.51615, 37.84560, 74.16227, 122.5956, 183.1366], 0.0),
        (0.125, [2.153333, 13.51544, 37.83456, 74.08497, 122.4503, 183.0311], 0.002),
        (0.25, [2.148798, 13.51450, 37.81992, 73.98283, 122.2600, 182.8936], 0.00467),
        (0.375, [2.142495, 13.51320, 37.79961, 73.84157, 121.9998, 182.7071], 0.0084),
        (0.5, [2.133145, 13.51127, 37.76951, 73.63345, 121.6227, 182.4397], 0.014),
    ],
)
def test_the_reference_study_has_its_tabled_frequencies(loss, frequencies, compliance):
    losses = loss * (np.arange(100) == 18)
    assert solve(PAPER, loss=losses).frequencies_hz == pytest.approx(frequencies, rel=1e-6)
    assert added_compliance(losses, 0.014).sum() == pytest.approx(compliance, abs=5e-6)


def test_a_tip_mass_equal_to_the_beams_has_the_published_root():
    loaded = Beam(PAPER.segments, PAPER.supports, (PointMass(1.4, PAPER.mass),))
    assert solve(loaded).omega[0] == pytest.approx(1.24792**2 * np.sqrt(131.25 / 2.3) / 1.4**2, rel=1e-5)


def test_two_equal_spans_start_with_the_mode_of_one():
    two_spans = Beam((Segment(2.8, 131.25, 2.3),), (Support(0.0), Support(1.4), Support(2.8)))
    expected = np.square([np.pi, 3.92660231]) * np.sqrt(131.25 / 2.3) / 1.4**2
    assert solve(two_spans, count=2).omega == pytest.approx(expected, rel=1e-6)


def test_a_crack_at_the_clamp_is_an_elastic_end():
    elastic = Beam(PAPER.segments, (Support(0.0, 131.25 / 0.02),))
    assert solve(PAPER, cracks=[Crack(0.0, 0.02)]).omega == pytest.approx(solve(elastic).omega, rel=1e-5)


def test_a_crack_where_a_mode_does_not_bend_leaves_its_frequency_alone():
    ratios = solve(BEAMS[1], cracks=[Crack(0.7, 0.02)]).omega / solve(BEAMS[1]).omega
    assert ratios[1::2] == pytest.approx(1, abs=1e-6)
    assert (ratios[::2] < 0.99).all()


@pytest.mark.parametrize("number", range(len(BEAMS)))
def test_the_reduced_model_matches_a_fine_mesh_for_any_crack(number):
    beam, random = BEAMS[number], np.random.default_rng(number)
    model, intact = ReducedModel(beam, SENSORS, 6), solve(beam, 200).omega
    for point, compliance in zip(random.integers(10, 391, 3), (0.001, 0.02, 0.1), strict=True):
        added = compliance * (np.arange(len(model.grid)) == point)
        change = model.respond(added).log_omega - model.intact[0].log_omega
        exact = np.log(solve(beam, 200, cracks=[Crack(model.grid[point], compliance)]).omega / intact)
        floor = 0.002 * compliance  # beside a free end there is almost no change to take a share of
        assert change == pytest.approx(exact, abs=0.012 * np.abs(exact).max() + floor)


def test_the_reduced_model_holds_for_a_tie_that_is_nearly_a_string():
    tie = replace(PINNED, axial_force=100 * EULER_LOAD)
    model = ReducedModel(tie, SENSORS, 6)
    change = model.respond(0.014 * (np.arange(401) == 133)).log_omega - model.intact[0].log_omega
    exact = np.log(solve(tie, cracks=[Crack(model.grid[133], 0.014)]).omega / solve(tie).omega)
    assert change == pytest.approx(exact, rel=0.03, abs=1e-6)


@pytest.mark.parametrize("beam", BEAMS)
def test_the_reduced_model_matches_a_fine_mesh_for_an_added_mass(beam):
    model = ReducedModel(beam, SENSORS, 6)
    response = model.respond(0.06 * (np.arange(len(model.grid)) == 150), "mass")
    loaded = replace(beam, masses=(*beam.masses, PointMass(model.grid[150], 0.06)))
    exact = solve(loaded)
    slack = 15 if beam.segments == DEEP else 1  # a point mass kinks a beam that yields in shear
    assert np.exp(response.log_omega) == pytest.approx(exact.omega, rel=slack * 1e-4)
    shapes = (Mesh(loaded, 100).observation(SENSORS) @ exact.vectors).T
    assert np.abs(response.shapes) == pytest.approx(np.abs(shapes), abs=slack * 1e-3)


@pytest.mark.parametrize("cause", ["compliance", "mass"])
@pytest.mark.parametrize("beam", BEAMS)
def test_derivatives_match_finite_differences(beam, cause):
    model = ReducedModel(beam, SENSORS, 5)
    added = np.random.default_rng(0).uniform(0, 5e-4, len(model.grid))
    step = 1e-5 * (np.arange(len(model.grid)) == 77)
    here, up, down = (model.respond(added + k * step, cause) for k in (0, 1, -1))
    _, slope = model.linearise(added, cause)
    assert slope.log_omega[77] == pytest.approx((up.log_omega - down.log_omega) / 2e-5, abs=1e-5)
    error = slope.shapes[77] - (up.shapes - down.shapes) / 2e-5
    along = np.sum(error * here.shapes, axis=1) / np.sum(here.shapes**2, axis=1)
    assert error == pytest.approx(along[:, None] * here.shapes, abs=1e-4)

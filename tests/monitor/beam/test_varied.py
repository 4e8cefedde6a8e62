"""The ensemble's forward model against the full mesh of the beam that each amount describes."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.beam.damage import Crack
from monitor.beam.geometry import Beam
from monitor.beam.mesh import Mesh
from monitor.beam.reduced import ReducedModel
from monitor.beam.varied import VariedBeam, support_changes
from tests.monitor.beam.test_modes import BEAMS, DEEP, EULER_LOAD, PAPER, PINNED, SENSORS, solve

HELD = Beam.uniform(1.4, 131.25, 2.3, "clamped-pinned")
ALL = [
    *BEAMS,
    replace(HELD, segments=DEEP),
    replace(PINNED, segments=DEEP),
    replace(PAPER, axial_force=-60.0),
]
AMOUNTS = {"axial": -0.1, "clamp": -2e-3, "pin": 0.05, "seat": -1e-6}


def changed(beam, change, amount):
    if change.kind == "axial":
        margin = Mesh(beam, 50).buckling()[0][0] + beam.axial_force
        return replace(beam, axial_force=beam.axial_force + margin * np.expm1(amount))
    (support,) = (s for s in beam.supports if s.position == change.position)
    bending = float(beam.flexural_rigidity(change.position)) / 1.4
    if change.kind == "pin":
        new = replace(support, rotational_stiffness=amount * bending)
    elif change.kind == "clamp":
        new = replace(support, rotational_stiffness=1 / (1 / support.rotational_stiffness - amount / bending))
    else:
        give = 1 / support.translational_stiffness - amount * 1.4**2 / bending
        new = replace(support, translational_stiffness=1 / give)
    return replace(beam, supports=tuple(new if s is support else s for s in beam.supports))


@pytest.mark.parametrize("beam", ALL)
def test_each_change_of_the_supports_moves_the_frequencies_as_on_the_mesh(beam):
    model, changes = ReducedModel(beam, SENSORS, 5), support_changes(beam)
    amounts = np.array([AMOUNTS[change.kind] for change in changes])
    varied = VariedBeam(model, np.empty((0, len(model.grid))), changes)
    shifts, intact = varied.log_omega(np.diag(amounts)) - model.intact[0].log_omega, solve(beam, 50, 5).omega
    for change, amount, shift in zip(changes, amounts, shifts, strict=True):
        omega = solve(changed(beam, change, amount), 50, 6).omega
        # A spring on the pin of a beam that rocks turns its rigid-body mode into a slow one.
        exact = np.log(
            (omega[1:] if beam.rigid_motions.size and change.kind == "pin" else omega[:5]) / intact
        )
        assert shift == pytest.approx(exact, abs=0.03 * np.abs(exact).max()), change


@pytest.mark.parametrize("beam", ALL)
def test_patterns_of_compliance_act_as_in_the_reduced_model(beam):
    model, random = ReducedModel(beam, SENSORS, 5), np.random.default_rng(0)
    patterns, changes = model.element_compliances(7), support_changes(beam)
    amounts = random.uniform(0, 0.2, (3, 7))
    response = VariedBeam(model, patterns, changes).respond(np.pad(amounts, ((0, 0), (0, len(changes)))))
    expected = model.respond(amounts @ patterns)
    assert response.log_omega == pytest.approx(expected.log_omega)
    assert response.shapes == pytest.approx(expected.shapes, abs=1e-8)


def test_a_crack_and_a_change_of_axial_force_act_together():
    beam = replace(PINNED, axial_force=-0.3 * EULER_LOAD)
    model, axial = ReducedModel(beam, SENSORS, 5), support_changes(beam)[:1]
    varied = VariedBeam(model, 1.0 * (np.arange(401) == 133)[None], axial)
    exact = solve(changed(beam, axial[0], -0.3), count=5, cracks=[Crack(model.grid[133], 0.02)]).omega
    assert np.exp(varied.log_omega(np.array([[0.02, -0.3]]))[0]) == pytest.approx(exact, rel=3e-4)


def test_a_known_axial_force_may_change_even_on_a_cantilever():
    assert "axial" in [change.kind for change in support_changes(replace(PAPER, axial_force=-60.0))]
    assert "axial" not in [change.kind for change in support_changes(PAPER)]

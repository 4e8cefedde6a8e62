"""The keys of sections, supports, forces and limits."""

import re

import numpy as np
import pytest

from benchmarks import deep_bar
from monitor.config.beam import BeamConfig
from monitor.config.file import convert
from sensors.errors import InputError
from tests.support import beam_config

STRIP = {"width": 0.06, "height": 0.005}
TUBE = {"shape": "tube", "diameter": 0.06, "wall": 0.003}


@pytest.mark.parametrize("beam", [deep_bar.STRIP, deep_bar.DEEP], ids=["strip", "deep bar"])
def test_a_section_gives_the_frequencies_of_a_3d_solid_and_all_are_used(beam):
    assert deep_bar.worst_error(beam) < 1.5
    assert deep_bar.modes_used(beam) == len(deep_bar.SOLID_HZ[beam["name"]])


def test_a_section_gives_the_same_shear_with_or_without_its_material():
    keys = {"name": "a", "length": 1, "sensors": [1], "sample_rate": 9, "section": TUBE}
    (named,) = convert(keys | {"material": "steel"}, BeamConfig, "test").beam.segments
    figures = {"flexural_rigidity": named.flexural_rigidity, "mass_per_length": named.mass_per_length}
    (given,) = convert(keys | figures, BeamConfig, "test").beam.segments
    assert (given.shear_rigidity, given.rotary_inertia) == pytest.approx(
        (named.shear_rigidity, named.rotary_inertia)
    )


def test_a_materials_own_shear_modulus_is_used():
    timber = {"youngs_modulus": 11e9, "density": 420, "shear_modulus": 0.69e9}
    (segment,) = beam_config(section={"width": 0.1, "height": 0.2}, material=timber).beam.segments
    assert segment.shear_rigidity == pytest.approx(0.85 * 0.69e9 * 0.02, rel=1e-3)


@pytest.mark.parametrize(("pins", "motions"), [([], 2), ([0.5], 1), ([0.3, 1.1], 0)])
def test_free_ends_may_stand_on_any_number_of_pins(pins, motions):
    assert (
        beam_config(supports="free-free", intermediate_supports=pins).beam.rigid_motions.shape[1] == motions
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"section": {"width": 0.06}}, 'the shape "rectangle" takes width, height. Add height'),
        ({"section": {"diameter": 0.06, "wall": 0.003}}, 'Did you mean shape = "tube"?'),
        ({"section": TUBE | {"width": 0.1}}, "Leave out width"),
        ({"section": TUBE | {"shape": "pipe"}}, 'Choose from "I", "box", "rectangle", "round", "tube"'),
        (
            {"section": TUBE | {"wall": 3}},
            "wall is 3 m thick, and must be less than half the section, 0.03 m",
        ),
        ({"section": STRIP | {"shape": "I", "flange": 0.003, "web": 0.002}}, "less than half the height"),
        ({"section": {"width": 60, "height": 5}}, "Dimensions are in metres; did you mean 0.005?"),
        ({"axial_force": -200}, "a compression of 200 N, and this beam buckles at 165.2 N"),
        ({"axial_force": -np.inf}, "must be finite"),
        ({"axial_force": 10, "supports": "free-free"}, "nothing to hold an axial_force"),
        ({"rotational_stiffness": [0, 0]}, 'write supports = "free-free"'),
        ({"model": "frame"}, 'Choose from "beam", "none"'),
        ({"exposure": "indoors"}, 'Choose from "indoor", "outdoor"'),
        ({"cut_from": "top"}, 'Choose from "face", "side"'),
        ({"limit": 0.5}, "limit must be a table, such as { compliance_m = ... }"),
        ({"limit": {}}, "exactly one of compliance_m and depth_ratio"),
        ({"limit": {"compliance_m": 0.02, "depth_ratio": 0.5}}, "exactly one of"),
        ({"limit": {"compliance": 0.02}}, 'Did you mean "compliance_m"?'),
        ({"limit": {"depth": 0.5}}, 'Did you mean "depth_ratio"?'),
        ({"limit": {"compliance_m": 0}}, "must be above 0"),
        ({"limit": {"depth_ratio": 50}, "section": STRIP}, "write 0.5 for half"),
        ({"limit": {"depth_ratio": 0.5}}, "needs a solid rectangular section"),
        ({"limit": {"depth_ratio": 0.5}, "section": TUBE}, "needs a solid rectangular section"),
        ({"limit": {"compliance_m": 0.02}, "model": "none"}, "Leave limit out"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_told_with_its_way_out(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        beam_config(**keys)

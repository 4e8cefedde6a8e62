import numpy as np
import pytest

from monitor.beam.damage import Crack
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.pipeline.depth import crack_ratios, limit_compliance, size_words, sized_damage
from tests.support import beam_config

STRIP = {"width": 0.06, "height": 0.005}
BOX = {"shape": "box", "width": 0.04, "height": 0.028, "wall": 0.002}


def site(config, compliance, position=0.21):
    return sized_damage(config, position, [(0.2, 0.22)], compliance, (0.9 * compliance, 1.1 * compliance))


def test_the_stiffness_lost_over_one_depth_has_the_cracks_effect():
    config = beam_config(section=BOX)
    damage, mesh = site(config, 0.01), Mesh(config.beam, 50)  # whose eighth element is one depth at 0.21 m
    spread, sharp, intact = (
        natural_modes(mesh.stiffness(*harm), mesh.mass, 1).omega[0]
        for harm in [(damage.stiffness_loss.ratio * (np.arange(50) == 7),), (0.0, [Crack(0.21, 0.01)]), ()]
    )
    assert (damage.depth, damage.stiffness_loss.length_m) == (None, 0.028)
    assert intact - spread == pytest.approx(intact - sharp, rel=0.01)
    assert crack_ratios(config, np.array([0.21]), np.array([0.01])) is None


@pytest.mark.parametrize(("cut", "ratio"), [({}, "crack_ratio"), ({"cut_from": "side"}, "side_cut_ratio")])
def test_a_site_at_a_limit_of_depth_is_reported_at_that_depth(cut, ratio):
    steps = [{"position": 0.7, "section": {"width": 0.03, "height": 0.01}}]
    config = beam_config(section=STRIP, material="steel", steps=steps, limit={"depth_ratio": 0.4}, **cut)
    for position in (0.3, 1.0):
        depth = site(config, limit_compliance(config, position), position).depth
        assert getattr(depth, ratio) == pytest.approx(0.4, abs=1e-3)


def test_a_limit_of_compliance_is_the_same_everywhere():
    assert limit_compliance(beam_config(limit={"compliance_m": 0.02}), 0.3) == 0.02
    assert limit_compliance(beam_config(), 0.3) is None


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"section": STRIP}, "30 % of the depth if it runs across the full width, or 25 % of the width if"),
        ({"section": STRIP, "cut_from": "face"}, "about 30 % of the depth as a crack across the full width"),
        ({"section": STRIP, "cut_from": "side"}, "about 25 % of the width as a cut from one side"),
        ({"section": BOX}, "losing 14 % of the stiffness over 28 mm (as flexible as 4.7 mm of extra beam)"),
        ({}, "losing 6 % of the stiffness over 70 mm"),
    ],
)
def test_a_size_says_what_it_assumes(keys, words):
    assert words in size_words(beam_config(**keys), 0.3, 0.0047)


def test_a_wide_site_is_given_no_depth():
    assert "depth" not in size_words(beam_config(section=STRIP), 0.3, 0.0047, is_wide=True)

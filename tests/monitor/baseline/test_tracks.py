"""Pairing without shapes, on exact frequencies."""

import numpy as np
import pytest

from monitor.baseline.tracks import DAMAGE_REACH, _pair
from monitor.beam.damage import Crack
from monitor.modal.estimates import ModalEstimates
from simulator.structure import TrueBeam, true_modes
from tests.support import beam_config


def seen(omega, amplitude=None):
    """By one sensor, each mode a tenth as loud as the one below."""
    ones = np.ones(len(omega))
    amplitude = 0.1 ** np.arange(len(omega)) if amplitude is None else np.array(amplitude)
    errors = 1e-5 * ones
    return ModalEstimates(
        omega, errors, errors, 0.005 * omega, errors, amplitude, ones[:, None], errors[:, None]
    )


def paired(now, before, is_bending=True):
    return _pair(now, before, DAMAGE_REACH, np.full(len(before), is_bending))[1].tolist()


@pytest.mark.parametrize("supports", ["clamped-free", "pinned-pinned", "clamped-clamped"])
def test_no_crack_costs_a_mode_its_pair_wherever_it_lies(supports):
    beam = beam_config(supports=supports).beam
    intact = true_modes(TrueBeam(beam), (0.3,)).omega
    for position in np.arange(0.05, 1.3, 0.04):
        for compliance in (0.03, 0.1):
            cracked = true_modes(TrueBeam(beam, cracks=(Crack(position, compliance),)), (0.3,)).omega
            for count in range(1, 7):
                assert paired(seen(cracked[:count]), seen(intact[:count])) == list(range(count))


def test_a_faint_peak_that_fell_far_while_the_others_rose_is_a_stray_but_a_loud_one_is_not():
    before, now = np.array([22.0, 138, 383, 743, 1891]), np.array([22.5, 144, 399, 765, 1415])
    faint = [1, 1, 1, 1, 0.1]
    assert paired(seen(now, faint), seen(before, faint), False) == [0, 1, 2, 3]
    assert paired(seen(now, [1] * 5), seen(before, [1] * 5), False) == [0, 1, 2, 3, 4]

import numpy as np
import pytest

from monitor.beam import sections


def summed(is_inside, size):
    """Area and second moment, from a fine grid of points."""
    steps = (np.arange(1500) + 0.5) / 1500 * size - size / 2
    across, up = np.abs(np.meshgrid(steps, steps))
    cells = is_inside(across, up) * (size / 1500) ** 2
    return cells.sum(), (cells * up**2).sum()


@pytest.mark.parametrize(
    ("section", "is_inside"),
    [
        (sections.rectangle(0.1, 0.3), lambda x, y: x < 0.05),
        (sections.circle(0.3), lambda x, y: np.hypot(x, y) < 0.15),
        (sections.circle(0.3, 0.02), lambda x, y: np.abs(np.hypot(x, y) - 0.14) < 0.01),
        (sections.flanged(0.15, 0.3, 0.012, 0.008, 1), lambda x, y: (x < 0.004) | (x < 0.075) & (y > 0.138)),
        (sections.flanged(0.2, 0.3, 0.01, 0.01, 2), lambda x, y: (x < 0.1) & ((x > 0.09) | (y > 0.14))),
    ],
    ids=["rectangle", "round", "tube", "I", "box"],
)
def test_area_and_second_moment_are_those_of_the_outline(section, is_inside):
    assert (section.area, section.second_moment) == pytest.approx(summed(is_inside, 0.3), rel=2e-3)


def test_shear_coefficients_reach_the_known_values():
    assert sections.rectangle(1, 2).shear_coefficient == pytest.approx(0.850, abs=1e-3)
    assert sections.circle(1).shear_coefficient == pytest.approx(0.886, abs=1e-3)
    assert sections.circle(1, 1e-4).shear_coefficient == pytest.approx(2 * 1.3 / 4.9, abs=1e-3)
    assert sections.flanged(1, 1, 1e-4, 1e-4, 2).shear_coefficient == pytest.approx(26 / 59.7, abs=1e-3)


def test_an_i_section_carries_its_shear_in_the_web():
    section = sections.flanged(0.15, 0.3, 0.0107, 0.0071, 1)
    assert section.shear_coefficient * section.area == pytest.approx((0.3 - 2 * 0.0107) * 0.0071, rel=0.03)

"""What a long baseline teaches, on rows made up from a law that the monitor is not told."""

from functools import cache

import numpy as np
import pytest

from monitor.modal.tables import row_record
from monitor.pipeline.batch import judge_record, learn_records
from monitor.pipeline.series import Series
from tests.support import beam_config

BRIDGE = beam_config(model="none")
MODES = np.array([3.9, 5.0, 9.9])
PER_KELVIN, FROZEN = np.array([-8e-4, -3e-4, -5e-4]), np.array([0.08, 0.05, 0.03])


def row(number, kelvin, is_read=True, factors=1.0):
    random = np.random.default_rng(number)
    shifts = PER_KELVIN * kelvin + FROZEN * np.clip(-kelvin / 8, 0, 1) + 5e-4 * random.standard_normal(3)
    return row_record(number, 3600.0 * number, MODES * factors * np.exp(shifts), kelvin if is_read else None)


@cache
def learned(low, high, is_read=True):
    return learn_records(BRIDGE, [row(k, t, is_read) for k, t in enumerate(np.linspace(low, high, 300))])


def result(baseline, *row_keys, **more):
    return judge_record(BRIDGE, baseline, row(9999, *row_keys, **more)).result


@pytest.mark.parametrize("is_read", [True, False])
@pytest.mark.parametrize("kelvin", [-6, 5, 25])
def test_frost_and_warmth_are_normal_and_hide_no_fall_of_one_mode(is_read, kelvin):
    baseline = learned(-8, 30, is_read)
    assert result(baseline, kelvin, is_read).state == "healthy"
    assert result(baseline, kelvin, is_read, factors=np.array([1, 0.97, 1])).state == "changed"


def test_beyond_the_baselines_temperatures_the_error_is_widened_and_that_is_said():
    inside, beyond = (result(learned(5, 15), kelvin) for kelvin in (10, 35))
    assert (inside.state, inside.warnings, beyond.state) == ("healthy", [], "healthy")
    assert "outside the 5 to 15 °C" in beyond.warnings[0]
    assert beyond.changes[0].lasting_sd > 3 * inside.changes[0].lasting_sd


def test_a_first_frost_raises_no_alarm_and_clears_nothing():
    frozen = result(learned(5, 15), -6)
    assert frozen.state == "inconclusive"
    assert "frost" in frozen.warnings[0]
    assert result(learned(5, 15), -1, factors=0.93).state == "changed"


def test_each_modes_own_scatter_is_learned():
    random, scatter = np.random.default_rng(2), np.array([1e-4, 1e-4, 1e-4, 1e-2])
    rows = [row_record(k, k, np.append(MODES, 20) * np.exp(random.normal(0, scatter))) for k in range(8)]
    smallest = learn_records(beam_config(model="none", exposure="indoor"), rows).summary.smallest_changes
    assert max(smallest[:3]) < 2e-3 < 0.03 < smallest[3]


def test_a_longer_baseline_sees_smaller_changes_however_far_all_modes_move_together():
    def smallest(records):
        random = np.random.default_rng(3)
        shifts = random.normal(0, 1e-3, (records, 1)) + random.normal(0, 1e-5, (records, len(MODES)))
        rows = [row_record(k, k, MODES * np.exp(shift)) for k, shift in enumerate(shifts)]
        return learn_records(beam_config(model="none", exposure="indoor"), rows).summary.smallest_changes

    assert max(smallest(40)) < min(max(smallest(8)), 2e-4)


def test_a_thaw_that_the_baseline_missed_is_healthy_and_a_fall_beyond_it_is_not():
    random = np.random.default_rng(4)

    def partly(k, frozen):
        return row_record(k, k, MODES * np.exp(frozen * FROZEN + random.normal(0, 1e-3, 3)))

    baseline = learn_records(BRIDGE, [partly(k, k % 5 == 0) for k in range(60)])
    states = [
        judge_record(BRIDGE, baseline, partly(99, part)).result.state for part in (0.15, 0.4, 0.5, 0.9, -0.5)
    ]
    assert states == ["healthy"] * 4 + ["changed"]


def test_scatter_that_averaged_out_from_day_to_day_need_not_within_an_hour():
    random = np.random.default_rng(5)
    days = [row_record(k, 86_400.0 * k, MODES * np.exp(random.normal(0, 3e-3, 3))) for k in range(300)]
    baseline, odd = learn_records(BRIDGE, days), MODES * np.exp([-1e-2, 0, 0])

    def states(seconds):
        series = Series(BRIDGE, baseline)
        return {series.take(row_record(k, 3e7 + seconds * k, odd), "").state for k in range(60)}

    assert states(600.0) == {"healthy"}
    assert "changed" in states(86_400.0)

import numpy as np
import pytest

from benchmarks.accuracy import marks
from benchmarks.accuracy.__main__ import ROWS, batches, run_batch
from benchmarks.accuracy.bound import position_bound
from benchmarks.accuracy.rows import Batch, Median, Outcome, Row, Share
from benchmarks.accuracy.trials import Rig, sites
from benchmarks.reference import configure, weakened
from monitor.beam.damage import Crack
from monitor.config.simulation import SimulationConfig
from monitor.pipeline.results import Damage, Result
from simulator.records import simulate_record, vibration

TRUTH = (Crack(0.259, 0.002),)


def said(state, *positions):
    damage = [Damage(at, [(at - 0.002, at + 0.002)], 0.0021, (0.00205, 0.0022)) for at in positions]
    return Outcome("", Result("", state, "", damage=damage), TRUTH)


def test_the_bound_agrees_with_differences_of_whole_simulated_records():
    usual = {"record_seconds": 4, "temperature_sd": 0, "alpha": 0.15, "beta": 2e-5, "stiffness_factor": 1.0}

    def clean(**change):
        keys = usual | {"noise": 0, "position": 0.259, "compliance": 0.002} | change
        crack = {name: keys.pop(name) for name in ("position", "compliance")}
        return simulate_record(configure(**keys, damage=[crack]), 0).samples.ravel()

    config = configure(**usual, damage=[vars(TRUTH[0])])
    state, times = vibration(config, 0), np.arange(4 * 512) / 512
    waves = (np.exp(np.outer(times, state.pole))[:, None] * state.shapes).reshape(-1, 6)
    steps = {"compliance": 0.0021, "stiffness_factor": 1.00001, "alpha": 0.1501, "beta": 2.001e-5}
    others = np.column_stack([*(clean(**{k: v}) - clean() for k, v in steps.items()), waves.real, waves.imag])
    by_position = (clean(position=0.26) - clean(position=0.258)) / 0.002
    own = by_position - others @ np.linalg.lstsq(others, by_position)[0]
    expected = 0.002 * np.abs(clean()).max() / np.linalg.norm(own)
    assert position_bound(config, 0, TRUTH[0]) == pytest.approx(expected, rel=0.05)


def test_an_elements_loss_is_marked_against_its_middle_and_compliance():
    (site,) = sites(configure(**weakened(0.125, position=0.253)), 0)
    assert (site.position, site.compliance) == pytest.approx((0.259, 0.002))


def test_only_the_first_site_of_a_damaged_verdict_earns_a_mark():
    outcomes = [said("damaged", 0.26), said("damaged", 0.9, 0.26), said("changed", 0.26), said("healthy")]
    assert Share("", marks.placed_within(20), 0.9).cell(outcomes)[1] == outcomes[1:]
    assert not Median("", marks.position_error_mm, 3).cell(outcomes)[0].is_met
    assert marks.position_interval_holds(outcomes[0])
    assert not marks.compliance_interval_holds(outcomes[0])


def test_a_crash_counts_against_every_case_that_it_cost(monkeypatch):
    def trial(_):
        yield said("healthy")
        raise ZeroDivisionError

    never_damaged = Share("", marks.not_called("damaged"), 1)
    monkeypatch.setitem(ROWS, "crash", Row("crash", "", trial, (never_damaged,)))
    figure, _ = never_damaged.cell(run_batch(("crash", Batch("", 0, 4)))[1])
    assert (figure.measured, figure.is_met) == ("1/4", False)


def test_no_two_baselines_share_a_seed():
    seeds = [
        b.seed for row in ROWS.values() for v in row.variants for s in (1, 2) for b in batches(row, v, 1, s)
    ]
    assert len(set(seeds)) == len(seeds)


def test_the_monitor_is_told_nothing_of_the_truth():
    assert Rig(Batch("", 5, 1), stiffness_factor=0.85).drawing.simulation == SimulationConfig()


def test_a_row_runs_from_the_simulator_to_its_figures():
    _, outcomes = run_batch(("as-built", Batch("", 99, 2)))
    assert [column.cell(outcomes)[0].measured for column in ROWS["as-built"].columns[:2]] == ["1/1", "1/1"]

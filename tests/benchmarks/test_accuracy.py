import numpy as np
import pytest

from benchmarks.accuracy import cache, markdown, marks, trials
from benchmarks.accuracy.__main__ import ROWS, batches, run_batch
from benchmarks.accuracy.bound import position_bound
from benchmarks.accuracy.rows import Batch, Median, Outcome, Rate, Row, Share
from benchmarks.accuracy.trials import Rig, sites
from benchmarks.reference import configure, weakened
from monitor.beam.damage import Crack
from monitor.config.simulation import SimulationConfig
from monitor.pipeline.batch import judge, learn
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


def test_no_two_rows_or_runs_share_a_seed():
    seeds = [batch.seed for row in ROWS.values() for s in (1, 2) for batch in batches(row, [""], 1, s)]
    assert len(set(seeds)) == len(seeds)


def test_the_monitor_is_told_nothing_of_the_truth():
    assert Rig(Batch("", 5, 1), stiffness_factor=0.85).drawing.simulation == SimulationConfig()


def test_a_row_runs_from_the_simulator_to_its_figures():
    _, outcomes = run_batch(("as-built", Batch("", 99, 2)))
    figures = {column.label: column.cell(outcomes)[0].measured for column in ROWS["as-built"].columns}
    assert figures["intact: healthy"] == figures["case 2 within 20 mm"] == "1/1"


def test_a_rate_must_lie_under_its_target_and_not_on_it():
    rate = Rate("", marks.raises_alarm, 30)
    assert not rate.cell([said("changed")] + [said("healthy")] * 29)[0].is_met
    assert rate.cell([said("changed")] + [said("healthy")] * 30)[0].is_met
    assert not Rate("", marks.raises_alarm).cell([said("changed")] + [said("healthy")] * 999)[0].is_met


def test_cached_modes_give_the_products_verdict_without_a_sample(tmp_path, monkeypatch):
    rig, change = Rig(Batch("", 7, 1, tmp_path), record_seconds=9), weakened(0.25)
    direct = judge(rig.drawing, learn(rig.drawing, rig.baseline_records()), rig.record(5, change)).result
    rig.judge(5, change)
    cache._recent.clear()
    monkeypatch.setattr(trials, "simulate_recording", None)
    again = rig.judge(5, change)
    assert again.state == direct.state == "damaged"
    assert again.damage[0].position_m == pytest.approx(direct.damage[0].position_m, abs=1e-3)
    cache._recent.clear()
    monkeypatch.setattr(cache, "source_hash", lambda: "other code")
    with pytest.raises(TypeError):
        rig.judge(5, change)


def test_the_page_gets_a_rows_line_with_every_miss_in_it(tmp_path):
    columns = (Share("alarm", marks.raises_alarm, 1), Share("near", marks.placed_within(20), 0.9))
    row, page = Row("cut", "a cut", list, columns, quoted=1), tmp_path / "page.md"
    page.write_text("Text\n| `cut`: old | | |\n| `cut-2`: other | | |\n")
    assert markdown.update(page, markdown.line(row, {"": [said("damaged", 0.26), said("damaged", 0.9)]}))
    assert page.read_text().splitlines()[1:] == [
        "| `cut`: a cut | alarm: 2/2; near: **1/2** | all; ≥90 % |",
        "| `cut-2`: other | | |",
    ]

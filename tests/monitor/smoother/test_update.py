import numpy as np
import pytest

from monitor.pipeline.follow import Progress
from monitor.smoother import ensemble
from monitor.smoother.sparse import single_out
from tests.monitor.smoother.series import Table, frequencies
from tests.support import beam_config


def states(readings):
    return [reading.state for reading in readings]


def test_the_alarm_depends_on_the_members_weather(monkeypatch):
    """The same sunlit record raises the alarm once the members no longer spread."""
    table = Table(beam_config(), noise=1e-5)
    sunlit = table.row(frequencies(3, 0.004) * frequencies(4, 0.004) / frequencies())
    assert table.take(sunlit).state == "healthy"

    draws = ensemble.standard_draws
    monkeypatch.setattr(ensemble, "standard_draws", lambda *sizes: 0 * draws(*sizes))
    table.progress = Progress()
    assert table.take(sunlit).state == "changed"


def test_the_number_of_members_shows_in_the_result_but_hardly_matters():
    def reading(members):
        table = Table(beam_config(supports="clamped-free", smoother_members=members))
        return table.take(table.row(frequencies(11, 0.6)))

    few, many = reading(29), reading(1000)
    assert few.statistic != pytest.approx(many.statistic, rel=1e-9)
    assert few.estimate.loss[11] != pytest.approx(many.estimate.loss[11], rel=1e-9)
    assert few.estimate.loss == pytest.approx(many.estimate.loss, abs=0.01)


def test_the_members_match_a_posterior_sampled_through_the_full_mesh():
    """A loss of 70 % is far from linear. The reference weighs draws from the prior by their likelihood."""
    table = Table(beam_config(exposure="indoor", smoother_members=400), noise=2e-3)
    table.take(table.row(frequencies(4, 0.7)))
    tracking = table.progress.tracking
    (members,), evidence = tracking.lasting.members.T, tracking.finding.posterior.evidence
    assert tracking.lasting.places.tolist() == [4]

    knots = np.linspace(0.5, 6, 23)
    exact = np.log([frequencies(4, ratio / (1 + ratio)) / frequencies() for ratio in knots])
    ratios = np.random.default_rng(1).normal(members.mean(), members.mean(), 100_000)
    away = np.column_stack([np.interp(ratios, knots, shifts) for shifts in exact.T]) - evidence.shifts
    choice = single_out(table.baseline.reference, evidence, tracking.finding.posterior.change, np.zeros(30))
    precision = np.linalg.inv(evidence.covariance + choice.unfollowed * np.eye(len(exact.T)))
    weights = np.exp(-np.sum(away @ precision * away, axis=1) / 2)
    sampled = np.quantile(ratios, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    assert np.quantile(members, [0.05, 0.5, 0.95]) == pytest.approx(sampled, abs=0.1 * np.ptp(sampled))
    assert sampled[1] == pytest.approx(0.7 / 0.3, abs=np.ptp(sampled))  # about three standard deviations


def test_a_loss_that_one_record_misses_adds_up_and_is_dated_back():
    table = Table(learned=400)
    assert set(states(table.follow(frequencies(), 40))) == {"healthy"}
    onset = table.count + 1
    readings = table.follow(frequencies(4, 0.007), 30)
    assert (readings[0].state, readings[-1].state) == ("healthy", "changed")
    assert readings[-1].estimate.since_record == pytest.approx(onset, abs=12)


def test_after_a_repair_nothing_is_left_drawn():
    table = Table(beam_config())
    cut = table.follow(frequencies(4, 0.2), 6)[-1].estimate
    assert (np.argmax(cut.loss), max(cut.loss)) == (4, pytest.approx(0.2, abs=0.02))
    assert cut.sites[0].compliance_m == pytest.approx(0.056 * 0.25, rel=0.1)
    repaired = table.follow(frequencies(), 1)[0]
    assert (repaired.state, max(repaired.estimate.loss), repaired.estimate.sites) == ("healthy", 0, [])


def test_without_a_model_it_says_which_mode_moved_and_how_far():
    modes = np.array([3.9, 5.0, 9.9, 10.4])
    table = Table(beam_config(model="none"), noise=1e-3, healthy=modes)
    reading = table.follow(modes * [1, 0.98, 1, 1], 8)[-1]
    assert reading.state == "changed"
    assert [change.lasting for change in reading.estimate.changes] == pytest.approx(
        [0, -0.02, 0, 0], abs=2e-3
    )
    assert reading.estimate.loss == []


def test_a_row_that_lacks_the_moved_mode_does_not_end_the_alarm():
    modes = np.array([3.9, 5.0, 9.9, 10.4])
    table = Table(beam_config(model="none"), noise=1e-3, healthy=modes)
    table.follow(modes * [1, 0.98, 1, 1], 3)
    assert states(table.follow(modes * [1, np.nan, 1, 1], 2)) == ["changed"] * 2

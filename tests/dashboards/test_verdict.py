"""What is drawn agrees with the verdict. These read the HTML, and need no browser."""

import re
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dashboards.modes import lanes
from dashboards.notebook import baseline_html, result_html, series_html
from dashboards.verdict import Verdict
from monitor.pipeline.results import Cause, SensorFault, State
from tests.dashboards import examples
from tests.support import beam_config

BEAM = beam_config()
FRAME = beam_config(model="none", sensors=[])
CRACK = examples.diagnosis().result


def words(html):
    return " ".join(
        re.sub(r"<style>.*?</style>|<[^>]+>", " ", html, flags=re.S).replace("&nbsp;", " ").split()
    )


def live(state, finding, reading_state):
    reading = examples.reading(0, reading_state)
    return Verdict.live(state, "", finding, reading, reading.modes).under(BEAM, examples.baseline())


@pytest.mark.parametrize("state", get_args(State))
def test_a_loss_is_drawn_only_under_a_verdict_that_places_damage(state):
    assert max(live(state, None, "changed").loss, default=0) == 0
    assert max(live(state, replace(CRACK, damage=[]), "changed").loss, default=0) == 0
    assert (max(live(state, CRACK, "changed").loss, default=0) > 0) == (state in ("damaged", "changed"))


def test_a_loss_is_not_drawn_at_another_place_than_the_diagnosis_gives():
    assert live("damaged", examples.diagnosis(position=0.9).result, "changed").loss == []


def test_a_finding_that_outlasts_its_damage_says_so_and_draws_no_intact_beam():
    verdict = live("damaged", CRACK, "healthy")
    assert (verdict.has_receded, verdict.loss, verdict.placed) == (True, [], CRACK.damage)
    assert verdict.changes == CRACK.changes


def test_the_causes_take_the_place_of_the_distance():
    told = words(result_html(CRACK, BEAM))
    assert "Lost stiffness, 97 % Otherwise it is a change of mass (2 %)." in told
    assert "σ" not in told


def test_an_interval_that_spans_the_beam_gives_no_position():
    vague = replace(CRACK.damage[0], position_m=0.777, position_intervals_m=[(0.02, 1.35)])
    html = result_html(replace(CRACK, reason="Stiffness is lost.", damage=[vague]), BEAM)
    assert "Not located" in html
    assert "777" not in words(html) and 'class="crack"' not in html


def test_damage_under_a_likelier_cause_is_told_as_a_possibility():
    causes = [Cause("mass", 0.6), Cause("lost-stiffness", 0.4)]
    told = words(result_html(replace(CRACK, state="changed", causes=causes), BEAM))
    assert re.search("A change of mass, 60 %.*If it is damage, where 259 mm.*perhaps 259 mm", told)


def test_without_a_model_the_modes_that_moved_stand_out_and_nothing_is_located():
    html = result_html(examples.change_without_model(), FRAME)
    assert re.findall(r'<tr class="clear"><td>(\d)', html) == ["2"]
    assert "Mode 2, −3.00 %" in words(html) and "6 K colder" in html
    assert "Along the beam" not in html and "Damping" not in html


def test_scatter_under_a_healthy_verdict_is_never_marked_as_a_change():
    html = result_html(replace(examples.change_without_model(), state="healthy", causes=[]), FRAME)
    assert '<tr class="clear">' not in html


def test_a_shape_of_the_other_sign_with_a_sensor_left_out_lies_on_its_baseline_and_the_models_curve():
    now = [
        replace(mode, shape=[None, *(-1.1 * value for value in mode.shape[1:])]) for mode in examples.modes()
    ]
    drawn = lanes(now, examples.baseline())
    assert len(drawn) == 6
    for lane in drawn:
        assert lane.now[0] is None
        assert lane.now[1:] == pytest.approx(lane.before[1:]) == list(lane.curve[20::10])


def test_a_baseline_in_a_notebook_compares_the_modes_and_lists_what_was_left_out():
    html = baseline_html(examples.baseline(), BEAM)
    assert "3 37.846 37.921 −0.20 0.991" in words(html)
    assert "95.20 Hz No bending mode has this shape. Such a peak is still watched" in words(html)
    assert html.count('<polyline class="curve') == 6 + 1


def test_a_series_in_a_notebook_leads_with_the_early_date_and_draws_the_growth():
    html = series_html(examples.series(), BEAM)
    assert re.search(r"reached as early as 2025-08-1\d.*Central estimate 2025-09-0\d", words(html))
    size = np.array([p.split(",") for p in re.findall(r'points="([^"]+)"', html)[-1].split()], float)
    assert np.corrcoef(size.T)[0, 1] < -0.999  # it rises in a straight line, and SVG counts downwards


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(
    st.sampled_from(get_args(State)),
    st.sampled_from([CRACK, examples.change_without_model()]),
    st.sets(st.sampled_from(["modes", "damage", "causes", "changes"])),
    st.sampled_from([None, BEAM, FRAME, beam_config(supports="free-free", sensors=[0.7])]),
)
def test_any_result_shows_in_a_notebook_without_script_or_network(state, result, lacking, config):
    hostile = "<script>x</script>"
    result = replace(
        result, record=hostile, state=state, warnings=[hostile], sensor_faults=[SensorFault(None, "dead", 1)],
        **{name: [] for name in lacking},
    )  # fmt: skip
    baseline = examples.baseline() if lacking else examples.baseline_without_model(warnings=[hostile])
    html = result_html(result, config) + baseline_html(baseline, config)
    assert result.reason in html.replace("\u00a0", " ")
    assert not re.search(r"<script|https?:|\bnan\b", html)

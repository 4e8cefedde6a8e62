"""The lines under a verdict agree with it."""

from dataclasses import replace

from beamwatch.commands.details import details
from monitor.pipeline.results import Cause
from tests.dashboards import examples
from tests.support import beam_config

CRACK = examples.diagnosis().result


def told(result):
    return " ".join(details(beam_config(), result))


def test_a_site_is_placed_in_the_unit_of_the_verdict():
    assert "site at 259 mm" in told(CRACK)


def test_an_interval_that_spans_the_beam_gives_no_position_and_no_depth():
    vague = replace(CRACK.damage[0], position_m=0.777, position_intervals_m=[(0.02, 1.35)])
    text = told(replace(CRACK, damage=[vague]))
    assert "depending on where it is" in text and "777" not in text and "of the depth" not in text


def test_without_a_model_the_cause_is_not_called_something_else():
    causes = [Cause("unexplained", 0.92), Cause("weather", 0.08)]
    text = told(replace(examples.change_without_model(), causes=causes))
    assert "Probable cause: a change of the structure 92 %, weather 8 %." in text

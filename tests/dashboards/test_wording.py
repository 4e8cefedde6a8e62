import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dashboards.wording import age, digits, moment, probability, typed_moment, with_sd
from monitor.pipeline.naming import Ruler, sensor_index, sensor_name
from monitor.pipeline.results import SensorFault
from tests.support import beam_config

quick = settings(derandomize=True, max_examples=200, deadline=None, database=None)


def number(text):
    return float(text.replace("−", "-").replace("\u202f", ""))


@pytest.mark.parametrize(
    ("value", "sd", "text"),
    [
        (2.1567541, 0.0000131, "2.156754 ± 0.000013"),
        (74.16227, 0.0004, "74.1623 ± 0.0004"),
        (1234.5, 30, "1\u202f234 ± 30"),
        (-0.00001, 0.3, "0.0 ± 0.3"),
        (41.4, 0, "41.400"),
    ],
)
def test_a_value_ends_where_its_standard_deviation_begins(value, sd, text):
    assert with_sd(value, sd) == text


@quick
@given(st.floats(1e-12, 1e12) | st.floats(-1e12, -1e-12))
def test_three_digits_are_short_and_within_half_a_percent(value):
    assert len(digits(value)) <= 11
    assert number(digits(value)) == pytest.approx(value, rel=0.00501)


@quick
@given(st.floats(0.3, 30), st.floats(0, 1), st.floats(0, 1))
def test_a_printed_interval_holds_the_real_one(length, one, other):
    ruler, (low, high) = Ruler.along(length), sorted([one * length, other * length])
    printed_low, printed_high = map(float, re.findall(r"[\d.]+", ruler.stretch((low, high))))
    assert printed_low - 1e-6 <= low * ruler.per_metre <= high * ruler.per_metre <= printed_high + 1e-6


def test_an_age_is_told_in_the_unit_that_suits_it():
    told = [age(seconds) for seconds in (None, -5, 1, 45, 600, 7300, 3 * 86400)]
    assert told == [
        "never",
        "just now",
        "just now",
        "45 s ago",
        "10 minutes ago",
        "2 hours ago",
        "3 days ago",
    ]


@pytest.mark.parametrize("wild", [-1e300, 1e300])
def test_a_wild_clock_still_gives_a_date(wild):
    assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", moment(wild))


def test_no_cause_is_called_certain_or_impossible():
    told = [probability(share).replace("\u00a0", " ") for share in (0, 0.004, 0.5, 0.996, 1)]
    assert told == ["under 1 %", "under 1 %", "50 %", "over 99 %", "over 99 %"]


@quick
@given(st.integers(10**6, 4 * 10**9))
def test_a_time_as_shown_can_be_typed_back(seconds):
    assert moment(typed_moment(moment(seconds))) == moment(typed_moment(str(seconds))) == moment(seconds)


@pytest.mark.parametrize("text", ["", "yesterday", "2026-13-01", "nan", "-5", "²", "0000-01-01"])
def test_what_is_no_time_is_not_taken_for_one(text):
    assert typed_moment(text) is None


def test_a_sensor_is_named_by_its_number_with_its_place_or_its_channel():
    beam = beam_config()
    assert sensor_name(beam, sensor_index(beam, SensorFault(0.6, "dead"))) == "sensor 3 (600 mm)"
    frame = beam_config(model="none", sensors=[], channels=["Roof", 4])
    assert [sensor_name(frame, index) for index in range(3)] == ["sensor 1 (Roof)", "sensor 2", "sensor 3"]

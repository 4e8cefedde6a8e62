"""Sites' histories from record to record, and what is said of them."""

import json
from datetime import UTC, datetime

import pytest

from monitor.modal.tables import table_records
from monitor.pipeline.batch import learn_records
from monitor.pipeline.follow import Progress, take_record
from monitor.pipeline.growth import DAY, Growth, follow_growth, from_plain, to_plain
from monitor.pipeline.results import SiteSize
from simulator.table import simulate_table
from tests.support import beam_config

CONFIG = beam_config(limit={"compliance_m": 0.02})
START = datetime(2026, 1, 1, tzinfo=UTC).timestamp()


def steady(day, position=0.26):
    """Reaches the limit on day 90."""
    return SiteSize(position + 0.02 * (-1) ** day, 0.002 + 0.0002 * day, 5e-5)


def followed(sites, days=range(45), config=CONFIG, growth=None, is_dated=True):
    growth = growth or Growth()
    for day in days:
        date = START + day * DAY if is_dated else None
        growth, forecast = follow_growth(config, growth, day + 1, date, sites(day))
    return growth, forecast


def test_the_early_date_leads_and_the_extrapolation_is_owned_up_to():
    _, forecast = followed(lambda day: [steady(day)])
    early, late = forecast.limit_time_interval
    assert START + 63 * DAY < early < forecast.limit_time < late and early < START + 90 * DAY < late
    low, high = forecast.growth_interval_m_per_day
    assert 0.00016 < low < 0.0002 < high < 0.00025
    first = datetime.fromtimestamp(early, UTC)
    assert f"as early as {first.day} {first:%B %Y}." in forecast.reason.partition("likeliest")[0]
    assert forecast.reason.endswith("no assessment of safety.")


def test_the_site_that_would_reach_the_limit_first_speaks_though_it_is_smaller():
    _, forecast = followed(lambda day: [SiteSize(0.9, 0.015, 5e-5), steady(day)])
    assert forecast.is_growing and forecast.position_m == pytest.approx(0.26, abs=0.01)
    assert forecast.reason.startswith("The damage near 2")


def test_a_crack_that_is_shared_between_neighbouring_places_is_one():
    def sites(day):
        return (
            [SiteSize(0.25, 0.003, 5e-5), SiteSize(0.3, 0.002, 5e-5)]
            if day < 9
            else [SiteSize(0.26, 0.005, 5e-5)]
        )

    growth, forecast = followed(sites)
    assert len(growth.sites) == 1 and forecast.compliance_m == pytest.approx(0.005)
    assert (forecast.limit_time, forecast.limit_time_interval) == (None, (None, None))
    assert "no clear growth since 1 January 2026." in forecast.reason


def test_growth_that_may_be_hidden_is_told_for_the_time_that_was_watched():
    growth = Growth()
    for record, size in enumerate([0.0033, 0.0033, 0.0065, 0.0065], start=1):
        growth, forecast = follow_growth(CONFIG, growth, record, START + record, [SiteSize(0.26, size, 5e-4)])
    assert not forecast.is_growing
    assert 3.2 < float(forecast.reason.partition("by up to ")[2].split()[0]) < 20


def test_a_later_window_replaces_the_earlier_one_of_its_record():
    growth, _ = followed(lambda day: [steady(day)], range(10))
    again, _ = followed(lambda _: [SiteSize(0.26, 0.5, 1.0)], [10], growth=growth)
    again, forecast = followed(lambda day: [steady(day)], [10], growth=again)
    once, expected = followed(lambda day: [steady(day)], [10], growth=growth)
    assert (to_plain(again), forecast) == (to_plain(once), expected)


def test_a_history_goes_on_after_it_was_stored_and_after_records_without_a_site():
    growth, _ = followed(lambda day: [steady(day)], range(30))
    growth, none = followed(lambda _: [], [30, 31], growth=growth)
    stored = from_plain(json.loads(json.dumps(to_plain(growth))))
    forecasts = [followed(lambda day: [steady(day)], [32], growth=g)[1] for g in (growth, stored)]
    assert none is None and forecasts[0] == forecasts[1] and forecasts[0].is_growing


def test_without_a_limit_or_without_dates_there_is_growth_but_no_date():
    _, unlimited = followed(lambda day: [steady(day)], config=beam_config())
    _, undated = followed(lambda day: [steady(day)], is_dated=False)
    assert unlimited.is_growing and unlimited.limit_time is None and "Set a limit" in unlimited.reason
    assert undated.is_growing and undated.limit_time is undated.growth_m_per_day is None
    assert "0.2 mm of extra beam a record" in undated.reason and "more records" in undated.reason


def test_a_limit_that_is_passed_is_said_to_be_reached():
    _, growing = followed(lambda day: [steady(day)], range(70, 120))
    _, resting = followed(lambda _: [SiteSize(0.26, 0.03, 5e-5)])
    assert growing.limit_time_interval[1] <= START + 119 * DAY and "reached the limit" in growing.reason
    assert resting.limit_time is None and "past the limit" in resting.reason


def test_one_record_with_a_wrong_clock_costs_no_history():
    growth, _ = followed(lambda day: [steady(day)], range(40))
    for record, wrong in ((98, 0.0), (99, START + 9000 * DAY)):
        upset, _ = follow_growth(CONFIG, growth, record, wrong, [steady(40)])
        early, late = followed(lambda day: [steady(day)], [41], growth=upset)[1].limit_time_interval
        assert START + 63 * DAY < early < START + 90 * DAY < late


@pytest.mark.parametrize("position", [0.28, 0.56, 0.84])
def test_a_crack_on_the_border_of_two_elements_gets_its_true_size_from_one_row(position):
    damage = [{"position": position, "compliance": 0.01, "from_record": 20}]
    config = beam_config(simulation={"damage": damage, "table": {"error": 2e-5, "missing": 0}})
    *healthy, cracked = table_records(simulate_table(config, 21))
    (site,) = take_record(config, learn_records(config, healthy), Progress(), cracked).reading.estimate.sites
    assert site.compliance_m == pytest.approx(0.01, rel=0.05)

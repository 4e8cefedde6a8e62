"""Growth against closed forms, on a life that lasts from time 0 to time 1 and is seen to 0.5."""

import numpy as np
import pytest

from monitor.diagnosis.forecast import COUNT, MOST_BINS, SIZE, TIME, History, fit_trend, times_to_limit

LIMIT = 20.0
LAWS = {  # the size, and its rate at 0.5
    "steady": (lambda t: 2 + 18 * t, 18.0),
    "exponential": (lambda t: 2 * 10**t, 2 * 10**0.5 * np.log(10)),
    "square law": (lambda t: 1 / (0.5 - 0.45 * t), 0.45 / 0.275**2),
    "after a rest": (lambda t: 2 + 30 * np.maximum(t - 0.4, 0), 30.0),
}


def history(size, seed=0, sd=0.05, records=200, errors=None):
    times, kept = np.linspace(0, 0.5, records), History()
    errors = np.random.default_rng(seed).normal(size=records) if errors is None else errors
    for time, value in zip(times, size(times) + sd * errors, strict=True):
        kept = kept.with_size(time, value, sd)
    return kept


def interval(trend):
    return trend.end + np.quantile(times_to_limit(trend, LIMIT, 0.05), [0.025, 0.975])


@pytest.mark.parametrize("law", LAWS)
def test_the_rate_and_the_date_are_those_of_the_law(law):
    size, rate = LAWS[law]
    trend = fit_trend(history(size))
    early, late = interval(trend)
    assert trend.is_growing and 0.65 < early < 1 < late < 2.5
    assert np.median(trend.rates) == pytest.approx(rate, rel=0.2)
    assert np.median(trend.sizes) == pytest.approx(size(0.5), rel=0.03)


def test_slow_errors_are_no_growth_however_many_records_share_them():
    for seed in range(20):
        random = np.random.default_rng(seed)
        swell = np.sqrt(2) * np.sin(np.linspace(0, random.uniform(1, 9), 300) + random.uniform(0, 7))
        errors = 0.9 * swell + 0.4 * random.normal(size=300)
        assert not fit_trend(history(lambda t: 2 + 0 * t, sd=0.2, records=300, errors=errors)).is_growing


def test_independent_errors_average_out_so_that_faint_growth_shows():
    assert fit_trend(history(lambda t: 2 + 3 * t, sd=0.5, records=600)).is_growing


@pytest.mark.parametrize("size", [lambda t: 2 + 3 * (t > 0.25), lambda t: 2 + 20 * np.minimum(t, 0.25)])
def test_a_single_jump_or_growth_that_has_ended_is_not_extrapolated(size):
    trend = fit_trend(history(size))
    assert trend.follows_break and not trend.is_growing
    assert trend.start == pytest.approx(0.25, abs=0.06)


def test_growth_in_many_jumps_is_growth():
    early, late = interval(fit_trend(history(lambda t: 2 + 1.5 * np.floor(12 * t), sd=0.02)))
    assert early < 1 < late


@pytest.mark.parametrize("stray", [0, 120, 199])
def test_one_misjudged_record_moves_no_date(stray):
    errors = np.random.default_rng(0).normal(size=200)
    errors[stray] = 300
    size = LAWS["exponential"][0]
    found, clean = (interval(fit_trend(kept)) for kept in (history(size, errors=errors), history(size)))
    assert found == pytest.approx(clean, rel=0.08)


def test_a_long_history_stays_small_and_loses_no_record():
    bins = history(lambda t: 2 + 18 * t, sd=1e-9, records=5000).bins
    assert len(bins) == MOST_BINS and bins[:, COUNT].sum() == 5000
    assert bins[:, SIZE] == pytest.approx(2 + 18 * bins[:, TIME])
    assert bins[0, TIME] < 0.04 and bins[-1, TIME] == 0.5


def test_any_history_gives_finite_numbers():
    for seed in range(150):
        random, kept, time = np.random.default_rng(seed), History(), 1.7e9
        scale, drift = 10 ** random.uniform(-6, 1), random.choice([-1, 0, 0.1, 3])
        for record in range(random.integers(1, 60)):
            time += random.choice([0, 1, 1e6])
            size = scale * (drift * record + random.choice([0, 1, 1]) * random.standard_cauchy())
            kept = kept.with_size(time, size, scale * 10 ** random.uniform(-4, 1))
        trend = fit_trend(kept)
        assert np.isfinite(trend.sizes).all() and np.isfinite(trend.rates).all()
        assert not trend.is_growing or (times_to_limit(trend, scale, 0.05) >= 0).all()

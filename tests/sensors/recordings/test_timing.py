"""The rate and the gaps, from times that are rounded, jitter or come late."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensors.errors import InputError
from sensors.recordings import read_recording
from sensors.recordings.clock import column
from sensors.recordings.clock.grid import Uneven, fit_grid

CLOCKS = {
    "exact": lambda times, step, random: times,
    "microseconds": lambda times, step, random: np.round(times, 6),
    "single precision": lambda times, step, random: times.astype(np.float32).astype(float),
    "Unix": lambda times, step, random: times + 1.7e9,
    "jitter": lambda times, step, random: times + random.normal(0, 0.05 * step, len(times)),
}
COARSE_CLOCKS = {
    "milliseconds": lambda times, step, random: np.round(times, 3),
    "hundredths": lambda times, step, random: np.floor(times * 100 + random.random()) / 100,
    "ticks of Windows": lambda times, step, random: np.floor(times * 64 + random.random()) / 64,
    "wide jitter": lambda times, step, random: times + random.uniform(-0.45, 0.45, len(times)) * step,
}
rates = st.sampled_from([100, 256, 400, 512, 800, 1000, 1651.613, 5000])
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=120)


def fit(clock, index, rate, seed):
    times = clock(index / rate, 1 / rate, np.random.default_rng(seed))
    return fit_grid(times - times[0])


@seeded
@given(st.sampled_from(list(CLOCKS)), rates, st.sets(st.integers(20, 2980), max_size=40), st.integers(0, 999))
def test_a_fine_clock_shows_every_lost_sample(clock, rate, lost, seed):
    index = np.setdiff1d(np.arange(3000), list(lost))
    grid = fit(CLOCKS[clock], index, rate, seed)
    assert grid.step * rate == pytest.approx(1, rel=1e-4)
    np.testing.assert_array_equal(grid.gap_rows, np.flatnonzero(np.diff(index) > 1) + 1)
    assert np.rint(grid.gap_lengths / grid.step).sum() == len(lost)


@seeded
@given(st.sampled_from(list(COARSE_CLOCKS)), rates, st.none() | st.integers(2000, 6000), st.integers(0, 999))
def test_a_coarse_clock_shows_a_dropout_and_invents_none(clock, rate, start, seed):
    index = np.arange(8000) if start is None else np.r_[:start, start + 700 : 8700]
    grid = fit(COARSE_CLOCKS[clock], index, rate, seed)
    assert grid.step * rate == pytest.approx(1, rel=1e-4)
    assert grid.gap_rows.tolist() == ([] if start is None else [start])


@seeded
@given(
    st.sampled_from([128, 333, 512, 640, 1024, 2048]),
    st.integers(300, 2500),
    st.integers(3, 600),
    st.floats(0, 1),
)
def test_whole_milliseconds_place_a_gap_at_rates_that_do_not_divide_them(rate, start, lost, offset):
    times = np.round(np.r_[:start, start + lost : 3000 + lost] / rate + offset, 3)
    grid = fit_grid(times - times[0])
    assert (grid.step * rate, grid.gap_rows.tolist()) == (pytest.approx(1, rel=1e-4), [start])


def test_one_lost_sample_is_found_under_jitter_of_nearly_half_a_step():
    (row,) = fit(COARSE_CLOCKS["wide jitter"], np.r_[:1500, 1501:3000], 512, 1).gap_rows
    assert abs(row - 1500) <= 2


def test_whole_seconds_give_the_rate():
    grid = fit_grid(np.floor(np.arange(6000) / 200 + 0.37))
    assert (1 / grid.step, len(grid.gap_rows)) == (pytest.approx(200, rel=1e-6), 0)


def test_a_stall_that_is_caught_up_is_no_gap():
    times = np.arange(4000) / 500
    times[2000:2020] = times[2020]
    grid = fit_grid(times)
    assert (1 / grid.step, len(grid.gap_rows)) == (pytest.approx(500, rel=1e-6), 0)


def test_the_expected_rate_tells_regular_losses_from_rounding():
    times = np.flatnonzero(np.arange(5000) % 50 < 49) / 1000
    assert len(fit_grid(times, expected_step=1e-3).gap_rows) == 99
    assert 1 / fit_grid(times).step == pytest.approx(980, rel=1e-4)


@pytest.mark.parametrize(
    "steps", [np.r_[[1 / 512] * 3000, [1 / 500] * 3000], np.random.default_rng(0).exponential(0.01, 3000)]
)
def test_times_on_no_even_grid_are_refused(steps):
    with pytest.raises(Uneven):
        fit_grid(np.cumsum(steps))


def test_a_long_column_is_judged_in_chunks_with_the_same_result(tmp_path, monkeypatch):
    def read(times):
        np.savez(tmp_path / "long.npz", time=times, a=np.sin(times))
        return read_recording(tmp_path / "long.npz")

    monkeypatch.setattr(column, "CHUNK_ROWS", 1000)
    recording = read(np.r_[:900, 901:2500, 3000:5001] / 512)
    assert recording.rate == 512
    assert [(run.index, run.end) for run in recording.runs] == [(0, 900), (901, 2500), (3000, 5001)]
    with pytest.raises(InputError, match="Split the file where the rate changes"):
        read(np.cumsum(np.r_[[1 / 512] * 751, [1 / 256] * 750]))

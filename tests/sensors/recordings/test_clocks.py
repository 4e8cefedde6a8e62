"""Each sample lies within the stated tolerance of its own time, or the file is refused with the cause."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensors.errors import InputError
from sensors.recordings import open_measurement, read_recording, spool
from sensors.recordings.clock import column
from sensors.recordings.options import ReadOptions
from sensors.recordings.reader import in_memory

START = 1.7e9
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)

# The length of each step within a burst, in nominal steps.
SAMPLERS = {
    "steady": lambda rows, random: np.ones(rows),
    "own rate": lambda rows, random: np.full(rows, random.uniform(0.98, 1.02)),
    "wandering": lambda rows, random: 1 + 0.01 * np.sin(np.arange(rows) / 300 + random.uniform(0, 6)),
    "polling": lambda rows, random: random.uniform(0.75, 1.25, rows),
    "hiccups": lambda rows, random: 1 + 0.6 * (np.arange(rows) % 50 == 49),
    "lossy": lambda rows, random: 1.0 + (random.random(rows) < 0.005),
}
STAMPS = {
    "exact": lambda times, step, random: times,
    "microseconds": lambda times, step, random: np.round(times, 6),
    "milliseconds": lambda times, step, random: np.round(times, 3),
    "ticks of Windows": lambda times, step, random: np.floor(times * 64) / 64,
    "jitter": lambda times, step, random: times + random.uniform(-0.3, 0.3, len(times)) * step,
}


def record(sampler, rate, bursts, rows, rest, random):
    """The true times, from 0."""
    steps = np.array([SAMPLERS[sampler](rows, random) for _ in range(bursts)]) / rate
    steps[1:, 0] += rest
    return np.cumsum(steps) - steps[0, 0]


def wave(times, rate):
    return np.sin(2 * np.pi * 0.11 * rate * times) + 0.5 * np.sin(2 * np.pi * 0.027 * rate * times + 1)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(stamps, *signals, **options):
        np.savez(path, time_s=START + stamps, **{f"a{n}": signal for n, signal in enumerate(signals)})
        with open_measurement(path, None, ReadOptions(**options)) as opened:
            return in_memory(opened), opened.timing

    path = tmp_path_factory.mktemp("clocks") / "test.npz"
    return read


def assumed(recording):
    """The samples, and the times at which they are taken to lie."""
    index = np.concatenate([np.arange(run.index, run.end) for run in recording.runs])
    samples = np.concatenate([run.samples for run in recording.runs])
    return samples, recording.start_time - START + index / recording.rate


@seeded
@given(
    sampler=st.sampled_from(list(SAMPLERS)),
    stamp=st.sampled_from(list(STAMPS)),
    rate=st.sampled_from([100, 256, 400, 1000, 3200]),
    bursts=st.sampled_from([1, 2, 3, 11]),
    rows=st.sampled_from([40, 150, 400, 2000]),
    rest=st.sampled_from([0.3, 1.64, 9.0, 3600.0]),
    seed=st.integers(0, 999),
)
def test_no_clock_is_misread_in_silence(read, sampler, stamp, rate, bursts, rows, rest, seed):
    random = np.random.default_rng(seed)
    times = record(sampler, rate, bursts, rows, rest, random)
    stamps = STAMPS[stamp](times, 1 / rate, random)
    try:
        # The second channel tells which row a sample came from, even once it is resampled.
        recording, timing = read(stamps, wave(times, rate), 1e-6 * np.arange(len(times)) ** 2.0 / len(times))
    except InputError as error:
        assert "time" in str(error) and stamp not in ("exact", "microseconds")
        return
    samples, taken = assumed(recording)
    own = np.interp(np.sqrt(np.abs(samples[:, 1]) * 1e6 * len(times)), np.arange(len(times)), stamps)
    inner = (
        np.r_[np.diff(taken) < 1.5 / recording.rate, False]
        & np.r_[False, np.diff(taken) < 1.5 / recording.rate]
    )
    assert np.abs(own - taken)[inner].max() <= timing.tolerance_s + 1.01 / recording.rate
    assert timing.tolerance_s < 0.3 / recording.rate or any(" ms" in note for note in recording.notes)
    assert len(samples) == pytest.approx(len(times), rel=0.1)
    if rows / rate > 0.15 or stamp != "ticks of Windows":
        assert recording.rate == pytest.approx(rate, rel=0.1) and len(recording.runs) >= bursts


def test_one_second_in_every_ten_keeps_its_rate(read):
    times = record("steady", 400, 11, 400, 9.0, None)
    recording, timing = read(np.round(times, 4), wave(times, 400))
    assert (recording.rate, timing.is_resampled) == (400, False)
    assert [(run.index, run.end) for run in recording.runs] == [(4000 * n, 4000 * n + 400) for n in range(11)]


@pytest.mark.parametrize(
    ("sampler", "bursts", "most"),
    [("own rate", 3, 1e-3), ("wandering", 1, 1e-3), ("polling", 2, 0.01), ("hiccups", 1, 1e-3)],
)
def test_uneven_samples_are_resampled_to_the_true_wave(read, monkeypatch, sampler, bursts, most):
    monkeypatch.setattr(spool, "BLOCK_VALUES", 1000)
    monkeypatch.setattr(column, "CHUNK_ROWS", 4000)
    times = record(sampler, 400, bursts, 3000, 1.7, np.random.default_rng(1))
    recording, _ = read(np.round(times, 6), wave(times, 400))
    samples, taken = assumed(recording)
    assert len(recording.runs) == bursts and any("resampled" in note for note in recording.notes)
    assert np.std(samples[:, 0] - wave(taken, 400)) < 3 * most


@pytest.mark.parametrize("is_real", [True, False])
def test_the_signal_tells_jitter_of_the_samples_from_jitter_of_their_stamps(read, is_real):
    random, even = np.random.default_rng(2), np.arange(3000) / 400
    stamps = even + random.uniform(-0.3, 0.3, len(even)) / 400
    recording, timing = read(
        stamps, wave(stamps if is_real else even, 400) + random.normal(0, 0.005, len(even))
    )
    samples, taken = assumed(recording)
    assert timing.is_resampled == is_real
    assert np.std(samples[:, 0] - wave(taken, 400)) < 0.02


@pytest.mark.parametrize("is_real", [True, False])
def test_the_signal_tells_bursts_at_their_own_rates_from_stamps_that_wander(read, is_real):
    even = record("steady", 400, 5, 400, 2.0, None)
    stamps = record("own rate", 400, 5, 400, 2.0, np.random.default_rng(4))
    recording, timing = read(stamps, wave(stamps if is_real else even, 400))
    peaks = [np.abs(np.fft.rfft(run.samples[:, 0], 2**16)).argmax() for run in recording.runs]
    assert timing.is_resampled == is_real and np.ptp(peaks) < 1e-3 * peaks[0]


@pytest.mark.parametrize("rows", [10, 32, 128])
@pytest.mark.parametrize("bursts", [1, 3])
def test_batches_stamped_as_they_arrive_are_no_bursts(read, rows, bursts):
    random, times = np.random.default_rng(3), record("steady", 400, bursts, 30 * rows, 20.0, None)
    arrivals = times[rows - 1 :: rows, None] + random.exponential(3e-4, (30 * bursts, 1))
    stamps = arrivals + np.cumsum(random.exponential(2e-5, (30 * bursts, rows)), axis=1)
    recording, _ = read(stamps.ravel(), wave(times, 400))
    assert (recording.rate, len(recording.runs)) == (pytest.approx(400, rel=5e-3), bursts)


def test_one_stamp_for_each_burst_needs_the_rate(read):
    times = record("steady", 400, 8, 400, 9.0, None)
    stamps = np.repeat(times[::400], 400)
    with pytest.raises(InputError, match=r"one time for every 400 rows.*--rate"):
        read(stamps, wave(times, 400))
    assert [run.index for run in read(stamps, wave(times, 400), rate=400)[0].runs] == [*range(0, 32000, 4000)]


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        (np.random.default_rng(0).exponential(0.01, 3000), "too irregular"),
        (np.diff(np.random.default_rng(0).normal(0, 20, 300) + np.arange(300) / 64), "goes back"),
        (np.r_[[1 / 400] * 2000, [1 / 280] * 2000], "where the rate changes"),
        (np.r_[[1 / 400] * 500, 5, [1 / 200] * 500], "where the rate changes"),
    ],
)
def test_times_that_no_clock_explains_are_refused(read, steps, cause):
    with pytest.raises(InputError, match=cause):
        read(np.cumsum(steps), wave(np.cumsum(steps), 100))


def test_a_counter_that_wraps_still_shows_what_is_lost(tmp_path):
    kept = np.r_[:254, 258:700]
    np.savez(tmp_path / "a.npz", seq=kept % 256, a=np.sin(kept), fs=200)
    assert [(run.index, run.end) for run in read_recording(tmp_path / "a.npz").runs] == [(0, 254), (258, 700)]

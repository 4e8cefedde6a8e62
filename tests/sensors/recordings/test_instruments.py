"""Files in the shapes that loggers, oscilloscopes and apps save. Every row and column is used or named."""

from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from sensors.errors import InputError
from sensors.recordings import read_recording
from sensors.recordings.options import ReadOptions

RATE, G = 200, 9.80665
TIMES = np.arange(300) / RATE
NOISE = np.random.default_rng(0).normal(0, 1, (len(TIMES), 8))
SAMPLES = np.round(np.sin(2 * np.pi * TIMES[:, None] * [8, 23, 50]) + 0.02 * NOISE[:, :3], 4)
A, B, C = SAMPLES.T


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(text, channels=None, **options):
        path.write_text(text)
        return read_recording(path, channels, ReadOptions(**options))

    path = tmp_path_factory.mktemp("instruments") / "test.csv"
    return read


def rows(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def beside(name, unit):
    keys = [
        "Record Length,3.0e+02",
        "Sample Interval,5.0e-03",
        "Trigger Point,0.0e+00",
        ",",
        f"Source,{name}",
    ]
    keys += [f"Vertical Units,{unit}", "Vertical Scale,0.5", "Horizontal Units,s", "Model Number,TDS2012C"]
    return keys + [","] * (len(TIMES) - len(keys))


COUNT, TIMED, BARE = range(len(TIMES)), rows("{},{},{}", TIMES, A, B), rows("{},{}", A, B)
SAVED = {
    "a label before the names": (
        ";Title, logger, X1\n;SampleRate, 200,Hz\n;Headers, time,Ax,Ay\n" + TIMED + ";shutdown: off\n",
        "Ax Ay",
        1,
    ),
    "comments and no names": (";Title, logger, X1\n;Deadband, 0, counts\n" + TIMED, "2 3", 1),
    "a label with a colon": ("# Columns: time, tip, mid\n# Units: s, g, g\n" + TIMED, "tip mid", G),
    "one unit for all": ("# Units: g\n" + TIMED, "2 3", G),
    "a comment that a spreadsheet quoted": (
        '"# rate = 200 Hz","filter = 50 Hz"\ncount,a,b\n' + rows("{},{},{}", COUNT, A, B),
        "a b",
        1,
    ),
    "names in a comment": ("#time,accel_x,accel_y\n" + TIMED, "accel_x accel_y", 1),
    "a rate among other settings": (
        "# Config: data_rate = 200.0 Hz, filter = 50 Hz, range = 4 g\n# Num. samples: 300, Skipped: 0\n"
        "count,a_x,a_y,g_x,g_y\n" + rows("{},{},{},{},{}", COUNT, A, B, C, NOISE[:, 4]),
        "a_x a_y",
        1,
    ),
    "settings beside two channels": (
        rows("{},,{},{},,{},,{},{},", beside("CH1", "g"), TIMES, A, beside("CH3", "g"), TIMES, B),
        "CH1 CH3",
        G,
    ),
    "a step in a second header row": (
        "X,CH1,CH2,Start,Increment,\nSequence,g,g,-6.0e-01,5.0e-03\n" + rows("{},{},{},", COUNT, A, B),
        "CH1 CH2",
        G,
    ),
    "a step with no comma after the rows": ("CH1,CH2,Start,Increment\ng,g,0,5e-3\n" + BARE, "CH1 CH2", G),
    "a step in the header": ("CH1V,CH2V,t0 = -0.6s, tInc = 5e-03,\n" + rows("{},{},,", A, B), "CH1 CH2", 1),
    "settings as wide as the data": (
        "Model,MSO44\nHorizontal Units,ms,ms\nSample Interval,5e-3,5e-3\nVertical Units,g,mg\n"
        ",,\nTIME,CH1,CH2\n" + rows("{},{},{}", 1e3 * TIMES, A, 1e3 * B),
        "CH1 CH2",
        G,
    ),
    "settings for each channel": (
        "Sample Interval,CH1:5e-03\nVertical Units,CH1:g,CH2:g\nSource,CH1,CH2\nSecond,Value,Value\n" + TIMED,
        None,
        G,
    ),
    "numbered channels over units": ("x-axis,1,2\nsecond,g,g\n" + TIMED, "1 2", G),
    "an event in the first row": (
        "time,a,b,Events\n" + rows("{},{},{},{}", TIMES, A, B, ["Start"] + [""] * 299),
        "a b",
        1,
    ),
    "keys over values": ("Device,Sample rate,Range\nK7,200,16\n\ntip,mid\n" + BARE, "tip mid", 1),
    "a setting as wide as the data": ("Rate,200\nTemperature,21.5\n" + BARE, "1 2", 1),
    "four header rows": (
        '"TOA5","rig","CR6","1","Std","CPU:a","2","Fast"\n"TIMESTAMP","RECORD","tip","mid"\n"TS","RN","g","g"\n'
        '"","","Smp","Smp"\n' + rows('"2025-01-31 12:00:{:06.3f}",{},{},{}', TIMES, COUNT, A, B),
        "tip mid",
        G,
    ),
    "slow sensors in some rows": (
        ";Headers, time,Ax,Ay,P,Temp\n"
        + rows("{},{},{}{}", TIMES, A, B, ["" if n % 20 else f",{101300 + n},21" for n in COUNT]),
        "Ax Ay",
        1,
    ),
    "units in the cells": ("time,a,b\n" + rows("{} s,{} g,{}g", TIMES, A, B), "a b", G),
    "a meter that changes its range": (
        "t;a;b\n"
        + rows(
            "{};{};{} g", TIMES, [f"{v} g" if abs(v) > 0.3 else f"{1e3 * v:.1f} mg" for v in A], B
        ).replace(".", ","),
        "a b",
        G,
    ),
    "units in cells of their own": (rows("{} {} g {} g", TIMES, A, B), "2 4", G),
    "names in the cells": (rows("t={},tip={},mid:{}", TIMES, A, B), "tip mid", 1),
    "Fortran's exponents": (rows("{:.6E} {:.6E} {:.6E}", TIMES, A, B).replace("E", "D"), "2 3", 1),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_is_read_as_it_was_saved(read, name):
    text, names, scale = SAVED[name]
    recording = read(text)
    (run,) = recording.runs
    assert recording.rate == RATE and names in (None, " ".join(recording.channels))
    np.testing.assert_allclose(run.samples, SAMPLES[:, :2] * scale, rtol=1e-9)


def test_elapsed_times_count_from_a_stated_start(read):
    recording = read(";Start_time, 2016-01-04, 10:25:14.000\n" + rows("{:.3f},{}", TIMES + 2, A))
    assert recording.start_time == pytest.approx(
        datetime(2016, 1, 4, 10, 25, 16, tzinfo=UTC).timestamp(), rel=1e-13
    )


def test_a_thermometers_raw_counts_are_no_temperature(read):
    recording = read("time,a,T\n" + rows("{},{},21400", TIMES, A))
    assert recording.runs[0].temperature is None and "'T'" in recording.notes[0]


def test_a_stated_length_shows_a_cut_file_and_a_signal_that_runs_on_from_line_to_line(read):
    assert "cut off" in " ".join(read("Record Length,500\n" + TIMED).notes)
    with pytest.raises(InputError, match="run on from line to line"):
        read("NPTS=  900, DT= 0.005 SEC\n" + rows("{} {} {}", A, B, C))


OTHERS = {
    "seq": [n % 256 for n in COUNT],
    "tick": [1000 + 7 * n for n in COUNT],
    "ax:valid": [1] * len(TIMES),
    "door": [int(n > 100) for n in COUNT],
    "Gyro X": NOISE[:, 3],
    "gy": NOISE[:, 4],
    "spin (deg/s)": NOISE[:, 5],
    "Bz (uT)": NOISE[:, 6],
    "Pressure": 1013 + NOISE[:, 7],
    "carriage position (mm)": np.repeat([50, 80, 110], 100),
    "remark": ["ok"] * len(TIMES),
    "spare": [""] * len(TIMES),
    "slow": ["" if n % 10 else 0.5 + n % 7 for n in COUNT],
}


@settings(derandomize=True, deadline=None, database=None, max_examples=40, phases=[Phase.generate])
@given(
    others=st.lists(st.sampled_from(list(OTHERS)), unique=True, max_size=5),
    split=st.integers(0, 5),
    has_length=st.booleans(),
    delimiter=st.sampled_from(",;\t"),
    preamble=st.lists(
        st.sampled_from(["# rig 4, run 2", "Operator,Zoe", "; gain = 2", "1,2"]), max_size=3, unique=True
    ),
    intruder=st.none()
    | st.tuples(st.integers(3, 300), st.sampled_from(["# battery low", "restart", "1.2.3"])),
)
def test_every_row_and_column_is_used_or_named(
    read, others, split, has_length, delimiter, preamble, intruder
):
    axes = {"ax": A, "ay": B, "az": C} | (
        {"aT": np.linalg.norm(SAMPLES, axis=1).round(4)} if has_length else {}
    )
    columns = (
        {"time": TIMES}
        | {n: OTHERS[n] for n in others[:split]}
        | axes
        | {n: OTHERS[n] for n in others[split:]}
    )
    lines = [delimiter.join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    if intruder:
        lines.insert(*intruder)
    recording = read("\n".join([*preamble, delimiter.join(columns), *lines, ""]))
    said = " ".join(recording.notes)
    assert (recording.channels, recording.rate) == (("ax", "ay", "az"), RATE)
    np.testing.assert_array_equal(np.concatenate([run.samples for run in recording.runs]), SAMPLES)
    assert all(
        repr(name.partition(" (")[0]) in said for name in columns if name not in ("time", "ax", "ay", "az")
    )
    assert not preamble or "line 1" in said or "lines 1 to" in said
    assert not intruder or str(len(preamble) + intruder[0] + 2) in said


def test_a_column_that_is_left_out_can_be_chosen_and_is_the_sensor_where_there_is_no_other(read):
    assert read("time,ax,gx\n" + TIMED, ["gx"]).channels == ("gx",)
    assert read("time,gyro x,gyro y\n" + TIMED).channels == ("gyro x", "gyro y")
    assert read("time,gx,gy\n" + TIMED).channels == ("gx", "gy")


def test_channels_say_what_they_measure_and_one_quantity_has_one_unit(read):
    header = "time,root (µε),tip (mm),mid (um),laser (m/s),SG2 (V),end (g)\n"
    recording = read(header + rows("{},{},{},{},{},{},{}", TIMES, A, B, C, A, B, C))
    assert recording.quantities == (
        "strain",
        "displacement",
        "displacement",
        "velocity",
        "strain",
        "acceleration",
    )
    np.testing.assert_allclose(recording.runs[0].samples, np.c_[A, B, C / 1e3, A, B, C * G])
    assert read(TIMED).quantities == ()
    assert read(TIMED, unit="microstrain").quantities == ("strain", "strain")


def spans(recording):
    return [(run.index, run.end) for run in recording.runs]


@pytest.mark.parametrize(
    ("blank", "value", "kept"),
    [
        (np.r_[:60, 294:300], -2.54, [(60, 294)]),
        (np.r_[100:150], -2.54, [(0, 100), (150, 300)]),
        (np.r_[100:150], 0.0, [(0, 100), (150, 300)]),
    ],
)
def test_a_blanked_stretch_is_a_gap(read, blank, value, kept):
    values = SAMPLES[:, 1:].copy()
    values[blank] = value
    recording = read(rows("{},{},{}", TIMES, *values.T))
    assert spans(recording) == kept and f"rows {blank[0] + 1} to" in " ".join(recording.notes)


@pytest.mark.parametrize(
    "values",
    [
        np.clip(3 * np.sin(2 * np.pi * TIMES), -1, 1),
        np.where(TIMES < 0.5, 0, A),
        np.where(TIMES > 1, 0.1, A),
        0 * A,
    ],
    ids=["clipped", "at rest", "stuck", "dead"],
)
def test_other_still_stretches_are_samples(read, values):
    assert spans(read(rows("{},{:.4f}", TIMES, values))) == [(0, 300)]


SINCE = np.maximum(TIMES - 0.25, 0)
RINGING = np.exp(-SINCE)[:, None] * np.sin(2 * np.pi * SINCE[:, None] * [8, 23]) + 0.003 * NOISE[:, :2]
PUSH = 5 * np.exp(-(((TIMES - 0.25) * RATE) ** 2)) + 0.003 * NOISE[:, 2]


@pytest.mark.parametrize(("name", "scale"), [("F (kN)", 1e3), ("Hammer (V)", 1), ("ch1", 1)])
def test_a_hammer_is_known_by_its_unit_its_name_or_its_look(read, name, scale):
    text = f"time,a,{name},b\n" + rows("{},{},{},{}", TIMES, RINGING[:, 0], PUSH, RINGING[:, 1])
    recording = read(text)
    assert recording.channels == ("a", "b") and "force" in " ".join(recording.notes)
    np.testing.assert_allclose(recording.runs[0].samples, RINGING)
    np.testing.assert_allclose(recording.runs[0].force, PUSH * scale)
    assert read(text, [3]).runs[0].force is None


def test_a_dead_sensor_with_a_spike_is_no_hammer(read):
    spike = 5 * (np.arange(len(TIMES)) == 170) + 0.003 * NOISE[:, 2]
    recording = read(rows("{},{},{},{}", TIMES, *RINGING.T, spike))
    assert len(recording.channels) == 3 and recording.runs[0].force is None


def test_the_option_names_the_force_or_turns_the_search_off(read):
    assert read("time,drive,a\n" + TIMED, force_column="drive").channels == ("a",)
    assert len(read(rows("{},{},{}", TIMES, PUSH, RINGING[:, 0]), force_column="none").channels) == 2


@pytest.mark.parametrize(
    ("name", "channels", "rate", "runs", "samples"),
    [
        ("01-semicolon-header.csv", "Ax Ay Az", 64, 1, 256),
        ("02a-scope-side-header.csv", "CH1", 200, 1, 2500),
        ("02b-scope-side-header-refused.csv", "CH1", 200, 1, 300),
        ("03-scope-increment.csv", "CH1 CH2", 200, 1, 300),
        ("04a-rate-in-config-line.csv", "a_x a_y a_z", 200, 1, 300),
        ("04b-comment-taken-as-header.csv", "a_z", 200, 1, 300),
        ("08-magnitude-column.csv", "gFx gFy gFz", 200, 1, 1000),
        ("09-units-for-all.mat", "acc1 acc2", 200, 1, 300),
        ("10-time-in-own-struct.mat", "x y", 200, 1, 300),
        ("12a-bursts.csv", "a", 400, 11, 4400),
        ("12b-bursts-wandering-clock.csv", "accel_x", 392.8, 11, 3960),
        ("12c-three-bursts.csv", "accel_x", 391.8, 3, 1080),
        ("14-D-exponent.uff", "a0 a1", 200, 1, 1000),
        ("15-cut-in-metadata.tdms", "a0 a1", 200, 1, 800),
        ("18-unit-in-cells.csv", "tip mid", 200, 1, 300),
        ("../cracked-strip/healthy/intact-b2.csv", "CH1", 500, 1, 2250),
    ],
)
def test_the_field_cases_give_their_answers(shared_data, name, channels, rate, runs, samples):
    recording = read_recording(shared_data / "field-cases" / name)
    assert (" ".join(recording.channels), recording.rate, len(recording.runs)) == (channels, rate, runs)
    assert sum(len(run.samples) for run in recording.runs) == samples

"""Text as people save it gives what a clean file gives."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensors.errors import InputError
from sensors.recordings import read_recording
from sensors.recordings.options import ReadOptions
from sensors.recordings.text import lines as text_lines

RATE, G = 200, 9.80665
TIMES = np.arange(120) / RATE
SAMPLES = np.round(np.random.default_rng(0).normal(0, 3, (len(TIMES), 2)), 4)
ROWS = [[f"{t:.3f}", f"{a:.4f}", f"{b:.4f}"] for t, (a, b) in zip(TIMES, SAMPLES, strict=True)]
NOON = datetime(2025, 1, 31, 12, tzinfo=UTC)
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def table(rows=ROWS, header="time,a,b", delimiter=","):
    return "".join(line + "\n" for line in [*([header] if header else []), *map(delimiter.join, rows)])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(text, channels=None, default_rate=None, **options):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_recording(path, channels, ReadOptions(**options), default_rate)

    path = tmp_path_factory.mktemp("text") / "test.csv"
    return read


def assert_clean(recording, scale=1.0):
    (run,) = recording.runs
    assert (recording.rate, run.index) == (RATE, 0)
    np.testing.assert_allclose(run.samples, SAMPLES * scale, rtol=1e-12)


def spans(recording):
    return [(run.index, run.end) for run in recording.runs]


@seeded
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"]),
    delimiter=st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]),
    decimal=st.sampled_from(".,"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    preamble=st.sampled_from(
        [[], ["Test 3 at 20 °C", ""], ["Operator;Zoë", "Channels;2", "Date;2025-01-31"]]
    ),
    header=st.sampled_from(["none", "plain", "capitals", "units row", "units in names", "comment"]),
    time_place=st.integers(0, 2),
    is_quoted=st.booleans(),
    ending=st.sampled_from(["", "\n", "\n\n\n", "\nEnd of test\n"]),
    empty_row=st.none() | st.integers(0, len(ROWS)),
)
def test_any_ordinary_way_of_saving_gives_the_same_samples(
    read, encoding, delimiter, decimal, newline, preamble, header, time_place, is_quoted, ending, empty_row
):
    def line(cells):
        cells = cells[1:][:time_place] + cells[:1] + cells[1:][time_place:]
        needs_quotes = is_quoted or (decimal == "," and "," in delimiter)
        return delimiter.join(f'"{cell}"' if needs_quotes else cell for cell in cells)

    above = {
        "none": [],
        "plain": [line(["time", "a", "b"])],
        "capitals": [line(["TIME", "A1", "A2"])],
        "units row": [line(["Time", "left", "right"]), line(["s", "g", "g"])],
        "units in names": [line(["Time (s)", "left (m/s²)", "right (m/s^2)"])],
        "comment": ["# " + line(["t", "a", "b"])],
    }[header]
    body = [line([cell.replace(".", decimal) for cell in row]) for row in ROWS]
    if empty_row is not None:
        body.insert(empty_row, "")
    text = "\n".join([*preamble, *above, *body]) + ending
    assert_clean(read(text.replace("\n", newline).encode(encoding)), G if header == "units row" else 1)


@seeded
@given(
    st.lists(st.tuples(st.integers(0, 600), st.integers(0, 30), st.binary(max_size=6)), max_size=6),
    st.booleans(),
)
def test_a_mangled_file_is_read_or_refused_and_never_crashes(read, edits, is_lvm):
    content = bytearray((LVM_HEAD + segment(ROWS[:20]) if is_lvm else table(ROWS[:30])).encode())
    for place, length, replacement in edits:
        content[place : place + length] = replacement
    try:
        recording = read(bytes(content), default_rate=RATE)
    except InputError as error:
        assert "test.csv: " in str(error)
    else:
        assert recording.runs and all(np.isfinite(run.samples).all() for run in recording.runs)


@pytest.mark.parametrize(
    ("name", "stamp", "start"),
    [
        ("time_ms", lambda t: f"{1e3 * t:.0f}", None),
        ("Time [µs]", lambda t: f"{1e6 * t + 4e9:.0f}", None),
        ("millis", lambda t: f"{1e3 * t + 70:.0f}", None),
        ("Zeitachse", lambda t: f"{t:.3f}", None),
        ("timestamp", lambda t: f"{NOON.timestamp() + t:.3f}", NOON),
        ("timestamp", lambda t: f"{1e3 * (NOON.timestamp() + t):.0f}", NOON),
        ("time", lambda t: str(int(NOON.timestamp()) * 10**9 + round(1e9 * t)), NOON),
        ("when", lambda t: (NOON + timedelta(seconds=t)).isoformat(), NOON),
        ("time", lambda t: f"2025-01-31T13:00:{t:06.3f}+01:00", NOON),
        ("time", lambda t: f"31.01.2025 12:00:{t:06.3f}", NOON),
        ("time", lambda t: f"1/31/2025 12:00:{t:06.3f} PM", NOON),
        ("time", lambda t: f"31-Jan-2025 12:00:{t:06.3f}", NOON),
        ("Date,Time", lambda t: f"2025-01-31,12:00:{t:06.3f}", NOON),
        ("time", lambda t: f"{NOON + timedelta(hours=12, seconds=t - 0.3):%H:%M:%S.%f}", None),
    ],
)
def test_times_of_any_kind_give_the_rate_and_the_start(read, name, stamp, start):
    recording = read(table([[stamp(t), *row[1:]] for t, row in zip(TIMES, ROWS, strict=True)], f"{name},a,b"))
    assert_clean(recording)
    assert recording.start_time == (start and pytest.approx(start.timestamp(), abs=1e-4, rel=0))


def test_a_date_that_reads_both_ways_is_not_guessed(read):
    text = table([[f"01/02/2025 00:00:0{row[0]}", *row[1:]] for row in ROWS])
    assert read(text).start_time is None
    assert "--date-order" in read(text).notes[0]
    assert read(text, date_order="mdy").start_time == pytest.approx(
        datetime(2025, 1, 2, tzinfo=UTC).timestamp(), abs=1e-3, rel=0
    )


def test_bare_milliseconds_need_the_unit_or_a_rate_that_fits(read):
    text = table([[str(5 * n), *row[1:]] for n, row in enumerate(ROWS)])
    with pytest.raises(InputError, match=r"200 Hz in ms.*--time-unit"):
        read(text)
    assert_clean(read(text, time_unit="ms"))
    assert_clean(read(text, default_rate=RATE))


def test_the_times_outrank_the_configured_rate_and_contradict_a_wrong_option(read):
    assert_clean(read(table(), default_rate=512))
    with pytest.raises(InputError, match=r"200 Hz.*512 Hz"):
        read(table(), rate=512)
    assert read(table(), rate=512, time_column="none").rate == 512


@pytest.mark.parametrize(
    "line", ["Sample rate: 0.2 kHz", "# fs=200", "dt = 0.005", "Sampling interval (ms),5"]
)
def test_a_rate_in_the_preamble_outranks_the_configured_one(read, line):
    assert_clean(read(f"{line}\n" + table([row[1:] for row in ROWS], "a,b"), default_rate=512))


@pytest.mark.parametrize("header", ["0,1,2", "0.2,0.4,0.6"])
def test_columns_named_by_number_or_position_add_no_sample(read, header):
    assert spans(read(table([[*row[1:], row[1]] for row in ROWS], header), rate=RATE)) == [(0, 120)]


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "inf", "9.9E37", "about 3", "1.2.3"])
@pytest.mark.parametrize("has_times", [True, False])
def test_a_cell_without_a_number_is_a_gap_and_never_a_zero(read, cell, has_times):
    rows = [*ROWS[:50], [ROWS[50][0], cell, ROWS[50][2]], *ROWS[51:]]
    recording = read(table(rows) if has_times else table([row[1:] for row in rows], "a,b"), default_rate=RATE)
    assert spans(recording) == [(0, 50), (51, 120)]
    assert any("gap" in note for note in recording.notes)


def test_a_hole_in_a_channel_that_is_not_chosen_is_no_gap(read):
    assert spans(read(table([*ROWS[:50], [*ROWS[50][:2], ""], *ROWS[51:]]), ["a"])) == [(0, 120)]


def test_missing_rows_show_in_the_times_or_in_a_counter(read):
    counted = [[str(n), *row[1:]] for n, row in enumerate(ROWS)]
    for rows, header in ((ROWS, "time,a,b"), (counted, "sample,a,b"), (counted, ",a,b")):
        recording = read(table(rows[:30] + rows[31:70] + rows[90:], header), default_rate=RATE)
        assert (recording.rate, spans(recording)) == (RATE, [(0, 30), (31, 70), (90, 120)])


@pytest.mark.parametrize("cut", range(1, 16))
def test_a_cut_off_last_line_is_left_out(read, cut):
    (run,) = read(table()[: -1 - cut]).runs
    np.testing.assert_array_equal(run.samples, SAMPLES[:-1])


def test_lines_are_the_same_whatever_the_size_of_a_block(read, monkeypatch):
    monkeypatch.setattr(text_lines, "BLOCK_CHARACTERS", 499)
    assert_clean(read(table().replace("\n", "\r\n")))


def test_one_column_with_decimal_commas_is_not_two_columns(read):
    recording = read(table([[row[1].replace(".", ",")] for row in ROWS], None), rate=RATE)
    np.testing.assert_array_equal(recording.runs[0].samples, SAMPLES[:, :1])


def test_a_phone_export_gives_its_axes_and_not_their_length(read):
    header = '"Time (s)","Acceleration y (m/s^2)","Acceleration z (m/s^2)","Absolute acceleration (m/s^2)"'
    text = table([[*row, f"{np.hypot(*pair):.4f}"] for row, pair in zip(ROWS, SAMPLES, strict=True)], header)
    assert_clean(read(text))
    for choice in ("acceleration Z", "Acceleration z (m/s^2)", 3, "3"):
        np.testing.assert_array_equal(read(text, [choice]).runs[0].samples[:, 0], SAMPLES[:, 1])


def test_names_in_a_legacy_code_page_can_be_chosen(read):
    content = table(header="Время,Ускорение слева,Ускорение справа").encode("cp1251")
    assert_clean(read(content))
    assert_clean(read(content, ["Ускорение слева", "ускорение справа"], encoding="cp1251"))


def test_units_sensitivities_and_signs_give_metres_per_second_squared(read):
    volts = table(header="time,a [V],b [mV]")
    assert_clean(read(volts, sensitivity="100 mV/g", sign=(1, -1)), np.array([10 * G, -G / 100]))
    assert_clean(
        read(table(), unit="counts", sensitivity=("16384 LSB/g", "4 mg/count")),
        np.array([G / 16384, G / 250]),
    )
    assert "--sensitivity" in read(volts).notes[0]


def test_channels_named_by_letters_have_no_unit(read):
    assert_clean(read(table(header="time,ch_f,ch_g")))
    assert_clean(read(table(header="time,f,g")))


def test_a_temperature_is_no_sensor(read):
    recording = read(
        table([[*row, "68" if n % 10 == 0 else ""] for n, row in enumerate(ROWS)], "time,a,b,Temp (°F)")
    )
    assert_clean(recording)
    assert recording.runs[0].temperature == pytest.approx(20)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("", {}, "it is empty"),
        ("time,a,b\n", {}, "no rows of numbers"),
        (bytes(range(256)) * 4, {}, "an unknown binary format"),
        (table([row[1:] for row in ROWS], "a,b"), {}, "--rate"),
        (table(ROWS + ROWS), {}, "goes back at data row 121"),
        (table(ROWS[:60] + ROWS[59:]), {}, "repeats at data row 61"),
        (table([["Monday", *row[1:]] for row in ROWS]), {"default_rate": 512}, "neither numbers nor dates"),
        (
            table([[row[0], re.sub("-(.*)", r"(\1)", row[1]), row[2]] for row in ROWS]),
            {},
            "' in column 2, and",
        ),
        (table([[t, s, a] for t, a, _ in ROWS for s in "xyz"], "time,sensor,value"), {}, "take turns"),
        (table(header="Frequency (Hz),re,im"), {}, "a spectrum, not a recording"),
        (table().replace(".", ","), {}, "both its decimal mark and its delimiter"),
        ("a;b\n" + "1,250;987\n987;2,500\n" * 9, {"rate": 1}, "--decimal"),
        (table(), {"channels": ["c"]}, "1 'time', 2 'a', 3 'b'"),
        (table(), {"channels": [1]}, "holds times"),
        (table(header="time,a,a"), {"channels": ["a"]}, "columns 2 and 3"),
        (table(), {"unit": ("g", "g", "g")}, "3 values for 2 channels"),
        (table(header="time,a (V),b (V)"), {"sensitivity": "5 counts/g"}, "cannot take the sensitivity"),
        ("0.5," * 40_000, {}, "longer than the limit"),
        (("0.5," * 2000 + "1\n") * 3, {}, "the limit is 1024"),
        (("0.5," * 299 + "1\n") * 3, {"rate": 1}, "the limit is 256"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(read, text, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, **keys)


LVM_HEAD = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n"


def segment(rows, second=0.0):
    return (
        f"\t\nChannels\t2\t\t\nSamples\t{len(rows)}\t{len(rows)}\t\nDate\t2025/01/31\t2025/01/31\t\n"
        f"Time\t12:00:{second:06.3f}\t12:00:{second:06.3f}\t\nY_Unit_Label\tg\tg\t\nDelta_X\t0.005000\t0.005000\t\n"
        "***End_of_Header***\t\t\t\n" + table(rows, "X_Value\ta\tb\tComment", "\t")
    )


@pytest.mark.parametrize("has_times", [True, False])
def test_labview_segments_join_only_where_they_follow_on(read, has_times):
    rows = [[ROWS[n % 60][0] * has_times, *row[1:]] for n, row in enumerate(ROWS)]
    assert_clean(read(LVM_HEAD + segment(rows[:60]) + segment(rows[60:], 0.3)), G)
    paused = read(LVM_HEAD + segment(rows[:60]) + segment(rows[60:], 2.0))
    assert spans(paused) == [(0, 60), (400, 460) if has_times else (61, 121)]

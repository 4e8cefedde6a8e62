"""Frequency responses and tables of frequencies."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
import pyuff
from scipy.io import savemat

from sensors.errors import InputError
from sensors.recordings import read_measurement, read_recording
from sensors.recordings.options import ReadOptions
from tests.beamwatch.command import command
from tests.sensors.collector import collector, write_config

HZ = np.arange(1, 401) / 2
POLES = 1 / (np.array([22.0, 130.0]) ** 2 * (1 + 0.02j) - HZ[:, None] ** 2)
H = -(HZ[:, None] ** 2) * POLES @ np.array([[1.0, 0.4], [0.7, -0.9]])
DB, DEGREES, RADIANS = 20 * np.log10(np.abs(H)), np.degrees(np.angle(H)), np.angle(H)
NOON = datetime(2025, 1, 31, 12, tzinfo=UTC).timestamp()


@pytest.fixture
def read(tmp_path):
    def read(text, *columns, channels=None, **options):
        lines = (
            [",".join(f"{value:.9g}" for value in row) for row in np.column_stack(columns)] if columns else []
        )
        (tmp_path / "a.csv").write_text("\n".join([text, *lines, ""]))
        return read_measurement(tmp_path / "a.csv", channels, ReadOptions(**options), 512)

    return read


@pytest.mark.parametrize(
    ("header", "columns", "scale"),
    [
        ("Frequency,Magnitude,Phase", (HZ, DB[:, 0], DEGREES[:, 0]), 1),
        ("Frequency,Magnitude,Phase", (HZ, DB[:, 0] + 80, DEGREES[:, 0]), 1e4),
        ("Frequency,Magnitude,Phase", (HZ, 3 * np.abs(H[:, 0]), DEGREES[:, 0] % 360), 3),
        ("f,amp,phi", (HZ, np.abs(H[:, 0]), np.unwrap(RADIANS[:, 0])), 1),
        ("Freq [kHz],Gain [dB],Phase [rad]", (HZ / 1e3, DB[:, 0], RADIANS[:, 0]), 1),
        (
            "Frequency,tip,Phase,Coherence\nHz,g/N,°,",
            (HZ, np.abs(H[:, 0]), DEGREES[:, 0], HZ * 0 + 1),
            9.80665,
        ),
        ("Hz,Real,Imaginary", (HZ[::-1], H[::-1, 0].real, H[::-1, 0].imag), 1),
        ("# hammer test\nfreq_hz,Re(H),Im(H)", (HZ, H[:, 0].real, H[:, 0].imag), 1),
        ("Time,Frequency,Real,Imag", (HZ * 0, HZ, H[:, 0].real, H[:, 0].imag), 1),
    ],
)
def test_a_response_is_the_same_however_it_is_written(read, header, columns, scale):
    response = read(header, *columns)
    np.testing.assert_allclose(response.frequency_hz, HZ)
    np.testing.assert_allclose(response.values, H[:, :1] * scale, rtol=1e-6)


def test_a_response_has_channels_that_can_be_chosen_and_says_what_it_assumes(read):
    header = "Frequency (Hz),tip mag (m/N),mid mag (m/N),tip phase,mid phase,coherence"
    columns = (HZ, np.abs(H), DEGREES, HZ * 0 + 1)
    response = read(header, *columns)
    assert (response.channels, response.quantities) == (("tip", "mid"), ("displacement",) * 2)
    assert all(word in " ".join(response.notes) for word in ("degrees", "'coherence'"))
    np.testing.assert_allclose(read(header, *columns, channels=["mid"], sign=-1).values, -H[:, 1:], rtol=1e-6)


def test_uff_and_matlab_hold_responses_too(tmp_path):
    nodes = {"rsp_dir": 3, "ref_dir": 3, "ref_node": 1, "abscissa_spacing": 1, "orddenom_spec_data_type": 13}
    kinds = {"type": 58, "func_type": 4, "abscissa_spec_data_type": 18, "ordinate_spec_data_type": 12}
    sets = [kinds | nodes | {"rsp_node": n + 1, "x": HZ, "data": H[:, n].copy()} for n in (0, 1)]
    sets.append(sets[0] | {"func_type": 6, "id1": "Coherence", "data": HZ * 0 + 1})
    pyuff.UFF(str(tmp_path / "a.uff")).write_sets(sets, "overwrite")
    savemat(tmp_path / "a.mat", {"freq": HZ, "H": H})
    for path in tmp_path.iterdir():
        response = read_measurement(path)
        np.testing.assert_allclose(response.frequency_hz, HZ)
        np.testing.assert_allclose(response.values, H, rtol=1e-5)
        with pytest.raises(InputError, match="track"):
            read_recording(path)
    assert "'Coherence'" in read_measurement(tmp_path / "a.uff").notes[0]


@pytest.mark.parametrize(
    "times",
    [
        ["2025-01-31 12:00", "2025-01-31 13:00", "2025-01-31 14:00"],
        ["31.01.2025 12:00:00", "31.01.2025 13:00:00", "31.01.2025 14:00:00"],
        [f"{NOON + 3600 * n:.0f}" for n in range(3)],
        ["45688.5", "45688.5416667", "45688.5833333"],
        [f"{1e3 * (NOON + 3600 * n):.0f}" for n in range(3)],
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_table_keeps_its_missing_modes_in_their_places(read, times, order):
    cells = [",68,4.1,,x", "10.2,,4.0,12.5,y", "10.1,50,0,12.4,z"]
    rows = [",".join(row) for row in zip(times, cells, strict=True)]
    table = read("\n".join(["time,f2,Temp (°F),f1 (Hz),F4,who", *rows[::order]]))
    nan = np.nan
    np.testing.assert_array_equal(
        table.frequencies_hz, [[4.1, nan, nan, nan], [4.0, 10.2, nan, 12.5], [nan, 10.1, nan, 12.4]]
    )
    np.testing.assert_allclose(table.times - NOON, [0, 3600, 7200], atol=1e-3)
    np.testing.assert_allclose(table.temperatures, [20, nan, 10])
    assert "'who'" in " ".join(table.notes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("f1\n4.1", [[4.1]]),
        ("f1,f2\n4.15,10.25\n4.1,", [[4.15, 10.25], [4.1, np.nan]]),
        ("f1;f2\n4,1;\n;10,25\n4,2;10,5", [[4.1, np.nan], [np.nan, 10.25], [4.2, 10.5]]),
        ("temperature,f1\n5,4.1\n6,4.2\n7,4.3\nTotal,12.6", [[4.1], [4.2], [4.3]]),
        ("f1,f2\nabout 4,10.5\n4.1,11\n4.2,12", [[np.nan, 10.5], [4.1, 11], [4.2, 12]]),
        ("f1,f2\n4,10\n4,11", [[4, 10], [4, 11]]),
    ],
)
def test_the_smallest_tables_are_read(read, text, expected):
    np.testing.assert_array_equal(read(text).frequencies_hz, expected)


def test_channels_named_f1_and_f2_are_still_a_recording(read):
    times = np.arange(200) / 100
    for offset in (0, 512):
        assert read("time,f1,f2", times, offset + np.sin(40 * times), offset + np.cos(90 * times)).rate == 100


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        ("freq,psd_x,psd_y", (HZ, np.abs(H)), "magnitude and phase"),
        ("f,re,im", (np.r_[HZ, HZ], np.r_[H.real, H.imag]), "goes back"),
        ("f,mag (g/N),phase", (HZ, DB[:, 0], DEGREES[:, 0]), r"Magnitude \(dB\)"),
        ("time,f1\n01/02/2025 10:00,4.1\n01/03/2025 10:00,4.2", (), "--date-order"),
        ("f1,F1\n4.1,4.2", (), "each once"),
        ("layout,magnet_1_m,magnet_2_m\n1,0.05,0.1\n2,0.055,0.108", (), "no measurement"),
    ],
)
def test_a_refusal_names_its_cause(read, text, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(text, *columns)


def test_the_measured_files_are_read_as_saved(shared_data):
    response = read_measurement(shared_data / "magnets" / "3-magnets" / "layout-1.txt")
    assert response.values.shape == (6400, 1)
    assert response.values[0, 0] == pytest.approx(10 ** (-62.72835 / 20) * np.exp(-1j * np.radians(154.482)))
    table = read_measurement(shared_data / "z24" / "healthy.csv")
    assert (table.frequencies_hz.shape, table.temperatures[0], table.times) == ((3000, 4), 6.99, None)


def test_inspect_describes_both_and_replay_points_to_track(read, tmp_path):
    read("f,a re,b re,a im,b im", HZ, H.real, H.imag)
    assert "400, from 0.5 to 200 Hz" in command(tmp_path, "inspect", "a.csv").stdout
    with collector() as (source, frames):
        refused = command(tmp_path, "replay", "-c", write_config(tmp_path, source), "a.csv")
    assert (refused.returncode, frames) == (2, []) and "beamwatch track" in refused.stderr
    read("f1,f2\n4.1,\n4.2,10")
    facts = json.loads(command(tmp_path, "inspect", "--json", "a.csv").stdout)
    assert facts["modes"][1] == {"name": "f2", "range_hz": [10, 10], "missing": 1}

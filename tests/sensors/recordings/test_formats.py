"""Each format, written by its own library, and the files that other people recorded."""

import re
import sys
from datetime import datetime, timedelta

import h5py
import nptdms
import numpy as np
import openpyxl
import pyarrow.parquet
import pytest
import pyuff
from scipy.io import savemat, wavfile

from sensors.errors import InputError
from sensors.recordings import read_recording, recording_paths
from sensors.recordings.options import ReadOptions

RATE, G = 1024, 9.80665
SAMPLES = np.random.default_rng(0).uniform(-0.9, 0.9, (300, 2))
TIMES = np.arange(len(SAMPLES)) / RATE


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file["test/acceleration"] = SAMPLES / G
        file["test/acceleration"].attrs["units"] = "g"
        file["test/positions"] = [0.2, 0.4]
        file["test"].attrs["sample_rate"] = RATE


def write_matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["a"], file["Fs"] = SAMPLES.T, [[float(RATE)]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_tdms(path, groups=("test",)):
    properties = {"wf_increment": 1 / RATE, "unit_string": "g"}
    with nptdms.TdmsWriter(path) as writer:
        for half in np.split(SAMPLES / G, 2):
            writer.write_segment(
                [
                    nptdms.ChannelObject(g, f"a{n}", half[:, n].copy(), properties)
                    for g in groups
                    for n in (0, 1)
                ]
            )


def write_uff(path):
    nodes = {"rsp_dir": 3, "ref_dir": 0, "ref_node": 0, "abscissa_spacing": 1, "orddenom_spec_data_type": 0}
    kinds = {"type": 58, "func_type": 1, "abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12}
    sets = [kinds | nodes | {"rsp_node": n + 1, "x": TIMES, "data": SAMPLES[:, n].copy()} for n in (0, 1)]
    pyuff.UFF(str(path)).write_sets(sets, "overwrite")


def write_fortran_uff(path):
    write_uff(path)
    path.write_bytes(re.sub(rb"(\.\d+)[eE]", rb"\1D", path.read_bytes()))


def write_workbook(path, sheets=("run",)):
    book = openpyxl.Workbook()
    book.active.append(["Tested by", "Zoë"])
    for name in sheets:
        sheet = book.create_sheet(name)
        for row in [["Beam 4"], [], ["Time (s)", "a (g)", "b (g)"], *np.c_[TIMES, SAMPLES / G].tolist()]:
            sheet.append([None, *row])
    book.save(path)


def write_parquet(path, **times):
    table = pyarrow.table(
        {"a (g)": SAMPLES[:, 0] / G, "b": SAMPLES[:, 1], "who": ["x"] * len(TIMES), **times}
    )
    stated = {} if times else {"sample_rate": str(RATE)}
    pyarrow.parquet.write_table(table.replace_schema_metadata(stated), path, row_group_size=128)


NANOSECONDS = np.rint(1e9 * TIMES).astype("timedelta64[ns]")
WRITERS = {
    "rate.parquet": write_parquet,
    "dates.parquet": lambda path: write_parquet(path, when=np.datetime64("2025-01-31") + NANOSECONDS),
    "text.parquet": lambda path: write_parquet(
        path, when=(np.datetime64("2025-01-31") + NANOSECONDS).astype(str)
    ),
    "elapsed.parquet": lambda path: write_parquet(path, since=NANOSECONDS),
    "fortran.uff": write_fortran_uff,
    "units.mat": lambda path: savemat(
        path, {"r": {"time": 1e3 * TIMES, "a": SAMPLES[:, 0] / G, "b": SAMPLES[:, 1] / G, "units": "ms, g"}}
    ),
    "apart.mat": lambda path: savemat(
        path, {"a": {"x": SAMPLES[:, 0], "y": SAMPLES[:, 1]}, "t": {"seconds": TIMES}}
    ),
    "times.npy": lambda path: np.save(path, np.c_[TIMES, SAMPLES]),
    "lying.npy": lambda path: np.save(path, np.c_[TIMES, SAMPLES].T),
    "fields.npy": lambda path: np.save(path, np.rec.fromarrays([*SAMPLES.T, TIMES], names="a,b,time")),
    "rate.npz": lambda path: np.savez(path, samples=SAMPLES, fs=RATE),
    "vectors.mat": lambda path: savemat(path, {"t": TIMES, "a": SAMPLES[:, 0], "b": SAMPLES[:, 1]}),
    "struct.mat": lambda path: savemat(path, {"test": {"data": SAMPLES, "dt": 1 / RATE, "note": "x"}}),
    "new.mat": write_matlab_73,
    "group.h5": write_hdf5,
    "segments.tdms": write_tdms,
    "text.uff": write_uff,
    "float.wav": lambda path: wavfile.write(path, RATE, SAMPLES.astype(np.float32)),
    "integer.wav": lambda path: wavfile.write(path, RATE, np.rint(SAMPLES * 2**15).astype(np.int16)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_format_gives_back_its_samples_and_rate_whatever_the_file_is_called(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording = read_recording((tmp_path / name).rename(tmp_path / "renamed.dat"), default_rate=50)
    assert recording.rate == RATE
    np.testing.assert_allclose(recording.runs[0].samples, SAMPLES, atol=2e-5)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("share", [0.01, 0.6])
def test_a_truncated_file_is_refused_or_says_so(tmp_path, name, share):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    try:
        said = " ".join(read_recording(path, default_rate=RATE).notes)
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        assert "cut off" in said


def test_several_recordings_in_one_file_need_a_choice(tmp_path):
    write_tdms(tmp_path / "two.tdms", ("before", "after"))
    np.savez(tmp_path / "two.npz", before=SAMPLES[:100], after=SAMPLES, fs=RATE)
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=r"after.*--dataset"):
            read_recording(path)
        np.testing.assert_allclose(
            read_recording(path, None, ReadOptions(dataset="after")).runs[0].samples, SAMPLES
        )


def test_a_workbook_gives_its_long_sheet_or_the_one_that_is_chosen(tmp_path):
    write_workbook(path := tmp_path / "a.xlsx")
    recording = read_recording(path)
    assert (recording.rate, recording.channels) == (RATE, ("a", "b")) and "'Sheet'" in " ".join(
        recording.notes
    )
    np.testing.assert_allclose(recording.runs[0].samples, SAMPLES)
    write_workbook(path, ("before", "after"))
    with pytest.raises(InputError, match=r"after.*--dataset"):
        read_recording(path)
    assert read_recording(path, None, ReadOptions(dataset="after")).rate == RATE


def test_a_workbooks_dates_give_the_rate(tmp_path):
    book = openpyxl.Workbook()
    for n, row in enumerate(SAMPLES.tolist()):
        book.active.append([datetime(2025, 1, 31, 23, 59, 59) + timedelta(milliseconds=5 * n), *row])
    book.save(tmp_path / "a.xlsx")
    recording = read_recording(tmp_path / "a.xlsx")
    assert (recording.rate, len(recording.runs[0].samples)) == (200, len(SAMPLES))


def test_a_tdms_file_that_is_cut_in_its_metadata_says_so(tmp_path):
    write_tdms(path := tmp_path / "a.tdms")
    assert read_recording(path).notes == ()
    path.write_bytes(path.read_bytes()[: path.read_bytes().rindex(b"TDSm") + 40])
    recording = read_recording(path)
    assert len(recording.runs[0].samples) == 150 and "cut off" in recording.notes[0]


def write_timetable(path):
    with h5py.File(path, "w") as file:
        file["tt"] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32)
        file["tt"].attrs.update({"MATLAB_class": np.bytes_("timetable"), "MATLAB_object_decode": 3})


def write_old_timetable(path):
    """Version 7 stores an object as an array of the opaque class, 17: three names and then its number."""

    def element(kind, content):
        return np.array([kind, len(content)], "<u4").tobytes() + content.ljust(
            -(-len(content) // 8) * 8, b"\0"
        )

    def flags(kind):
        return element(6, np.array([kind, 0], "<u4").tobytes())

    number = flags(13) + element(5, np.ones(2, "<i4").tobytes()) + element(1, b"") + element(6, bytes(4))
    names = b"".join(element(1, name) for name in (b"tt", b"MCOS", b"timetable"))
    savemat(path, {})
    path.write_bytes(path.read_bytes() + element(14, flags(17) + names + element(14, number)))


@pytest.mark.parametrize(
    ("name", "write", "what"),
    [
        ("a.mat", write_timetable, "MATLAB timetable.*writetimetable"),
        ("a.mat", write_old_timetable, "MATLAB timetable.*writetimetable"),
        (
            "a.mat",
            lambda path: savemat(path, {"y": np.fft.rfft(SAMPLES[:, 0]), "set": [0, 10, 0]}),
            "a spectrum",
        ),
        (
            "a.bin",
            lambda path: path.write_bytes(np.arange(11, 9000, 64, "<i4").tobytes() * 200),
            "unknown binary",
        ),
        ("a.wfm", lambda path: path.write_bytes(b"\xa5\xa5" + bytes(500)), "oscilloscope's own.*CSV"),
    ],
)
def test_what_cannot_be_read_is_named_for_what_it_is(tmp_path, name, write, what):
    write(tmp_path / name)
    with pytest.raises(InputError, match=what):
        read_recording(tmp_path / name, default_rate=RATE)


def test_channels_at_two_rates_are_not_put_side_by_side(tmp_path):
    with nptdms.TdmsWriter(tmp_path / "two.tdms") as writer:
        writer.write_segment(
            [nptdms.ChannelObject("g", str(r), SAMPLES[:, 0], {"wf_increment": 1 / r}) for r in (100, 200)]
        )
    with pytest.raises(InputError, match=r"100 Hz.*200 Hz"):
        read_recording(tmp_path / "two.tdms")
    assert read_recording(tmp_path / "two.tdms", ["200"]).rate == 200


def test_a_pickle_is_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    np.save(tmp_path / "a.npy", np.array([Marker(), Marker()]))
    np.savez(tmp_path / "a.npz", a=np.array([Marker(), Marker()]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError):
            read_recording(tmp_path / name, default_rate=RATE)
    assert not (tmp_path / "loaded").exists()


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    write_hdf5(tmp_path / "a.h5")
    monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.delitem(sys.modules, "sensors.recordings.formats.hdf5", raising=False)
    with pytest.raises(InputError, match=r"beamwatch\[hdf5\]"):
        read_recording(tmp_path / "a.h5")


def test_a_folder_gives_its_recordings_in_natural_order(tmp_path):
    for name in ("run10.csv", "Run2.CSV", "run1.npy", "README.txt", "._run1.csv", "photo.jpg"):
        (tmp_path / name).touch()
    assert [path.name for path in recording_paths([tmp_path])] == ["run1.npy", "Run2.CSV", "run10.csv"]
    with pytest.raises(InputError, match="no such file"):
        recording_paths([tmp_path / "absent"])


@pytest.mark.parametrize(
    ("name", "shape", "rate", "first"),
    [
        ("../cantilever/impulse.lvm", (81920, 1), 1651.613, 0.000619 * G),
        ("stale-header.lvm", (2000, 2), 800, -0.170586),
        ("short.lvm", (10, 1), 25600, 1.204792),
        ("long_single_header_multi_ch.lvm", (16384, 3), 1024, 0.052530 * G),
        ("multi_time_column.lvm", (3, 2), 51200, -0.035229),
        ("no_decimal_separator.lvm", (4, 3), 4000, -0.008807 * G),
        ("with_empty_fields.lvm", (7, 3), 1000, -0.011923),
        ("time-last.txt", (5000, 4), 5000, 2.44141e-3),
        ("four-accelerometers.uff", (222400, 4), 3200, 0.0801483),
        ("Sample_UFF58b_bin.uff", (79292, 1), 65536, -0.0147553),
        ("binary8byte.uff", (250, 1), 100, 0),
        ("time-history-not-all-columns-filled.uff", (13, 1), 20000, -3.81956),
        ("raw1.tdms", (2000, 7), 50000, -0.184027),
        ("big_endian.tdms", (3500, 2), 1000, 0),
        ("case1.mat", (4096, 1), 1280, -0.748663),
        ("view_1.hdf5", (51200, 1), 25600, 0.0217344),
    ],
)
def test_other_peoples_files_are_read(shared_data, name, shape, rate, first):
    recording = read_recording(shared_data / "formats" / name)
    (run,) = recording.runs
    assert (run.samples.shape, recording.rate) == (shape, pytest.approx(rate, rel=1e-6))
    assert run.samples[0, 0] == pytest.approx(first, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "reason"),
    [("sample_dataset58_psd.uff", "a spectrum"), ("with_comments.lvm", "not evenly spaced")],
)
def test_other_peoples_files_that_are_no_recording_are_refused_for_that(shared_data, name, reason):
    with pytest.raises(InputError, match=reason):
        read_recording(shared_data / "formats" / name)

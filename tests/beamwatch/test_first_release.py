"""What the first release's manual promised still holds. Add to this file, and never take away."""

import inspect
import json

import numpy as np
import pytest
import typer

import beamwatch
from beamwatch.cli import app
from monitor.config.recordings import read_for_beam
from tests.beamwatch.command import command

READING = (
    "--json --channel --rate --unit --sensitivity --time-column --time-unit --date-order "
    "--temperature-column --encoding --delimiter --decimal --dataset"
)
# Each command's flags, and how many of its flags and arguments had to be given.
COMMANDS = {
    "demo": ("--listen", 0),
    "init": ("--config -c", 0),
    "run": ("--config -c", 0),
    "simulate": ("--config -c --beam --out --records --speed --seed", 0),
    "replay": ("--config -c --beam --speed --loop", 1),
    "publish": ("--config -c --beam --baud", 0),
    "inspect": (READING, 1),
    "analyze": ("--baseline --config -c --beam --json --report", 2),
    "modes": (READING, 1),
    "diagnose": ("--baseline-hz --measured-hz --sd-hz --config -c --beam --json", 2),
    "export": ("--config -c --beam --out --since --until --records", 0),
    "acknowledge": ("--config -c --beam --note", 0),
    "rebaseline": ("--config -c --beam --note", 0),
    "backup": ("--out --config -c", 1),
    "keygen": ("--out", 0),
    "report": ("--config -c --out --beam", 0),
}
# Each callable's arguments: those that may go by position, and those that go by name.
CALLS = {
    "load_beam": ("path name", ""),
    "learn_baseline": ("beam records", "rate"),
    "analyze": ("beam baseline record", "rate"),
    "find_modes": ("record", "rate"),
    "diagnose": ("beam baseline_hz measured_hz", "sd_hz"),
    "paper_filter": ("beam record", "rate window_seconds members elements noise_sd seed"),
    "Credentials": ("", "username password ca_file keys key_name allow_anonymous"),
    "Publisher": ("source beam rate", "credentials block buffer_megabytes patience"),
    "Publisher.send": ("self samples", "time temperature last"),
    "Publisher.skip": ("self samples", ""),
    "Publisher.flush": ("self", ""),
    "Publisher.close": ("self", ""),
}
CONFIG = """
[[beam]]
name = "lab"
length = 1.4
section = { width = 0.06, height = 0.005 }
material = "steel"
supports = "clamped-free"
sensors = [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4]
sample_rate = 512
source = "zmq://127.0.0.1:5555"
silence_seconds = 60
excitation = "free-decay"
baseline_records = 5
alarm_threshold = 5
temperature_range = 38
window_seconds = 8
smoother_members = 100
smoother_elements = 25
diagnosis_elements = 50
seed = 0

[beam.simulation]
record_seconds = 16
damage = [{ position = 0.259, loss = 0.25, from_record = 4 }]
faults = [{ position = 0.6, kind = "dead", from_record = 4 }]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    (folder / "config.toml").write_text(CONFIG)
    assert command(folder, "simulate", "--out", "records", "--records", "5").returncode == 0
    return folder


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_keeps_its_flags_and_asks_for_no_more(name):
    parameters, (flags, required) = typer.main.get_command(app).commands[name].params, COMMANDS[name]
    assert set(flags.split()) <= {flag for parameter in parameters for flag in parameter.opts}
    assert sum(parameter.required for parameter in parameters) <= required


@pytest.mark.parametrize("name", CALLS)
def test_a_call_takes_the_same_arguments(name):
    owner, _, method = name.partition(".")
    called = getattr(getattr(beamwatch, owner), method) if method else getattr(beamwatch, owner)
    by_position, by_name = (words.split() for words in CALLS[name])
    bound = inspect.signature(called).bind(*by_position, **{key: key for key in by_name})
    assert bound.arguments == {key: key for key in by_position + by_name}


def test_a_program_of_the_first_manual_runs(folder):
    beam = beamwatch.load_beam(folder / "config.toml")
    files = sorted((folder / "records").glob("*.csv"))
    arrays = [np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:] for path in files]
    baseline = beamwatch.learn_baseline(beam, arrays[:3])
    assert beamwatch.analyze(beam, baseline, arrays[3]).state == "healthy"

    summary, curve = baseline.summary, baseline.summary.sensitivity
    assert (summary.records, summary.temperature, summary.sensor_faults) == (3, None, [])
    assert summary.model_frequencies_hz == pytest.approx([m.frequency_hz for m in summary.modes], rel=0.003)
    assert [summary.stiffness_factor, *summary.gains] == pytest.approx([1] * 8, abs=0.03)
    assert max(summary.model_misfit, summary.sensor_mass_kg, *summary.clamp_compliance_m) < 0.01
    assert len(curve.positions_m) == len(curve.compliance_m) == len(curve.crack_ratio)
    assert curve.blind_spots_m[-1][1] == pytest.approx(1.4)

    before, after = ([m.frequency_hz for m in beamwatch.find_modes(arrays[k], rate=512)] for k in (0, 4))
    assert beamwatch.diagnose(beam, before[:4], after[:4]).damage[0].position_m == pytest.approx(
        0.259, abs=0.02
    )
    with pytest.raises(ValueError, match="sample rate") as refusal:
        beamwatch.find_modes(arrays[0])
    assert isinstance(refusal.value, beamwatch.InputError)


def test_a_script_that_reads_results_finds_every_field(folder):
    files = sorted((folder / "records").glob("*.csv"))
    run = command(folder, "analyze", "--json", *(w for f in files[:3] for w in ("--baseline", f)), files[4])
    result = json.loads(run.stdout)
    assert (run.returncode, result["record"], result["state"]) == (0, files[4].name, "damaged")
    (site,), (fault,), mode = result["damage"], result["sensor_faults"], result["modes"][0]
    assert (fault["position_m"], fault["kind"], mode["number"], mode["shape"][2]) == (0.6, "dead", 1, None)
    assert 0 < mode["frequency_sd_hz"] < mode["damping_ratio"] < mode["frequency_hz"] and result["reason"]
    assert np.mean(site["position_intervals_m"][0]) == pytest.approx(site["position_m"], abs=0.02)
    assert site["compliance_interval_m"][0] < site["compliance_m"] < site["compliance_interval_m"][1]
    depths = {f"{kind}_ratio{end}" for kind in ("crack", "side_cut") for end in ("", "_interval")}
    assert depths | {"assumptions"} <= site["depth"].keys()


@pytest.mark.parametrize("column", ["Force (N)", "Position", "Trigger", "Resultant", "Gyro X"])
@pytest.mark.parametrize("is_named", [False, True])
def test_a_column_that_was_counted_as_a_sensor_stays_one_with_a_note(tmp_path, column, is_named):
    values = np.column_stack([np.arange(200) / 512, np.random.default_rng(0).normal(size=(200, 3))])
    path = tmp_path / "tap.csv"
    np.savetxt(path, values, delimiter=",", header=f"time,{column},tip,magnitude", comments="")
    keys = {"length": 1.4, "flexural_rigidity": 131.25, "mass_per_length": 2.3, "sample_rate": 512}
    beam = beamwatch.describe_beam(**keys, sensors=[0.7, 1.4], channels=[column, "tip"] if is_named else None)

    recording = read_for_beam(path, beam)
    assert len(recording.channels) == 2 and recording.channels[1] == "tip" and recording.runs[0].force is None
    assert "does not look like a vibration sensor" in recording.notes[0]
    assert read_for_beam(path, beamwatch.describe_beam(**keys, sensors=[1.4])).channels == ("tip",)
    with pytest.raises(beamwatch.InputError, match="3 sensor"):
        read_for_beam(path, beamwatch.describe_beam(**keys, sensors=[0.3, 0.7, 1.4]))

import numpy as np
import pytest

from monitor.beam.cracks import crack_compliance
from monitor.config.simulation import SimulatedDamage
from sensors.recordings import read_recording
from simulator.files import write_record
from simulator.growth import share_in
from simulator.records import vibration
from simulator.table import BLOCK, simulate_table
from tests.simulator.test_publishing import simulate
from tests.simulator.test_records import TABLE_HZ, still_air
from tests.simulator.test_traffic import BRIDGE

EXACT = {"error": 0, "missing": 0}
WINTER = {
    "weather": {"frost": 0.15, "frost_restraint": 2e8, "shades": [{"position": 8, "length": 9, "height": 5}]},
    "temperature": 6, "start_day": 50, "record_interval_seconds": 7200, "axial_restraint": 0.5,
    "axial_rigidity": 5e10, "bearing_friction": 5e5, "bearing_restraint": 1e8,
}  # fmt: skip


def test_a_row_holds_the_frequencies_of_the_full_model_in_every_weather():
    damage = [
        {"position": 11, "compliance": 1.5, "growth": "exponential", "from_record": 20, "grows_over": 12}
    ]
    config = still_air(BRIDGE, **WINTER, damage=damage, table=EXACT)
    table, rows = simulate_table(config, 120).frequencies_hz, range(0, 120, 7)
    solved = [np.abs(vibration(config, row).pole) / (2 * np.pi) for row in rows]
    assert np.ptp(table[40:, 0]) > 0.03 * table[0, 0]
    assert table[rows] == pytest.approx(np.array(solved), rel=3e-5)


def test_errors_follow_the_uncertainty_law_and_a_row_is_the_same_in_any_table():
    table = simulate_table(still_air(), BLOCK + 9).frequencies_hz
    assert np.nanstd(table[:, 0] / TABLE_HZ[0.0][0]) == pytest.approx(np.sqrt(0.0057 / 13.55 / 600), rel=0.12)
    assert np.isnan(table).mean() == pytest.approx(0.02, rel=0.3)
    assert simulate_table(still_air(), 12, BLOCK - 3).frequencies_hz == pytest.approx(
        table[-12:], nan_ok=True
    )


def shares(growth, **size):
    damage = SimulatedDamage(
        position=0.2, growth=growth, starts_at=0.25, from_record=3, grows_over=101, **size
    )
    return np.array([share_in(damage, number) for number in (2, 3, 53, 103, 200)])


def test_damage_grows_by_its_law():
    assert shares("steady", compliance=1) == pytest.approx([0, 0.25, 0.625, 1, 1])
    assert shares("exponential", compliance=1) == pytest.approx([0, 0.25, 0.5, 1, 1])
    # A shallow crack's K grows as √a, so with an exponent of 3 its 1/√a falls steadily.
    assert shares("paris", depth_ratio=0.04) == pytest.approx([0, 0.25, 1 / 1.5**2, 1, 1], rel=0.02)
    assert crack_compliance(0.7 * shares("paris", depth_ratio=0.7)[2], 1) < 0.1 * crack_compliance(0.7, 1)


def test_the_command_writes_a_dated_table_with_empty_cells(tmp_path):
    keys = "weather = {}\nthermometer = true\nstart_day = 2\ntable = {missing = 0.3}"
    done = simulate(tmp_path, keys, "--table", tmp_path / "year.csv", "--records", "40")
    assert done.returncode == 0, done.stderr
    table = np.genfromtxt(tmp_path / "year.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time", "temperature", "f1", "f2", "f3", "f4", "f5", "f6")
    assert np.array_equal(table["time"], 1735776000 + 600 * np.arange(40))
    assert 3 < np.isnan(table["f2"]).sum() < 25
    assert np.nanmean(table["f2"]) == pytest.approx(TABLE_HZ[0.0][1], rel=0.01)


def test_a_record_in_weather_is_read_back_with_its_date(tmp_path):
    write_record(still_air(weather={}, record_seconds=4), 3, tmp_path / "record.csv")
    recording = read_recording(tmp_path / "record.csv")
    assert recording.start_time == pytest.approx(1735689600 + 1800, abs=1e-3)
    assert recording.rate == pytest.approx(512, rel=1e-6)

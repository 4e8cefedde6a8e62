"""Beams and records that a program describes itself."""

from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pytest

import beamwatch
from beamwatch._records import measurement
from tests.support import REFERENCE_BEAM, beam_config

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def test_a_described_beam_is_the_one_that_a_file_gives_with_numpys_numbers_too():
    keys = REFERENCE_BEAM | {"sensors": np.array(REFERENCE_BEAM["sensors"]), "sample_rate": np.int64(512)}
    beam = beamwatch.describe_beam(**keys, limit={"compliance_m": np.float64(0.02)})
    assert beam == beam_config(limit={"compliance_m": 0.02})
    assert beamwatch.describe_beam(beam, exposure="indoor").limit == beam.limit
    assert beamwatch.describe_beam(beam, limit=None) == beam_config()
    with pytest.raises(beamwatch.InputError, match="length"):
        beamwatch.describe_beam(beam, lenght=2)


def test_a_beam_without_sensors_can_only_be_planned():
    drawing = beamwatch.describe_beam(length=1.4, flexural_rigidity=131.25, mass_per_length=2.3)
    with pytest.raises(beamwatch.InputError, match="can only be planned"):
        beamwatch.simulate(drawing, 1)
    (record,) = beamwatch.simulate(beamwatch.describe_beam(drawing, sensors=[1.4], sample_rate=256), 1)
    assert beamwatch.find_modes(record)[0].frequency_hz == pytest.approx(2.1568, rel=0.005)


@pytest.mark.parametrize(
    "time",
    [
        NOON.timestamp(), NOON, NOON.replace(tzinfo=None), NOON.astimezone(timezone(timedelta(hours=2))),
        np.datetime64("2026-03-01T12:00", "ns"), "2026-03-01 12:00", "2026-03-01T13:00+01:00",
    ],
)  # fmt: skip
def test_a_time_is_understood_in_each_usual_form(time):
    assert measurement(None, beamwatch.Samples(np.ones(9), time=time), 1).start_time == NOON.timestamp()
    table = beamwatch.Frequencies([[1.0], [1.0]], times=[time, time])
    assert measurement(None, table[1:], None).times.tolist() == [NOON.timestamp()]


def test_a_missing_date_stays_missing():
    for times in ([date(1970, 1, 2), None], np.array(["1970-01-02", "NaT"], "M8[D]")):
        found = measurement(None, beamwatch.Frequencies([[1.0], [1.0]], times=times), None)
        np.testing.assert_array_equal(found.times, [86400, np.nan])


def test_a_response_gives_the_mode_of_its_closed_form():
    hz = np.arange(1, 100, 0.05)
    noise = np.random.default_rng(0).normal(0, 0.003, (len(hz), 2)) @ [1, 1j]
    (mode,) = beamwatch.find_modes(
        beamwatch.Response(hz, -(hz**2) / (30**2 - hz**2 + 0.02j * 30 * hz) + noise)
    )
    assert (mode.frequency_hz, mode.damping_ratio) == pytest.approx((30, 0.01), rel=0.01)


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (beamwatch.Frequencies([[1, 2], [1, 2]], times=[0]), "1 times for 2 rows"),
        (beamwatch.Frequencies([["a"]]), "real numbers"),
        (beamwatch.Frequencies([[1]], times=["last week"]), "Unix seconds"),
        (beamwatch.Samples(np.ones(9), rate=1, temperature=[1, 2]), "one temperature"),
        (beamwatch.Response([1, 2], [1.0, 2.0]), "complex values"),
        (beamwatch.Response([2, 1], [1j, 2j]), "must rise"),
        ([], "no baseline can be learned"),
    ],
)
def test_a_bad_record_is_refused_with_its_cause(record, cause):
    with pytest.raises(beamwatch.InputError, match=cause):
        beamwatch.learn_baseline(beamwatch.describe_beam(model="none"), record)

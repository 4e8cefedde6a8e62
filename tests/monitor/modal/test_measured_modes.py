"""On other people's measurements; ../shared/data/README.md names them."""

import pytest

from monitor.modal.survey import survey
from monitor.pipeline.listening import records_in
from sensors.recordings import read_measurement
from tests.monitor.modal.signals import NO_MODEL, errors, hz, kinds, streamed
from tests.support import beam_config

STRIP = beam_config(
    flexural_rigidity=None, mass_per_length=None, material="aluminium", length=0.1,
    section={"width": 0.0114, "height": 0.0007}, sensors=[0.1], sample_rate=500,
)  # fmt: skip
STRIP_HZ = {"a": 58.2, "b": 57.8, "c": 57.9, "d": 57.2, "slight": 55.2, "moderate": 54.3, "severe": 51.6}


@pytest.mark.parametrize(
    ("case", "wanted", "other", "is_steady"),
    [
        ("05", [8, 50], {16: "harmonic", 58: "side-band"}, True),
        ("06", [35], {}, False),
        ("07", [27], {100: "tone"}, True),
        ("17", [7, 46, 130, 608], {}, None),
    ],
)
def test_the_field_cases_give_their_modes_by_every_path(shared_data, case, wanted, other, is_steady):
    measured = read_measurement(next((shared_data / "field-cases").glob(f"{case}-*")))
    for (found,) in (
        [survey(measured)],
        records_in(NO_MODEL, None, measured),
        streamed(NO_MODEL, [measured]),
    ):
        assert hz(found) == pytest.approx(wanted, rel=0.01)
        assert other.items() <= kinds(found).items()
        assert is_steady in (None, not any("not steady" in warning for warning in found.warnings))


@pytest.mark.parametrize("config", [STRIP, NO_MODEL])
def test_each_pluck_of_the_strip_is_one_record_with_its_mode(shared_data, config):
    paths = sorted((shared_data / "cracked-strip").glob("*/*.csv"))
    measured, wanted = [read_measurement(path) for path in paths], []
    for path in paths:
        first, second = path.stem.split("-")
        wanted += [STRIP_HZ[second[0]]] if first == "intact" else [STRIP_HZ[first]] * 2
    for found in ([r for one in measured for r in records_in(config, None, one)], streamed(config, measured)):
        assert [hz(record)[0] for record in found] == pytest.approx(wanted, rel=0.005)
        assert sum(len(record.modes) for record in found) <= len(wanted) + 1  # the second mode, aliased


def test_every_response_of_the_beam_with_magnets_has_its_five_bending_modes(shared_data):
    for path in sorted((shared_data / "magnets").glob("*/layout-[14].txt")):
        found = survey(read_measurement(path))
        for near in (22, 141, 392, 750, 1165):
            mode = abs(hz(found) - near).argmin()
            assert hz(found)[mode] == pytest.approx(near, rel=0.03)
            assert errors(found)[mode] < 0.004

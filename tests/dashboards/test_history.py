import csv
import io
from dataclasses import replace
from datetime import datetime

import pytest

from dashboards.history import History
from monitor.pipeline.results import Tracked
from tests.dashboards import examples
from tests.support import beam_config

STEEL_BAR = {"section": {"width": 0.06, "height": 0.005}, "material": "steel"}


def table(history):
    return list(csv.DictReader(io.StringIO(history.as_csv())))


def test_the_download_holds_each_record_with_its_time():
    records = examples.series()
    rows = table(History.of_records(beam_config(), examples.baseline(), records))
    assert [datetime.fromisoformat(row["time"]).timestamp() for row in rows] == [r.time for r in records]
    assert [float(row["f2"]) for row in rows] == pytest.approx([r.modes[1].frequency_hz for r in records])
    assert (rows[0]["site1_compliance_m"], float(rows[80]["site1_compliance_m"])) == ("", 0.00467 / 2)


def test_a_size_is_a_depth_where_the_section_is_known_and_else_a_loss_of_stiffness():
    def severity(**keys):
        kind, bands = History.of_records(
            beam_config(**keys), examples.baseline(), examples.series()
        ).severities
        return kind, bands[1].mean[0]

    assert severity() == ("stiffness_loss", pytest.approx(0.002335 / (0.002335 + 1.4 / 20)))
    assert severity(**STEEL_BAR) == ("depth", pytest.approx(0.21, abs=0.02))  # by Tada's handbook


def test_records_without_dates_are_counted_and_an_alarm_is_marked_where_it_begins():
    states = ["healthy", "changed", "inconclusive", "changed", "healthy", "changed"]
    records = [Tracked("", state, "", examples.bare_modes()) for state in states]
    history = History.of_records(beam_config(model="none"), examples.baseline_without_model(), records)
    assert history.trends.alarms == [2, 6]
    assert [mode.name for mode in history.modes] == ["Mode 1", "Mode 2", "Mode 3", "Mode 4"]
    assert list(table(history)[2].items())[:2] == [("record", "3"), ("f1", "2.156754")]


def test_a_mode_that_the_model_lacks_is_named_by_its_frequency():
    torsion = replace(examples.modes()[0], frequency_hz=95.2, number=None, track=7)
    records = [Tracked("", "healthy", "", [*examples.modes(), torsion])] * 2
    history = History.of_records(beam_config(), replace(examples.baseline(), other_modes=[torsion]), records)
    assert [mode.name for mode in history.modes][3:6] == ["Mode 4", "95.2 Hz", "Mode 5"]
    assert table(history)[0]["f_at_95.2_hz"] == "95.2"

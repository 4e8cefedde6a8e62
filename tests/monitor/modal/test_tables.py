"""Rows of a table of frequencies as records."""

import numpy as np
import pytest

from monitor.modal.listing import described
from monitor.modal.tables import table_records
from sensors.recordings.recording import FrequencyTable

NAN = np.nan


def test_modes_rise_and_keep_their_columns_when_two_cross_or_one_is_missing():
    rows = np.array([[4.0, 10.2, 10.1], [NAN, 10.0, 10.1], [0.0, -999.0, np.inf]])
    crossed, gapped, empty = table_records(FrequencyTable("t", rows))
    assert [mode.frequency_hz for mode in described(crossed.modes)] == pytest.approx([4.0, 10.1, 10.2])
    assert (crossed.columns, gapped.columns, empty.columns) == ((0, 2, 1), (1, 2), ())
    assert [(mode.damping_ratio, mode.shape) for mode in described(gapped.modes)] == [(None, [])] * 2


def test_a_row_without_a_date_keeps_its_place_and_claims_none():
    rows, celsius = np.ones((3, 1)), np.array([0.0, NAN, 5.0])
    records = table_records(FrequencyTable("t", rows, np.array([100.0, NAN, 300.0]), celsius))
    assert [(r.time, r.is_dated, r.temperature) for r in records] == [
        (100, True, 0), (200, False, None), (300, True, 5),
    ]  # fmt: skip
    undated = list(table_records(FrequencyTable("t", rows), after=50.0))
    assert 50 < undated[0].time < undated[1].time and not any(record.is_dated for record in undated)

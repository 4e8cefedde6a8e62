"""Frequency responses through `learn`, `judge` and `track`, without a model."""

from dataclasses import replace

import numpy as np
import pytest

from monitor.config.beam import BeamConfig
from monitor.pipeline.batch import judge, learn, track
from monitor.pipeline.series import OUT_OF_ORDER
from sensors.errors import InputError
from sensors.recordings.recording import FrequencyResponse

CONFIG = BeamConfig(name="frame", model="none")
HZ = np.arange(1, 200, 0.1)[:, None]
MODES = {20.0: [0.2, 0.6, 1.0], 75.0: [0.9, 0.5, -1.0], 150.0: [1.0, -0.9, 0.4]}


def response(seed, time=None):
    noise = np.random.default_rng(seed).normal(0, 0.01, (len(HZ), 3, 2)) @ [1, 1j]
    values = sum(-(HZ**2) * shape / (hz**2 - HZ**2 + 0.02j * hz * HZ) for hz, shape in MODES.items())
    return FrequencyResponse(f"frf-{seed}", ("a", "b", "c"), HZ[:, 0], values + noise, time)


@pytest.fixture(scope="module")
def baseline():
    return learn(CONFIG, map(response, range(3)))


def test_channels_are_matched_by_name_and_another_number_of_them_is_refused(baseline):
    usual = response(3)
    turned = replace(usual, channels=("c", "b", "a"), values=usual.values[:, ::-1])
    assert judge(CONFIG, baseline, turned).result.state == "healthy"
    assert judge(CONFIG, baseline, replace(turned, channels=usual.channels)).result.state != "healthy"
    with pytest.raises(InputError, match=r"2 channels \(a, b\) and the baseline has 3"):
        judge(CONFIG, baseline, replace(usual, channels=("a", "b"), values=usual.values[:, :2]))


def test_no_date_is_made_up_and_one_out_of_order_is_pointed_out(baseline):
    results = list(track(CONFIG, baseline, [response(3), response(4, 2e9), response(5, 1.9e9)]))
    assert [(result.state, result.time) for result in results] == [("healthy", t) for t in (None, 2e9, 1.9e9)]
    assert [OUT_OF_ORDER in result.warnings for result in results] == [False, False, True]

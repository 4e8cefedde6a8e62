from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import periodogram

from dashboards.charts.along import ShapesChart
from dashboards.charts.history import TimeChart, time_ticker
from dashboards.charts.signals import SpectrumChart, TracesChart, spectrum_of
from monitor.store.views.trends import Band, Trends
from tests.dashboards.examples import modes
from tests.support import beam_config


def drawn(chart, glyph):
    return [r.data_source.data for r in chart.plot.renderers if type(r.glyph).__name__ == glyph]


def test_the_live_spectrum_is_an_amplitude_density():
    samples = np.random.default_rng(1).normal(0, 0.3, (4096, 3))
    power = periodogram(samples, 512, "hann", axis=0)[1].mean(axis=1)
    assert spectrum_of(samples, 512).measured[1:-1] == pytest.approx(np.sqrt(power[1:-1]), rel=0.02)


def test_a_thinned_trace_keeps_a_single_spike():
    samples = np.zeros((4096, 1))
    samples[1001] = 3
    chart = TracesChart(1)
    chart.show(samples, 512, 8, faulty=set())
    trace = drawn(chart, "MultiLine")[0]["ys"][0]
    assert len(trace) < 1000
    assert trace.max() == pytest.approx(0.5, rel=0.01)
    assert chart.peak == 3


def test_samples_that_are_all_zero_still_give_finite_figures():
    traces, spectrum = TracesChart(2), SpectrumChart()
    traces.show(np.zeros((64, 2)), 512, 8, faulty={0, 1})
    spectrum.show(spectrum_of(np.zeros((64, 2)), 512), [])
    assert np.isfinite(drawn(traces, "MultiLine")[0]["ys"]).all()
    assert 0 < spectrum.y_range.start < spectrum.y_range.end


def test_a_trend_is_not_drawn_across_a_time_without_data():
    times = np.r_[np.arange(100.0), 500 + np.arange(50.0)]
    chart = TimeChart("", time_ticker())
    chart.show(Trends(0, 550, {}, [], []), {1: Band(times, times, times, times)})
    assert [len(run) for run in drawn(chart, "MultiLine")[0]["xs"]] == [100, 50]


def test_a_layer_is_made_only_once_it_has_data_and_then_takes_its_own_place():
    times = np.arange(100.0)
    chart, series = TimeChart("", time_ticker()), {1: Band(times, times, times, times)}

    def glyphs(alarms):
        chart.show(Trends(0, 99, {}, alarms, []), series)
        return [type(renderer.glyph).__name__ for renderer in chart.plot.renderers]

    assert glyphs([]) == ["Patches", "MultiLine"]
    assert glyphs([50.0]) == glyphs([]) == ["Patches", "VSpan", "MultiLine"]
    assert len(drawn(chart, "VSpan")[0]["x"]) == 0


def test_a_shape_of_the_other_sign_with_a_sensor_left_out_lies_on_its_baseline():
    before = modes()
    now = [replace(mode, shape=[None, *(-1.1 * value for value in mode.shape[1:])]) for mode in before]
    chart = ShapesChart(beam_config())
    chart.show(now, before)
    rings, dots = (data["y"].reshape(6, 7) for data in drawn(chart, "Scatter"))
    assert dots[:, 1:] == pytest.approx(rings[:, 1:])
    assert np.isnan(dots[:, 0]).all()

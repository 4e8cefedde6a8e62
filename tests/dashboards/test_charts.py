import numpy as np
import pytest

from dashboards.charts.signals import SpectrumChart, TracesChart
from dashboards.charts.timeline import TimeChart, Timeline
from dashboards.charts.trends import WeatherChart
from monitor.pipeline.results import OtherPeak, Spectrum
from monitor.store.views.trends import Band, Trends


def drawn(chart, glyph):
    return [r.data_source.data for r in chart.plot.renderers if type(r.glyph).__name__ == glyph]


def test_a_thinned_trace_keeps_a_single_spike():
    samples = np.zeros((4096, 1))
    samples[1001] = 3
    chart = TracesChart()
    chart.show(samples, 512, faulty=set())
    trace = drawn(chart, "MultiLine")[0]["ys"][0]
    assert len(trace) < 1000
    assert trace.max() == pytest.approx(0.5, rel=0.01)
    assert chart.peak == 3


def test_samples_that_are_all_zero_still_give_finite_figures():
    traces, spectrum = TracesChart(), SpectrumChart()
    traces.show(np.zeros((64, 2)), 512, faulty={0, 1})
    spectrum.show(Spectrum([0.0, 8.0, 16.0], [0.0] * 3, []), {})
    assert np.isfinite(drawn(traces, "MultiLine")[0]["ys"]).all()
    assert 0 < spectrum.y_range.start < spectrum.y_range.end


def test_a_trend_is_not_drawn_across_a_time_without_data():
    times = np.r_[np.arange(100.0), 500 + np.arange(50.0)]
    chart = TimeChart("", Timeline())
    chart.show(Trends(0, 550, {}, [], []), {1: Band(times, times, times, times)})
    assert [len(run) for run in drawn(chart, "MultiLine")[0]["xs"]] == [100, 50]


def test_a_layer_is_made_only_once_it_has_data_and_then_takes_its_own_place():
    times = np.arange(100.0)
    chart, series = TimeChart("", Timeline()), {1: Band(times, times, times, times)}

    def glyphs(alarms):
        chart.show(Trends(0, 99, {}, alarms, []), series)
        return [type(renderer.glyph).__name__ for renderer in chart.plot.renderers]

    assert glyphs([]) == ["Patches", "MultiLine"]
    assert glyphs([50.0]) == glyphs([]) == ["Patches", "VSpan", "MultiLine"]
    assert len(drawn(chart, "VSpan")[0]["x"]) == 0


def test_a_modes_label_goes_before_another_peaks_and_none_overlap():
    hertz = np.geomspace(1, 1000, 500).tolist()
    chart = SpectrumChart()
    chart.show(Spectrum(hertz, [1.0] * 500, []), {100.0: "3", 101.0: "4"}, [OtherPeak(99.0, "tone")])
    labels = drawn(chart, "Text")[0]
    assert labels["text"] == ["3", "4"]
    assert labels["y"][0] < labels["y"][1] < chart.y_range.end
    assert drawn(chart, "Segment")[0]["x0"] == [100, 101, 99]


def test_a_frequency_is_paired_only_with_a_temperature_of_its_own_time():
    times = np.arange(1000.0)
    celsius, hertz = times[:500] / 10, 5 - times / 1000
    trends = Trends(0, 999, {"temperature": {0: Band(times[:500], celsius, celsius, celsius)}}, [], [])
    chart = WeatherChart("")
    chart.show(trends, {1: Band(times, hertz, hertz, hertz)}, None)
    dots = drawn(chart, "Scatter")[0]
    assert dots["y"] == pytest.approx(5 - dots["x"] / 100, abs=0.003)
    assert 500 <= len(dots["x"]) < 505

"""Whole records, from samples to results. The benchmarks measure how often each holds."""

import re
from dataclasses import replace

import numpy as np
import pytest

from monitor.beam.cracks import crack_compliance
from monitor.pipeline.batch import judge, learn
from sensors.errors import InputError
from sensors.recordings.recording import Run
from simulator.records import simulate_recording
from tests.support import beam_config

CASE_2 = [{"position": 0.259, "loss": 0.25}]


class Rig:
    def __init__(self, beam=None, **always):
        self.beam, self.always = beam or {}, always
        self.config = beam_config(**self.beam)
        self.baseline = learn(self.config, [self.record(number) for number in range(5)])

    def record(self, number=9, **change):
        return simulate_recording(beam_config(**self.beam, simulation=self.always | change), number)

    def result(self, recording=None, **change):
        return judge(self.config, self.baseline, recording or self.record(**change)).result


@pytest.fixture(scope="module")
def rig():
    return Rig({"section": {"width": 0.06, "height": 0.005}})


def with_samples(recording, change):
    return replace(recording, runs=(Run(0, change(recording.runs[0].samples.copy())),))


def holds(site, position):
    return any(low <= position <= high for low, high in site.position_intervals_m)


@pytest.mark.parametrize(
    "change",
    [{}, {"temperature": 45}, {"temperature": -5}, {"gravity": True, "drift": 0.5}, {"hum": 0.05},
     {"foreign_peak": 0.1}, {"lead_in_seconds": 11}, {"second_hit_seconds": 5}, {"strength": 0.5}],
    ids=str,
)  # fmt: skip
def test_an_intact_beam_is_healthy_whatever_else_is_in_the_record(rig, change):
    result = rig.result(**change)
    assert (result.state, result.damage, result.sensor_faults) == ("healthy", [], [])


@pytest.mark.parametrize("loss", [0.125, 0.25, 0.375, 0.5, 0.9])
def test_the_papers_cases_are_placed_and_sized(rig, loss):
    (site,) = rig.result(damage=[{"position": 0.259, "loss": loss}]).damage
    assert site.position_m == pytest.approx(0.259, abs=0.005)
    assert site.compliance_m == pytest.approx(0.014 * loss / (1 - loss), rel=0.1)
    assert holds(site, 0.259)


def test_indoors_a_sixth_of_the_papers_smallest_case_is_found_and_outdoors_it_could_be_sun(rig):
    faint = [{"position": 0.259, "loss": 0.02}]
    assert Rig({"exposure": "indoor"}).result(damage=faint).state == "damaged"
    assert rig.result(damage=faint).state == "healthy"


def test_a_crack_is_told_by_its_depth(rig):
    result = rig.result(damage=[{"position": 0.611, "compliance": float(crack_compliance(0.3, 0.005))}])
    low, high = result.damage[0].depth.crack_ratio_interval
    assert 0.25 < low < 0.3 < high < 0.35
    assert result.reason.startswith("Crack at 61")
    assert "about 30 % of the depth" in result.reason


def test_two_cracks_are_reported_largest_first(rig):
    damage = [{"position": 0.3, "compliance": 0.004}, {"position": 0.85, "compliance": 0.007}]
    assert [site.position_m for site in rig.result(damage=damage).damage] == pytest.approx(
        [0.85, 0.3], abs=0.02
    )


@pytest.mark.parametrize("mass", [{"position": 1.14}, {"position": 0.7, "length": 0.4}, {"mass": 0.13}])
def test_an_added_mass_is_a_change_and_no_crack(rig, mass):
    result = rig.result(added_masses=[{"mass": 0.064} | mass])
    assert (result.state, result.damage) == ("changed", [])


@pytest.mark.parametrize("kind", ["dead", "stuck", "clipped", "noisy", "reversed", "swapped", "gain"])
def test_a_faulty_sensor_is_named_and_hides_no_crack(rig, kind):
    faults = [{"position": 0.6, "kind": kind} | ({"other": 1.2} if kind == "swapped" else {})]
    intact, cracked = rig.result(faults=faults), rig.result(faults=faults, damage=CASE_2)
    assert (intact.state, cracked.state) == ("sensor-fault", "damaged")
    assert intact.sensor_faults == cracked.sensor_faults
    assert (intact.sensor_faults[0].position_m, intact.sensor_faults[0].kind) == (0.6, kind)
    assert cracked.damage[0].position_m == pytest.approx(0.259, abs=0.01)


def test_a_sensor_that_lags_is_named_and_hides_no_crack(rig):
    def late(samples):
        samples[1:, 3] = samples[:-1, 3].copy()
        return samples

    result = rig.result(with_samples(rig.record(damage=CASE_2), late))
    assert (result.state, [fault.position_m for fault in result.sensor_faults]) == ("damaged", [0.8])


@pytest.mark.parametrize("delay", [15, 60, 200])
def test_a_hammers_bounce_raises_no_alarm(rig, delay):
    def bounced(samples):
        samples[delay:] += 0.5 * samples[:-delay]
        return samples

    assert rig.result(with_samples(rig.record(), bounced)).state == "healthy"


def test_a_spike_in_the_first_samples_raises_no_alarm(rig):
    def spiked(samples):
        samples[9, 2] += 8
        return samples

    assert rig.result(with_samples(rig.record(), spiked)).state == "healthy"


def test_a_corroded_stretch_is_one_site_and_no_crack(rig):
    (site,) = rig.result(damage=[{"position": 0.5, "length": 0.3, "loss": 0.1}]).damage
    assert (site.position_m, site.depth) == (pytest.approx(0.5, abs=0.02), None)


def test_a_beam_at_rest_is_inconclusive_and_no_baseline(rig):
    for still in (rig.record(at_rest=True), with_samples(rig.record(), np.zeros_like)):
        assert rig.result(still).state == "inconclusive"
        with pytest.raises(InputError, match="at rest"):
            learn(rig.config, [still])


def test_a_scrap_of_a_record_is_inconclusive_with_the_length_needed(rig):
    result = rig.result(with_samples(rig.record(), lambda samples: samples[:200]))
    assert result.state == "inconclusive"
    assert "needs 1.39 s" in result.reason


def test_a_coarse_converter_is_no_sensor_fault(rig):
    assert (
        rig.result(with_samples(rig.record(), lambda samples: np.round(samples / 0.15) * 0.15)).state
        == "healthy"
    )


def test_columns_in_another_order_are_matched_by_name(rig):
    recording = rig.record()
    backwards = replace(
        with_samples(recording, lambda samples: samples[:, ::-1]), channels=recording.channels[::-1]
    )
    first, second = rig.result(backwards), rig.result(recording)
    assert first.state == "healthy"
    assert first.modes[1].shape == pytest.approx(second.modes[1].shape)


def test_a_record_at_another_rate_is_judged_at_that_rate(rig):
    faster = beam_config(sample_rate=1000, **rig.beam, simulation={"damage": CASE_2})
    assert rig.result(simulate_recording(faster, 9)).damage[0].position_m == pytest.approx(0.259, abs=0.005)


def test_the_sensitivity_curve_shows_the_free_end_as_blind_and_holds_elsewhere(rig):
    curve = rig.baseline.summary.sensitivity
    assert curve.blind_spots_m[-1][1] == 1.4
    smallest = float(np.interp(0.5, curve.positions_m, curve.compliance_m))
    states = [rig.result(damage=[{"position": 0.5, "compliance": k * smallest}]).state for k in (0.2, 2.5)]
    assert states == ["healthy", "damaged"]


@pytest.mark.parametrize(
    ("wrong", "advice"),
    [
        ({"flexural_rigidity": 1312.5}, r"0\.10?1? times the stiffness"),
        ({"supports": "pinned-pinned"}, 'fit supports = "clamped-free"'),
        ({"sensors": [1.4, 1.2, 1.0, 0.8, 0.6, 0.4, 0.2]}, "from the other end"),
    ],
)
def test_a_configuration_that_cannot_be_the_beam_is_told_what_disagrees_and_still_watched(rig, wrong, advice):
    config = beam_config(**wrong)
    baseline = learn(config, [rig.record(temperature_sd=0)])
    intact, cut = (
        judge(config, baseline, rig.record(damage=d)).result for d in ([], [CASE_2[0] | {"loss": 0.5}])
    )
    assert not baseline.summary.has_model
    assert (intact.state, cut.state, cut.damage) == ("healthy", "changed", [])
    assert re.search(advice, intact.warnings[0])


def test_a_beam_as_built_is_calibrated():
    built = Rig(stiffness_factor=0.85, clamp_compliance=0.02, sensor_mass=0.02, gain_error=0.05)
    assert built.baseline.summary.clamp_compliance_m == pytest.approx([0.02], abs=0.004)
    assert holds(built.result(damage=CASE_2).damage[0], 0.259)


@pytest.mark.parametrize("softened_by", ["mode", "overall"])
def test_frequencies_that_fall_with_amplitude_are_learned(softened_by):
    soft = Rig(amplitude_softening=0.003, softened_by=softened_by, pluck_variation=0.5)
    assert [soft.result(number=number).state for number in (7, 8, 9)] == ["healthy"] * 3
    assert soft.result(damage=[{"position": 0.259, "loss": 0.375}]).damage[0].position_m == pytest.approx(
        0.259, abs=0.03
    )


def test_a_temperature_reading_tells_weather_from_a_softer_beam():
    read = Rig(thermometer=True)
    assert read.result(temperature=45).state == "healthy"
    assert read.result(stiffness_factor=0.988).state == "changed"


def test_ambient_vibration_serves_as_well():
    windy = Rig({"excitation": "ambient"})
    assert windy.result().state == "healthy"
    assert windy.result(damage=[{"position": 0.259, "loss": 0.375}]).damage[0].position_m == pytest.approx(
        0.259, abs=0.03
    )


@pytest.mark.parametrize(("sensors", "places"), [([0.15], 2), ([0.2, 0.45, 0.7, 0.95, 1.2], 1)])
def test_on_a_symmetric_beam_shapes_settle_the_mirror_image_or_both_are_reported(sensors, places):
    pinned = Rig({"supports": "pinned-pinned", "sensors": sensors, "sample_rate": 1024})
    (site,) = pinned.result(damage=[{"position": 0.4, "compliance": 0.008}]).damage
    assert len(site.position_intervals_m) == places
    assert holds(site, 0.4)
    assert holds(site, 1.0) == (places == 2)


def test_a_mode_that_the_model_lacks_need_not_follow_the_temperature():
    rig = Rig({"exposure": "indoor"}, foreign_peak=0.15, foreign_peak_hz=85.5)
    assert "85.5" in [f"{mode.baseline_hz:.1f}" for mode in rig.result().changes]
    assert [rig.result(temperature=kelvin).state for kelvin in (5, 35)] == ["healthy"] * 2
    assert rig.result(foreign_peak_hz=84.0).state == "changed"


def test_a_crack_that_opens_and_closes_raises_the_alarm_though_only_a_harmonic_shows_it():
    crack = {"position": 0.259, "compliance": 0.014 / 3, "breathing": True}
    assert Rig(seed=1017598619987).result(number=8, damage=[crack]).state in ("damaged", "changed")


@pytest.mark.parametrize("compliance", [0.02, 0.035])
def test_the_one_mode_that_a_crack_spares_is_still_paired(compliance):
    rig = Rig({"supports": "pinned-pinned", "sensors": [0.25, 0.55], "sample_rate": 160})
    result = rig.result(damage=[{"position": 0.7, "compliance": compliance}])
    assert len(result.changes) == 3
    assert result.state == "damaged"
    assert holds(result.damage[0], 0.7)

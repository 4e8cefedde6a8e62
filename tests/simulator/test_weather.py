import numpy as np
import pytest

from monitor.config.simulation import Shade, Weather
from sensors.errors import InputError
from simulator import heat, sky
from simulator.conditions import conditions
from tests.simulator.test_records import TABLE_HZ, frequencies, samples, still_air

CALM = {"daily_kelvin": 0, "yearly_kelvin": 0, "spell_kelvin": 0, "sun_kelvin": 0}
HELD = {"supports": "pinned-pinned"}
EULER, EA = np.pi**2 * 131.25 / 1.4**2, 1e6
PER_KELVIN = 12e-6 * EA
EDGES, EQUINOX = np.linspace(0, 10, 101), 171.5 * sky.DAY + sky.YEAR / 4


def series(count, beam=None, **simulation):
    return conditions(still_air(beam, **simulation), np.arange(count))


def test_the_beam_follows_the_days_air_as_a_first_order_lag_does():
    lag, hours = 4 * 3600, np.arange(144) / 6
    warming = series(144, weather=CALM | {"daily_kelvin": 5, "lag_seconds": lag}).temperature - 20
    expected = 5 * np.exp(2j * np.pi * (hours - 15) / 24) / (1 + 2j * np.pi * lag / sky.DAY)
    assert warming == pytest.approx(expected.real, abs=0.01)


def test_heat_reaches_into_a_shadow_as_it_does_along_a_fin():
    """At the pole in midsummer the sun stands still."""
    weather = Weather(
        **CALM | {"sun_kelvin": 10}, cloud=0, latitude=90, shades=(Shade(position=0, length=2),)
    )
    site = heat.Site(weather, 0, sky.SOLSTICE, 2.0, 600, 20, 0, 1, np.inf)
    warming, x = heat.remembered(site, np.zeros(1)).warming[0], np.arange(100) / 50 - 0.99
    step = (warming - warming[0]) / (warming[-1] - warming[0])
    assert step == pytest.approx(0.5 + np.sign(x) * (1 - np.exp(-abs(x) / 0.09)) / 2, abs=0.01)
    assert warming[0] / warming[-1] == pytest.approx(sky.DIFFUSE, rel=0.01)


def test_a_shadow_moves_from_west_to_east_and_comes_back_the_next_day():
    weather = Weather(latitude=0, cloud=0, shades=(Shade(position=5, length=1, height=2),))
    times = (EQUINOX // sky.DAY + np.array([9, 12, 15, 33, 23]) / 24) * sky.DAY
    *light, night = sky.sunshine(weather, 0, times, EDGES)
    shadows = [np.average(EDGES[1:] - 0.05, weights=row.max() - row) for row in light]
    assert shadows == pytest.approx([3, 5, 7, 3], abs=0.01)
    assert (light[1].max(), night.max()) == pytest.approx((1, 0), abs=1e-3)


def test_clouds_and_spells_come_as_often_and_last_as_long_as_they_should():
    times = np.arange(3000) * sky.DAY
    noon = [sky.sunshine(Weather(cloud=c), 1, times + sky.DAY / 2, EDGES[:2]) for c in (0.3, 0)]
    assert np.mean(noon[0] < noon[1] / 2) == pytest.approx(0.3, abs=0.04)
    spells = sky.air(Weather(**CALM | {"spell_kelvin": 3}), 1, times)
    assert spells.std() == pytest.approx(3, rel=0.1)
    assert np.corrcoef(spells[:-3], spells[3:])[0, 1] == pytest.approx(np.exp(-1), abs=0.1)


def test_a_warm_patch_softens_as_rayleighs_quotient_says():
    """Over the middle half of a pinned beam lies 1/2 + 1/π of the first mode's bending."""
    patch = [{"position": 0.7, "length": 0.7, "kelvin": 10}]
    plain, part, whole = (
        frequencies(0, HELD, **k)[0] for k in ({}, {"warm_patches": patch}, {"temperature": 30})
    )
    assert (part - plain) / (whole - plain) == pytest.approx(0.5 + 1 / np.pi, rel=0.005)


@pytest.mark.parametrize("share", [0.3, -0.5])
def test_restrained_expansion_moves_a_pinned_beams_modes_by_the_closed_form(share):
    neutral = 20 - share * EULER / PER_KELVIN
    loaded = frequencies(0, HELD, axial_restraint=1, axial_rigidity=EA, stress_free_temperature=neutral)
    order = np.arange(1, len(loaded) + 1)
    assert loaded / frequencies(0, HELD) == pytest.approx(np.sqrt(1 - share / order**2), rel=1e-6)


def test_the_axial_force_follows_from_the_section():
    beam = HELD | {"section": {"width": 0.06, "height": 0.005}}
    force = series(1, beam, axial_restraint=0.5, temperature=19).axial_force
    assert force == pytest.approx([0.5 * 210e9 * 0.06 * 0.005 * 12e-6])


def test_a_bearing_sticks_until_its_friction_is_overcome_and_again_when_the_day_turns():
    day = series(
        144, HELD, weather=CALM | {"daily_kelvin": 8}, axial_restraint=1, axial_rigidity=EA,
        bearing_friction=3 * PER_KELVIN, bearing_restraint=100,
    )  # fmt: skip
    cooling = day.temperature.argmax() + np.arange(1, 45)
    fallen = day.temperature.max() - day.temperature[cooling]
    assert day.axial_force[cooling] / PER_KELVIN == pytest.approx(np.minimum(fallen - 3, 3), abs=1e-6)
    assert np.abs(day.axial_force).max() == pytest.approx(3 * PER_KELVIN)
    assert (day.restraint.min(), day.restraint.max()) == pytest.approx((0, 100), abs=2)


def test_a_stuck_bearing_restrains_the_ends_as_rayleighs_quotient_says():
    keys = {"axial_restraint": 1, "axial_rigidity": EA, "bearing_friction": 10}
    rise = frequencies(0, HELD, **keys, bearing_restraint=1)[0] / frequencies(0, HELD)[0] - 1
    assert rise == pytest.approx(2 * 1.4 / (np.pi**2 * 131.25), rel=0.01)


def test_ice_grows_with_the_root_of_time_and_stiffens_the_beam():
    weather = CALM | {"frost": 0.21}
    light = series(1000, temperature=-0.05, weather=weather).uneven[:, 0]
    seconds = heat.RUN_UP_DAYS * sky.DAY + 600 * np.arange(1000)
    assert light == pytest.approx(1 + 0.21 * np.sqrt(0.05 * seconds / heat.FROZEN_THROUGH))
    assert frequencies(temperature=-5, weather=weather) == pytest.approx(1.1 * frequencies(temperature=-5))
    assert frequencies(temperature=1, weather=weather) == pytest.approx(frequencies(temperature=1))


def test_a_records_weather_does_not_depend_on_which_were_asked_for_before():
    config = still_air(weather={"frost": 0.2}, temperature=8, record_interval_seconds=40_000)
    late, early = (conditions(config, np.array([n])).uneven[0] for n in (20, 3))
    heat._history.cache_clear()
    assert np.array_equal(conditions(config, np.arange(21)).uneven[[3, 20]], [early, late])


def test_a_mass_is_taken_off_and_a_support_changed_on_schedule():
    carrying, removed = {"masses": [{"position": 1.0, "mass": 0.2}]}, [{"position": 1.0, "from_record": 1}]
    before, after = (frequencies(n, carrying, removed_masses=removed) for n in (0, 1))
    assert before[0] < 0.97 * after[0]
    assert after == pytest.approx(TABLE_HZ[0.0], rel=1e-6)
    propped = frequencies(changed_supports=[{"position": 1.4, "translational_stiffness": np.inf}])
    assert propped[0] / TABLE_HZ[0.0][0] == pytest.approx((3.926602 / 1.875104) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    ("beam", "simulation", "words"),
    [
        (HELD, {"axial_restraint": 1}, "axial_rigidity"),
        ({}, {"axial_restraint": 1, "axial_rigidity": EA}, "free end"),
        (HELD, {"axial_restraint": 1, "axial_rigidity": EA, "temperature": 90}, "buckles"),
        (HELD, {"bearing_friction": 10}, "Give an axial_restraint"),
        ({}, {"removed_masses": [{"position": 1}]}, "none can be removed"),
        ({}, {"warm_patches": [{"position": 700, "length": 1, "kelvin": 5}]}, "past the end"),
        ({}, {"record_interval_seconds": 5}, "a record lasts 30 s"),
        ({"model": "none", "flexural_rigidity": None}, {}, "does not describe a beam"),
    ],
)
def test_weather_that_cannot_be_is_refused(beam, simulation, words):
    with pytest.raises(InputError, match=words):
        samples(0, beam, **simulation)

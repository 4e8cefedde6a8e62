"""The air, the sun and the clouds. Times are seconds from New Year, with the sun highest at noon."""

import numpy as np
from scipy.special import expit, ndtri

from monitor.config.simulation import Weather
from sensors.arrays import FloatArray

DAY = 86400.0
YEAR = 365 * DAY
WARMEST_HOUR, WARMEST_DAY = 15, 200  # in the northern hemisphere
SPELL_SECONDS, CLOUD_SECONDS = 3 * DAY, DAY / 4  # how long each lasts
WAVES = 64  # that stand for a random process
TILT, SOLSTICE = np.radians(23.44), 171.5 * DAY
CLEAR_AIR, AIR_MASS_POWER = 0.7, 0.678  # Meinel's law for the light that gets through
DIFFUSE = 0.15  # of the sunlight still arrives in shade or under cloud
CLOUD_EDGE = 0.1  # standard deviations, over which the sky goes from clear to overcast


def air(weather: Weather, seed: int, times: FloatArray) -> FloatArray:
    """In kelvin above the mean."""
    daily = np.cos(2 * np.pi * (times / DAY - WARMEST_HOUR / 24))
    yearly = np.cos(2 * np.pi * (times - WARMEST_DAY * DAY) / YEAR) * np.copysign(1, weather.latitude)
    spells = wandering(times, SPELL_SECONDS, np.random.default_rng([seed, 0, 5]))
    return np.asarray(
        weather.daily_kelvin * daily + weather.yearly_kelvin * yearly + weather.spell_kelvin * spells
    )


def sunshine(weather: Weather, seed: int, times: FloatArray, edges: FloatArray) -> FloatArray:
    """(time, cell): the light on a level beam that runs from west to east, over that of an overhead sun."""
    latitude, hour = np.radians(weather.latitude), 2 * np.pi * (times / DAY - 0.5)
    declination = TILT * np.cos(2 * np.pi * (times - SOLSTICE) / YEAR)
    up = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour)
    up, east = np.maximum(up, 1e-6)[:, None], -(np.cos(declination) * np.sin(hour))[:, None]
    haze = wandering(times, CLOUD_SECONDS, np.random.default_rng([seed, 0, 6]))
    lit = np.outer(expit((haze - ndtri(weather.cloud)) / CLOUD_EDGE), np.ones(len(edges) - 1))
    for shade in weather.shades:
        lit *= 1 - covered(edges, shade.position - shade.height * east / up, shade.length)
    return np.asarray(up * CLEAR_AIR ** (up**-AIR_MASS_POWER - 1) * (DIFFUSE + (1 - DIFFUSE) * lit))


def covered(edges: FloatArray, centre: FloatArray | float, length: float) -> FloatArray:
    """The share of each cell that lies in a stretch."""
    return np.asarray(np.diff(np.clip(edges - centre, -length / 2, length / 2)) / np.diff(edges))


def wandering(times: FloatArray, memory: float, random: np.random.Generator) -> FloatArray:
    """Unit variance and a correlation of exp(-t / memory). As a sum of waves, it can be read at any time."""
    omega = np.tan(np.pi / 2 * (np.arange(WAVES) + random.random(WAVES)) / WAVES) / memory
    phase = 2 * np.pi * random.random(WAVES)
    return np.asarray(np.sqrt(2 / WAVES) * np.cos(np.outer(times, omega) + phase).sum(axis=1))

"""The few values that each stage takes from a beam's configuration."""

from monitor.baseline.drawing import Drawing
from monitor.baseline.weather import Weather
from monitor.config.beam import BeamConfig
from monitor.smoother.state import Settings


def drawing_of(config: BeamConfig) -> Drawing | None:
    return Drawing(config.beam, config.sensors) if config.has_model else None


def weather_of(config: BeamConfig) -> Weather:
    is_outdoor = config.exposure == "outdoor"
    return Weather(is_outdoor, config.stiffness_per_kelvin, config.temperature_range, config.alarm_threshold)


def smoother_settings(config: BeamConfig) -> Settings:
    return Settings(config.smoother_members, config.seed)

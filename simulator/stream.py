"""Simulated records as a stream to the beam's source."""

from collections.abc import Callable
from itertools import count

from monitor.config.beam import BeamConfig
from sensors.pacing import Pacer
from sensors.publisher import Publisher
from simulator.records import simulate_record


def open_publisher(config: BeamConfig) -> Publisher:
    """It waits for the monitor, so that nothing is dropped at any speed."""
    return Publisher(
        config.source, config.name, config.sample_rate, credentials=config.credentials, block=True
    )


def publish_records(
    config: BeamConfig, records: int | None, speed: float, progress: Callable[[int, float], None]
) -> None:
    """So many, or without end. `progress` is told each block's record, and its share of that record."""
    pacer = Pacer(config.sample_rate, speed)
    with open_publisher(config) as publisher:
        for number in count() if records is None else range(records):
            record = simulate_record(config, number)
            for block in pacer.blocks(record.samples):
                publisher.send(block, temperature=record.temperature)
                progress(number, len(block) / len(record.samples))

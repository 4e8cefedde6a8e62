from itertools import count

from beamwatch.commands.options import DEFAULT_CONFIG, BeamName, ConfigPath, Speed


def simulate(config: ConfigPath = DEFAULT_CONFIG, beam: BeamName = None, speed: Speed = 1.0) -> None:
    """Publish a simulated beam."""
    from monitor.config.file import load_config
    from sensors.pacing import Pacer
    from sensors.publisher import Publisher
    from simulator.records import simulate_record

    chosen = load_config(config).beam(beam)
    pacer = Pacer(chosen.sample_rate, speed)
    with Publisher(chosen.source, chosen.name, chosen.sample_rate) as publisher:
        for number in count():
            record = simulate_record(chosen, number)
            for block in pacer.blocks(record.samples):
                publisher.send(block, temperature=record.temperature)

"""The `[beam.simulation]` table: the simulated beam's truth. Only the simulator reads it."""

from monitor.config.table import NonNegative, Positive, Table


class SimulatedDamage(Table, frozen=True, kw_only=True):
    position: NonNegative
    loss: NonNegative  # of the stiffness of the simulator's element at that position
    from_record: int = 0


class SimulationConfig(Table, frozen=True, kw_only=True):
    seed: int = 0
    record_seconds: Positive = 30.0
    alpha: NonNegative = 0.15
    beta: NonNegative = 2e-5
    noise: NonNegative = 0.002  # of the record's peak
    temperature_sd: NonNegative = 5.0
    damage: tuple[SimulatedDamage, ...] = ()

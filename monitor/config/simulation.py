"""The `[beam.simulation]` table: the simulated beam's truth. Only the simulator reads it."""

from typing import Annotated, Literal

import msgspec

from monitor.config.table import Count, NonNegative, Positive, Stiffness, Table

Number = Annotated[int, msgspec.Meta(ge=0)]
Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Multiple = Annotated[float, msgspec.Meta(ge=0, le=1e6)]
Kelvin = Annotated[float, msgspec.Meta(ge=0, le=100)]
Celsius = Annotated[float, msgspec.Meta(ge=-100, le=300)]
FaultKind = Literal["dead", "stuck", "clipped", "noisy", "reversed", "swapped", "gain"]


class Scheduled(Table, frozen=True, kw_only=True):
    """Something that is there for some of the records, which count from 0."""

    from_record: Number = 0
    until_record: Number | None = None  # the first record without it

    def __post_init__(self) -> None:
        if self.until_record is not None and self.until_record <= self.from_record:
            raise ValueError("until_record must come after from_record")

    def is_in(self, number: int) -> bool:
        return self.from_record <= number and (self.until_record is None or number < self.until_record)


class Growing(Scheduled, frozen=True, kw_only=True):
    grows_over: Count = 1  # records, in equal steps to its full size

    def share_in(self, number: int) -> float:
        return min(1.0, (number - self.from_record + 1) / self.grows_over) if self.is_in(number) else 0.0


class SimulatedDamage(Growing, frozen=True, kw_only=True):
    position: NonNegative
    loss: Annotated[float, msgspec.Meta(ge=0, le=0.9999)] | None = None  # of the element there, or a stretch
    length: Positive | None = None  # of that stretch, centred on `position`
    compliance: Multiple | None = None  # of a sharp crack, in m
    depth_ratio: Annotated[float, msgspec.Meta(ge=0, le=0.9)] | None = None  # of a sharp crack
    breathing: bool = False  # the sharp crack closes while the bending presses its faces together
    growth: Literal["steady", "exponential", "paris"] = "steady"
    starts_at: Annotated[float, msgspec.Meta(ge=0.001, lt=1)] | None = None  # of the full size

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(size is not None for size in (self.loss, self.compliance, self.depth_ratio)) != 1:
            raise ValueError("give the damage exactly one of loss, compliance and depth_ratio")
        if self.length is not None and self.loss is None:
            raise ValueError("a sharp crack has no length. Leave it out, or give a loss")
        if self.breathing and self.loss is not None:
            raise ValueError("only a sharp crack opens and closes. Give a compliance or a depth_ratio")
        if self.growth == "paris" and (self.depth_ratio or 0) < 0.01:
            raise ValueError("Paris's law grows a crack's depth. Give a depth_ratio of 0.01 or more")


class SimulatedMass(Growing, frozen=True, kw_only=True):
    mass: Multiple
    position: NonNegative | None = None  # default: spread over the whole beam
    length: Positive | None = None  # spread over a stretch, centred on `position`

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.length is not None and self.position is None:
            raise ValueError("a mass with a length needs the position of its centre")


class RemovedMass(Scheduled, frozen=True, kw_only=True):
    position: NonNegative  # of one of the beam's own `masses`


class ChangedSupport(Scheduled, frozen=True, kw_only=True):
    """The support at `position` gets these stiffnesses. Where there is none, one appears."""

    position: NonNegative
    rotational_stiffness: Stiffness | None = None  # N m/rad; default: as it was
    translational_stiffness: Stiffness | None = None  # N/m

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rotational_stiffness is None and self.translational_stiffness is None:
            raise ValueError("give the changed support a rotational_stiffness or a translational_stiffness")


class WarmPatch(Scheduled, frozen=True, kw_only=True):
    """A stretch that is held warmer than the rest, with sharp edges."""

    position: NonNegative  # of its centre
    length: Positive
    kelvin: Annotated[float, msgspec.Meta(ge=-100, le=300)]


class Shade(Table, frozen=True, kw_only=True):
    """Something above the beam, whose shadow moves along it with the sun."""

    position: Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]  # of its centre; it may lie past an end
    length: Positive
    height: Multiple = 0.0  # m; at 0 the shadow stays put


class Weather(Table, frozen=True, kw_only=True):
    """The defaults are those of a temperate inland climate."""

    daily_kelvin: Kelvin = 4.0  # these two are the amplitudes of the air's temperature
    yearly_kelvin: Kelvin = 10.0
    spell_kelvin: Kelvin = 3.0  # the standard deviation of warm and cold spells
    sun_kelvin: Kelvin = 15.0  # how far an overhead sun would warm the beam in the end
    cloud: Share = 0.5  # of the time
    latitude: Annotated[float, msgspec.Meta(ge=-90, le=90)] = 47.0
    shades: tuple[Shade, ...] = ()
    lag_seconds: Annotated[float, msgspec.Meta(ge=1, le=1e6)] | None = None  # default: from mass and section
    frost: Annotated[float, msgspec.Meta(ge=0, le=10)] = (
        0.0  # the share of stiffness that frozen surfacing adds
    )
    frost_restraint: NonNegative = 0.0  # N m/rad that frozen joints add at each support


class TableErrors(Table, frozen=True, kw_only=True):
    """How the frequencies in a simulated table are misidentified."""

    error: Annotated[float, msgspec.Meta(ge=0, le=0.1)] | None = None  # relative; default: from each mode
    missing: Share = 0.02  # of the cells
    wrong: Share = 0.0  # of the cells hold a neighbouring peak


class SimulatedFault(Scheduled, frozen=True, kw_only=True):
    position: NonNegative  # of the sensor
    kind: FaultKind
    size: Multiple | None = None  # its meaning and default depend on the kind
    other: NonNegative | None = None  # the position of the sensor that it is swapped with


class Traffic(Table, frozen=True, kw_only=True):
    """Cars and lorries on two lanes. The sensors stand along one edge of the deck."""

    vehicles_per_minute: Annotated[float, msgspec.Meta(ge=0, le=120)] = 6.0
    lorry_share: Share = 0.15
    speed: Annotated[float, msgspec.Meta(ge=1, le=100)] = 20.0  # m/s
    roughness: Annotated[float, msgspec.Meta(ge=0, le=100)] = 1.0  # 1 is ISO 8608's class A, 2 is class B
    deck_width: Annotated[float, msgspec.Meta(ge=0.1, le=100)] = 8.0
    torsion_hz: Positive | None = None  # of the first twisting mode; default: from the first bending mode


class SimulationConfig(Table, frozen=True, kw_only=True):
    """A share of "the level" is of a ring-down's peak, or of ambient vibration's root mean square."""

    seed: Number = 0
    record_seconds: Positive | None = None  # these three default to the paper's, scaled to the beam
    alpha: NonNegative | None = None
    beta: NonNegative | None = None
    noise: Multiple | None = None  # of the level; default 0.002 in a ring-down, 0.05 in ambient vibration

    strength: Annotated[float, msgspec.Meta(gt=0, le=1e6)] = 1.0  # of the excitation, over the usual
    pluck_variation: Annotated[float, msgspec.Meta(ge=0, lt=1)] = 0.0  # either side of that strength
    lead_in_seconds: NonNegative = 0.0
    second_hit_seconds: Positive | None = None  # after the release
    at_rest: bool = False
    traffic: Traffic | None = None  # in place of ambient vibration's white load

    stiffness_factor: Annotated[float, msgspec.Meta(ge=0.01, le=100)] = 1.0  # as built, over the drawing
    clamp_compliance: Multiple = 0.0  # m
    sensor_mass: Multiple = 0.0  # kg, each
    gain_error: Share = 0.0  # each sensor's gain is off by up to this, the same in every record
    amplitude_softening: Annotated[float, msgspec.Meta(ge=0, le=0.05)] = 0.0  # at the usual strength
    softened_by: Literal["mode", "overall"] = "mode"

    temperature: Celsius = 20.0
    temperature_sd: Kelvin | None = None  # default: 5, or 0 with `weather`
    season_kelvin: Kelvin = 0.0
    season_records: Count = 100
    thermometer: bool = False
    thermometer_position: NonNegative | None = None  # default: it reads the beam's mean
    weather: Weather | None = None
    start_day: Annotated[float, msgspec.Meta(ge=1, le=366)] = 1.0  # of the year; 1.5 is New Year's noon
    record_interval_seconds: Annotated[float, msgspec.Meta(gt=0, le=3e6)] | None = None  # default: 600

    axial_restraint: Share = 0.0  # of the thermal expansion, that the supports prevent
    axial_rigidity: Positive | None = None  # EA in N; default: from the section
    stress_free_temperature: Celsius = 20.0
    bearing_friction: Positive | None = None  # N: the axial force at which the bearing slides
    bearing_restraint: NonNegative = 0.0  # N m/rad at each support, while the bearing sticks

    offset: Multiple = 0.0  # of the level, like `drift`, `hum` and `foreign_peak`
    gravity: bool = False
    drift: Multiple = 0.0
    hum: Multiple = 0.0
    hum_hz: Positive = 50.0
    foreign_peak: Multiple = 0.0
    foreign_peak_hz: Positive | None = None  # default: between the second and third modes

    damage: tuple[SimulatedDamage, ...] = ()
    added_masses: tuple[SimulatedMass, ...] = ()
    removed_masses: tuple[RemovedMass, ...] = ()
    changed_supports: tuple[ChangedSupport, ...] = ()
    warm_patches: tuple[WarmPatch, ...] = ()
    faults: tuple[SimulatedFault, ...] = ()

    table: TableErrors = TableErrors()

    def __post_init__(self) -> None:
        if self.bearing_friction and not self.axial_restraint:
            raise ValueError("a bearing that sticks holds back expansion. Give an axial_restraint, such as 1")
        if self.bearing_restraint and not self.bearing_friction:
            raise ValueError("bearing_restraint acts while the bearing sticks. Give a bearing_friction")
        if self.thermometer_position is not None and not self.thermometer:
            raise ValueError("thermometer_position needs a thermometer. Add thermometer = true")

    @property
    def changes(self) -> list[int]:
        """The records in which something scheduled begins, is fully grown, or has gone."""
        growing = (*self.damage, *self.added_masses)
        items = (*growing, *self.removed_masses, *self.changed_supports, *self.warm_patches, *self.faults)
        grown = [item.from_record + item.grows_over - 1 for item in growing]
        return grown + [n for item in items for n in (item.from_record, item.until_record) if n is not None]

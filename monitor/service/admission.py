"""Which beams are at which source, and which frames a source may bring."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from monitor.config.beam import BeamConfig
from sensors.errors import InputError
from sensors.frame import RATE_TOLERANCE, Frame, FrameError
from sensors.transports.address import Address
from sensors.transports.delivery import Expected, Source


def sources(beams: Sequence[BeamConfig], identity: str) -> list[Source]:
    sharing: dict[Address, list[BeamConfig]] = defaultdict(list)
    for beam in beams:
        sharing[Address.parse(beam.source)].append(beam)
    return [_source(address, its_beams, identity) for address, its_beams in sharing.items()]


def refusal(
    frame: Frame | FrameError, beams: dict[str, Expected], sensors: Mapping[str, int]
) -> FrameError | None:
    """`sensors` has each beam's number of them, or 0 while any will do."""
    if isinstance(frame, FrameError):
        return frame
    beam, channels = beams.get(frame.beam), frame.samples.shape[1]
    if beam is None:
        known = ", ".join(map(repr, list(beams)[:5])) + (", ..." if len(beams) > 5 else "")
        return FrameError(f"there is no beam {frame.beam!r} at this source, only {known}")
    if not beam.sensors and sensors[beam.name] not in (0, channels):
        return FrameError(
            f"the frame has {channels} channels, and beam {beam.name!r} has had {sensors[beam.name]}. If the "
            "sensors have changed, list them in the configuration, as `sensors` or `channels`"
        )
    if beam.sensors not in (0, channels):
        return FrameError(
            f"the frame has {channels} channels, and beam {beam.name!r} has {beam.sensors} sensors. "
            "Send one row a time step, with one value a sensor"
        )
    if beam.rate and abs(frame.rate - beam.rate) > RATE_TOLERANCE * beam.rate:
        return FrameError(
            f"the frame's rate is {frame.rate:g} Hz, and the sample_rate of beam {beam.name!r} is "
            f"{beam.rate:g} Hz. They must agree within {RATE_TOLERANCE:.0%}"
        )
    return None


def _source(address: Address, beams: list[BeamConfig], identity: str) -> Source:
    first = beams[0]
    for other in beams:
        if replace(other.credentials, key_name="") != replace(first.credentials, key_name=""):
            raise InputError(
                f'beams "{first.name}" and "{other.name}" share {address} but differ in credentials. '
                "Give them the same, or a source each"
            )
    expected = tuple(beam.expected for beam in beams)
    session = "beamwatch" + hashlib.sha256(f"{identity} {address}".encode()).hexdigest()[:14]
    return Source(address, first.credentials, expected, session)

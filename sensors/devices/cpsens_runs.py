"""Tells a CP-SENS device's runs apart. It counts its samples afresh each time that it starts.

Each channel shows a restart at another moment, messages may come late or twice, and a device that has just
started may have no clock, or the same wrong time as at its last start. In doubt a message begins a new run:
that costs a window, while a new sample that is taken for a duplicate is lost.
"""

import secrets
from dataclasses import dataclass, field
from typing import Generic

from sensors.devices.alignment import Aligner, Tag
from sensors.frame import RATE_TOLERANCE

HORIZON_SECONDS = 60.0  # how far one channel may lag behind another
CLOCK_SECONDS = 1.0  # by which a device's times may stray from what its indices say
REMEMBERED_MESSAGES = 4096  # of each channel


@dataclass(frozen=True)
class Mark:
    """Where a message lies in its run."""

    index: int
    end: int
    time: float | None
    checksum: int | None = None


@dataclass(eq=False)
class Run(Generic[Tag]):
    rate: float
    aligner: Aligner[Tag]
    lead: Mark  # the furthest of any channel
    stream: str = field(default_factory=lambda: f"cpsens-{secrets.token_hex(6)}")
    latest: dict[int, Mark] = field(default_factory=dict)  # the furthest of each channel
    reach: int = 0  # the lead's end, but one stray index does not carry it off
    stamp: tuple[int, float] | None = None  # an index and its time by our clock, where the device has none
    _checksums: dict[int, dict[int, int | None]] = field(default_factory=dict)  # by channel and index

    @property
    def horizon(self) -> float:
        return HORIZON_SECONDS * self.rate

    def distance(self, channel: int, mark: Mark) -> int | None:
        """In samples, from where the channel would go on. None where the message is of another run."""
        own = self.latest.get(channel)
        before = own or self.lead
        if mark.index < before.index - self.horizon or (own and self._contradicts(channel, own, mark)):
            return None
        return abs(mark.index - before.end)

    def _contradicts(self, channel: int, latest: Mark, mark: Mark) -> bool:
        if mark.index >= latest.end:
            return False  # whatever the clock says, for it may just have been set
        if self._checksums.get(channel, {}).get(mark.index) not in (None, mark.checksum):
            return True
        if mark.time and latest.time:
            seconds = (mark.index - latest.index) / self.rate
            return abs(mark.time - latest.time - seconds) > CLOCK_SECONDS + RATE_TOLERANCE * abs(seconds)
        return bool(mark.time or latest.time) or mark.index == 0 < latest.index

    def note(self, channel: int, mark: Mark) -> None:
        checksums = self._checksums.setdefault(channel, {})
        checksums[mark.index] = mark.checksum
        if len(checksums) > REMEMBERED_MESSAGES:
            del checksums[next(iter(checksums))]
        if channel not in self.latest or mark.index >= self.latest[channel].index:
            self.latest[channel] = mark
        if mark.index >= self.lead.index:
            self.lead = mark
        step = 2 * (mark.end - mark.index)
        self.reach = max(self.reach, min(mark.end, self.reach + step) if self.reach else mark.end)

"""Where the core stands in a beam's stream, and how its damage has grown, as JSON."""

import json

import msgspec

from monitor.modal.record import RecordModes
from monitor.modal.windows import MAX_WINDOWS, Cursor
from monitor.pipeline.follow import Progress
from monitor.pipeline.growth import Growth, from_plain, to_plain
from monitor.pipeline.listening import Listening


class Place(msgspec.Struct, frozen=True, omit_defaults=True):
    """The first six say how the next block starts, as the fields of `Cursor` do."""

    lead: int = 0
    window: int = 0
    struck: bool = False
    loudest: float = 0.0
    stretch: int = 1
    rate: float = 0.0
    records: int = 0  # so far, which is the latest's number
    strikes: int = 0
    has_latest: bool = False  # that record still counts: no new baseline was asked for since
    diagnosed_windows: int = 0

    @classmethod
    def of(cls, progress: Progress) -> "Place":
        listening, cursor = progress.listening, progress.listening.cursor
        return cls(
            int(cursor.lead), cursor.window, bool(cursor.struck), float(cursor.loudest), cursor.stretch,
            float(cursor.rate), listening.records, int(listening.strikes), listening.latest is not None,
            progress.diagnosed_windows,
        )  # fmt: skip

    @property
    def cursor(self) -> Cursor:
        return Cursor(self.lead, self.window, self.struck, self.loudest, self.stretch, self.rate)

    def progress(self, latest: RecordModes | None = None, growth: str | None = None) -> Progress:
        """With the smoother at its beginning."""
        listening = Listening(self.cursor, self.records, latest, self.strikes)
        return Progress(listening, diagnosed_windows=self.diagnosed_windows, growth=read_growth(growth))


class Parked(msgspec.Struct, frozen=True):
    """How a stream goes on once it has its turn again."""

    wanted: int
    place: Place

    @classmethod
    def at(cls, wanted: int, place: Place) -> "Parked":
        """The rest of a ring-down that has had a verdict is passed over, as other records come between."""
        return cls(wanted, Place(place.lead, MAX_WINDOWS, rate=place.rate) if place.window else place)


def write_growth(growth: Growth) -> str | None:
    """None while no site has a history."""
    return json.dumps(to_plain(growth)) if growth.sites or growth.before else None


def read_growth(text: str | None) -> Growth:
    return from_plain(json.loads(text)) if text else Growth()

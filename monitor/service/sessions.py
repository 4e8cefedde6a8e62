"""The sessions that brokers keep for this monitor, and what becomes of one when its source is edited.

A session's name comes from its source. So each is remembered, and one that is no longer configured is
emptied into the store and then ended. Otherwise its frames would be lost, and it would fill the broker.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import replace

import msgspec

from monitor.service.parts import Parts
from monitor.service.writer import Writer
from monitor.store import sessions
from sensors.errors import InputError
from sensors.frame import FrameError
from sensors.transports.address import Address
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import Delivery, Expected, NoSessionError, Shelf, Source
from sensors.transports.schemes import listen

log = logging.getLogger(__name__)

SOURCE = "source-1"
RETRY_SECONDS = (1.0, 300.0)  # the first pause and the longest
GIVE_UP_DAYS = 7

Take = Callable[[AsyncIterator[Delivery], Source], Awaitable[None]]


class _Remembered(msgspec.Struct):
    """A password is only ever where to find it."""

    address: str
    username: str | None
    password: str | None
    ca_file: str | None
    beams: list[tuple[str, float, int, tuple[str | int, ...] | None]]
    removed_at: float | None = None


class _StoredShelf(Shelf):
    def __init__(self, store: Writer, session: str, items: dict[str, bytes]) -> None:
        self.items, self._store, self._session = items, store, session

    async def change(self, changes: dict[str, bytes | None]) -> None:
        await self._store.call(sessions.change, self._session, changes)
        await super().change(changes)


async def take_up(parts: Parts, configured: Sequence[Source]) -> tuple[list[Source], list["Former"]]:
    """The configured sources with their shelves, and those that were configured before."""
    stored = await parts.store.call(sessions.load)
    sources = [
        replace(source, shelf=_StoredShelf(parts.store, source.session, stored.pop(source.session, {})))
        for source in configured
    ]
    await asyncio.gather(*(_remember(source) for source in sources if source.address.has_broker))
    shelves = {name: _StoredShelf(parts.store, name, items) for name, items in stored.items()}
    return sources, [Former(name, s, sources, parts) for name, s in shelves.items() if SOURCE in s.items]


async def _remember(source: Source, removed_at: float | None = None) -> None:
    login = source.credentials
    beams = [(beam.name, beam.rate, beam.sensors, beam.channels) for beam in source.beams]
    form = _Remembered(str(source.address), login.username, login.password, login.ca_file, beams, removed_at)
    await source.shelf.change({SOURCE: msgspec.json.encode(form)})


class Former:
    """The session of a source that is no longer configured."""

    def __init__(self, session: str, shelf: Shelf, configured: Sequence[Source], parts: Parts) -> None:
        form = msgspec.json.decode(shelf.items[SOURCE], type=_Remembered)
        login = Credentials(username=form.username, password=form.password, ca_file=form.ca_file)
        beams = tuple(Expected(*beam) for beam in form.beams)
        self._source = Source(Address.parse(form.address), login, beams, session, shelf, is_former=True)
        self._removed_at = form.removed_at or time.time()
        self._configured, self._health = configured, parts.health
        self._beams = {beam.name: beam for source in configured for beam in source.beams}
        self._discarded = 0
        self._has_tried = asyncio.Event()

    async def hold_back(self, source: Source) -> None:
        """Until we have tried to store the older frames of its beams, which would otherwise come too late."""
        if {beam.name for beam in source.beams} & {beam.name for beam in self._source.beams}:
            await self._has_tried.wait()

    async def retire(self, take: Take) -> None:
        """Call it once the configured sources have subscribed, so that no frame falls between the two."""
        source, pause = self._source, RETRY_SECONDS[0]
        await _remember(source, self._removed_at)
        while why_not := await self._empty(take):
            self._has_tried.set()
            is_given_up = time.time() - self._removed_at > GIVE_UP_DAYS * 86400
            trying = "We have given up" if is_given_up else f"We keep trying for up to {GIVE_UP_DAYS} days"
            self._health.remark(
                source.session,
                f"Frames may still be queued for the former source {source.address}, under the client id "
                f"{source.session}. {trying}: {why_not}.",
            )
            if is_given_up:
                break
            await asyncio.sleep(pause)
            pause = min(2 * pause, RETRY_SECONDS[1])
        self._has_tried.set()
        await source.shelf.change(dict.fromkeys(source.shelf.items))

    async def _empty(self, take: Take) -> str | None:
        """Why not, if it must be tried again."""
        source, why_not = self._source, None
        for way in self._ways():
            is_own = way.address.host_and_port == source.address.host_and_port
            try:
                async with listen(way) as deliveries:
                    await take(self._wanted(deliveries), replace(source, beams=tuple(self._beams.values())))
            except NoSessionError:
                if is_own:
                    return None
            except Exception as error:  # none of which may stop the monitor
                why_not = why_not or (str(error) if isinstance(error, InputError) else repr(error))
            else:
                log.info("Took all that was queued for the former source %s.", source.address)
                if self._discarded:
                    self._health.remark(
                        f"discarded at {source.session}",
                        f"{self._discarded} frames that were queued for the former source {source.address} "
                        "were discarded, since their beams are no longer configured.",
                    )
                return None
        return why_not

    def _ways(self) -> list[Source]:
        """Its broker may now be reached with another login, or by another name, port or protocol."""
        former, old = self._source, self._source.address
        ways = {old.host_and_port: former}
        for source in self._configured:
            if (new := source.address).has_broker:
                scheme = old.scheme.removesuffix("s") + "s" * new.uses_tls
                address = replace(old, scheme=scheme, host=new.host, port=new.port)
                ways[new.host_and_port] = replace(former, address=address, credentials=source.credentials)
        return list(ways.values())

    async def _wanted(self, deliveries: AsyncIterator[Delivery]) -> AsyncIterator[Delivery]:
        async for delivery in deliveries:
            if delivery.frame.beam in self._beams:
                yield delivery
            else:
                self._discarded += 1
                await delivery.settle(FrameError("this beam is no longer configured here"))

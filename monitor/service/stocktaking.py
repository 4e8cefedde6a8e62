"""Looks over the store and the beams each second, for the log, the metrics and /healthz."""

import asyncio
import logging
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass

from monitor.service.follower import Follower
from monitor.service.parts import Parts
from monitor.service.publishers import TWO_PUBLISHERS
from monitor.store import census, events

log = logging.getLogger(__name__)

LOOK_SECONDS = 1.0
CENSUS_SECONDS_A_BEAM = 0.02  # between two of them, so that a fleet's takes a hundredth of the time
LOSSES = ("gap", "set-aside", "clock")  # kinds of event that are shown as remarks


@dataclass(frozen=True)
class _Stock:
    news: list[sqlite3.Row]
    unwatched: dict[str, str]
    long_pending: int


class Stocktaking:
    def __init__(self, parts: Parts, followers: Mapping[str, Follower], last_event: int) -> None:
        self._parts, self._followers, self._last_event = parts, followers, last_event
        self._troubled: set[str] = set()

    async def run(self) -> None:
        health = self._parts.health
        while True:
            remarks, health.unlogged = health.unlogged, []
            shared = [name for name, follower in self._followers.items() if follower.publishers.are_several]
            stock = await self._parts.store.call_at_leisure(self._look, remarks, shared)
            self._tell(stock.news, remarks)
            troubles = stock.unwatched | {name: f'Beam "{name}": {TWO_PUBLISHERS}' for name in shared}
            self._report(
                {f'the watch on beam "{name}"': text for name, text in troubles.items()} | self._pace()
            )
            if stock.long_pending:
                text = f"{stock.long_pending} older diagnoses have waited over ten minutes for a free worker."
                health.remark("diagnoses", text)
            await asyncio.sleep(LOOK_SECONDS)

    async def count(self) -> None:
        while True:
            counted = await self._parts.store.call_at_leisure(census.take_census, self._followers)
            self._parts.metrics.census = counted
            for beam in counted.beams:
                if failure := beam.row["failure"]:
                    self._parts.health.show(f"error of {beam.row['name']}", failure, beam.row["name"])
            await asyncio.sleep(max(LOOK_SECONDS, CENSUS_SECONDS_A_BEAM * len(self._followers)))

    def _look(self, store: sqlite3.Connection, remarks: list[tuple[str, str]], shared: list[str]) -> _Stock:
        for beam, sentence in remarks:
            events.log(store, beam, "set-aside", sentence)
        for beam in shared:
            events.announce_error(store, beam, TWO_PUBLISHERS)
        query = "SELECT id, beam, kind, text, notice IS NOT NULL AS is_notice FROM events WHERE id > ?"
        return _Stock(
            store.execute(query, (self._last_event,)).fetchall(),
            census.unwatched(store, self._followers),
            census.long_pending(store, self._followers),
        )

    def _tell(self, news: list[sqlite3.Row], told: list[tuple[str, str]]) -> None:
        """Notices reach the log through their outbox, and the other events from here."""
        for number, beam, kind, text, is_notice in news:
            self._last_event = number
            if (beam, text) in told:
                continue
            if not is_notice:
                log.log(logging.WARNING if kind in LOSSES else logging.INFO, "%s %s: %s", beam, kind, text)
            if kind in LOSSES and not is_notice:
                self._parts.health.show(f"{kind} of {beam}", text, beam)

    def _pace(self) -> dict[str, str]:
        limit = self._parts.config.max_lag_seconds
        if not (behind := [follower.lag for follower in self._followers.values() if follower.lag > limit]):
            return {}
        return {
            "the pace": f"The monitor has fallen behind on {len(behind)} of {len(self._followers)} beams, "
            f"by up to {max(behind):.0f} s. Frames are stored, and it will catch up if the load allows."
        }

    def _report(self, troubles: dict[str, str]) -> None:
        for part in self._troubled - set(troubles):
            self._parts.health.clear(part)
        for part, trouble in troubles.items():
            self._parts.health.report(part, trouble)
        self._troubled = set(troubles)

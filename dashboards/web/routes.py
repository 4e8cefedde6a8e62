"""The routes for programs, and the downloads."""

import asyncio
import re
import sqlite3
import time
from contextlib import closing
from http import HTTPStatus
from typing import ClassVar

import msgspec
from tornado.web import RequestHandler

from dashboards.history import FINE_POINTS, History
from dashboards.pages.site import NO_ANSWER, Site
from dashboards.report import report_from_store
from dashboards.wording import typed_moment
from monitor.config.beam import BeamConfig
from monitor.store.database import open_store
from monitor.store.views.beams import status

PLAIN = "text/plain; charset=utf-8"
PROMETHEUS = "text/plain; version=0.0.4; charset=utf-8"


class Route(RequestHandler):
    def initialize(self, site: Site) -> None:
        self.site = site

    def answer(self, content: str | bytes, kind: str = PLAIN, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.set_status(status)
        self.set_header("Content-Type", kind)
        self.set_header("Cache-Control", "no-store")
        self.finish(content)


class Health(Route):
    async def get(self) -> None:
        problems = await self.site.ask_problems()
        told = [*problems] or ["ok"]
        if not self.settings["gate"].is_logged_in(self.request):
            told = ["failing" if problems else "ok"]
        elif NO_ANSWER not in problems:
            told += await self.site.ask_remarks()
        status = HTTPStatus.SERVICE_UNAVAILABLE if problems else HTTPStatus.OK
        self.answer("\n".join(told) + "\n", status=status)

    head = get


class Metrics(Route):
    async def get(self) -> None:
        try:
            self.answer(await self.site.monitor.call(str, "metrics"), PROMETHEUS)
        except OSError:
            self.answer(NO_ANSWER + "\n", status=HTTPStatus.SERVICE_UNAVAILABLE)


class Beams(Route):
    def get(self) -> None:
        beams = [
            {
                "name": beam.name,
                "state": beam.state,
                "reason": beam.reason,
                "samples_stored": beam.samples_stored,
                "frames_refused": beam.frames_refused,
                "alarm": beam.alarm and {"id": beam.alarm.id, "time": beam.alarm.time},
                "diagnosis": beam.finding,
                "silent": beam.silent,
                "statistic": beam.statistic,
                "warnings": beam.warnings,
                "forecast": beam.forecast,
            }
            for beam in (status(self.site.store, config.name) for config in self.site.config.beams)
        ]
        self.answer(msgspec.json.encode(beams), "application/json")


class Download(Route):
    """It is made on a thread, with a connection of its own, so that open pages go on meanwhile."""

    suffix: ClassVar[str]
    kind: ClassVar[str]

    def make(self, store: sqlite3.Connection, beams: list[BeamConfig]) -> str:
        raise NotImplementedError

    async def get(self) -> None:
        name = self.get_query_argument("beam", None, strip=False)
        beams = [beam for beam in self.site.config.beams if name in (None, beam.name)]
        if not beams:
            return self.answer("There is no such beam.\n", status=HTTPStatus.NOT_FOUND)

        def made() -> str:
            with closing(open_store(self.site.config.service.data_dir)) as store:
                return self.make(store, beams)

        text = await asyncio.to_thread(made)
        stem = "-".join(["beamwatch", *re.findall("[A-Za-z0-9]+", name or ""), time.strftime("%Y-%m-%d")])
        self.set_header("Content-Disposition", f'attachment; filename="{stem}.{self.suffix}"')
        return self.answer(text, f"{self.kind}; charset=utf-8")


class Report(Download):
    suffix, kind = "html", "text/html"

    def make(self, store: sqlite3.Connection, beams: list[BeamConfig]) -> str:
        return report_from_store(store, beams)


class TrendsFile(Download):
    suffix, kind = "csv", "text/csv"

    def make(self, store: sqlite3.Connection, beams: list[BeamConfig]) -> str:
        start, end = (typed_moment(self.get_query_argument(key, "")) for key in ("from", "until"))
        history = History.stored(store, beams[0], start, end, FINE_POINTS)
        return history.as_csv() if history else "time\n"

"""The routes for programs, and the report's download."""

import asyncio
import re
import time
from contextlib import closing
from http import HTTPStatus

import msgspec
from tornado.web import RequestHandler

from dashboards.pages.site import NO_ANSWER, Site
from dashboards.report import report_from_store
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
        if not (problems := await self.site.ask_problems()):
            return self.answer("ok\n")
        told = problems if self.settings["gate"].is_logged_in(self.request) else ["failing"]
        return self.answer("\n".join(told) + "\n", status=HTTPStatus.SERVICE_UNAVAILABLE)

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
            }
            for beam in (status(self.site.store, config.name) for config in self.site.config.beams)
        ]
        self.answer(msgspec.json.encode(beams), "application/json")


class Report(Route):
    async def get(self) -> None:
        name = self.get_query_argument("beam", None, strip=False)
        beams = [beam for beam in self.site.config.beams if name in (None, beam.name)]
        if not beams:
            return self.answer("There is no such beam.\n", status=HTTPStatus.NOT_FOUND)
        html = await asyncio.to_thread(self._render, beams)
        stem = "-".join(["beamwatch", *re.findall("[A-Za-z0-9]+", name or ""), time.strftime("%Y-%m-%d")])
        self.set_header("Content-Disposition", f'attachment; filename="{stem}.html"')
        return self.answer(html, "text/html; charset=utf-8")

    def _render(self, beams: list[BeamConfig]) -> str:
        with closing(open_store(self.site.config.service.data_dir)) as store:
            return report_from_store(store, beams)

"""What all open pages share."""

import sqlite3
from contextlib import suppress
from dataclasses import dataclass, field

from dashboards.controls import Truth
from dashboards.link import Caller
from monitor.config.beam import BeamConfig
from monitor.config.file import Config

NO_ANSWER = "The monitor does not answer."


@dataclass
class Site:
    config: Config
    store: sqlite3.Connection
    monitor: Caller
    demo: bool
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # on what was dropped, is waiting or was set aside
    truth: Truth | None = None

    def remarks_on(self, beam: BeamConfig | None) -> list[str]:
        """A beam's own pages leave out what was said of other beams."""
        own = f'Beam "{beam.name}"' if beam else ""
        return [said for said in self.remarks if said.startswith(own) or not said.startswith('Beam "')]

    async def ask_problems(self) -> list[str]:
        try:
            return await self.monitor.call(list[str], "problems")
        except OSError:
            return [NO_ANSWER]

    async def ask_remarks(self) -> list[str]:
        try:
            return await self.monitor.call(list[str], "remarks")
        except OSError:
            return []

    async def take_pulse(self) -> None:
        """One question serves every viewer."""
        self.problems = await self.ask_problems()
        if NO_ANSWER in self.problems:
            return
        self.remarks = await self.ask_remarks()
        if self.demo:
            with suppress(OSError):
                self.truth = await self.monitor.call(Truth, "truth")

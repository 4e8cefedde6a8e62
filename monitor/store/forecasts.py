"""Telling people, once, that damage may soon reach the configured limit."""

import sqlite3

from monitor.config.beam import BeamConfig
from monitor.pipeline.growth import doubts_of_forecast
from monitor.pipeline.results import Reading
from monitor.store import events
from monitor.store.packing import to_json
from monitor.store.states import standing_finding

NEAR_SECONDS = 30 * 86_400  # time enough to arrange an inspection


def announce_if_near(store: sqlite3.Connection, beam: BeamConfig, reading: Reading | None) -> None:
    """It is told again only for another limit, or after a new baseline or a mark has ended the alarm."""
    if reading is None or reading.forecast is None:
        return
    early = reading.forecast.limit_time_interval[0]
    if early is None or early - reading.time > NEAR_SECONDS:
        return
    found = standing_finding(store, beam.name)
    query = "UPDATE beams SET announced_limit = ?1 WHERE name = ?2 AND announced_limit IS NOT ?1"
    # A change that the diagnosis puts down to something else, such as a mass, reaches no limit.
    if found and found.damage and store.execute(query, (to_json(beam.limit), beam.name)).rowcount:
        reason = " ".join([reading.forecast.reason, *doubts_of_forecast(beam, found.damage)])
        events.announce(store, beam.name, "forecast", reason, found, reading.time)

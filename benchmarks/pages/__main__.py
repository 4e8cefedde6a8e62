"""python -m benchmarks.pages

A real `beamwatch run` follows a simulated beam over ZeroMQ, and is watched in Chromium. About five minutes.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import zmq
from playwright.sync_api import Browser

from beamwatch.commands.terminal import progress_bar
from benchmarks.figures import Figure, report, under
from benchmarks.pages.browser import DRAWN, chromium, new_tab
from benchmarks.pages.viewers import viewers
from benchmarks.reference import BEAM
from benchmarks.service.records import FRAME_ROWS, NEVER_JUDGED
from benchmarks.service.rig import Site, free_port, wait_for
from dashboards.web.application import SWEEP_MILLISECONDS, UNUSED_MILLISECONDS
from dashboards.wording import with_sd
from monitor.pipeline.results import Reading
from monitor.store.forms.results import read
from monitor.store.history import HOUR, add_reading, latest_reading
from sensors.frame import Frame, to_binary
from simulator.steerable import SteerableBeam

VIEWERS = 10
SPEED = 4.0  # a result every two seconds
WATCH_SECONDS = 30
NEW_WINDOW_SECONDS = 5  # Chromium keeps a core busy for seconds with a new window, even a blank one
PROBES, PROBE_SECONDS = 300, 0.04
WARM_ROUNDS, ROUNDS = 2, 3
NOTE_CHANGES = """() => {
    window.seen = [];
    const cell = () => document.querySelector("#modes td.number").textContent;
    new MutationObserver(() => seen.push([Date.now() / 1000, cell()]))
        .observe(document.getElementById("page"), {subtree: true, childList: true, characterData: true});
}"""


def measure(folder: Path) -> list[Figure]:
    source = f"zmq://127.0.0.1:{free_port()}"
    kinds = ({"simulation": {"thermometer": True}}, {"name": "year"}, {"name": "probe"} | NEVER_JUDGED)
    with (
        progress_bar() as bar,
        Site(folder, [BEAM | {"source": source} | keys for keys in kinds]) as site,
        SteerableBeam(site.config.beams[0], speed=20) as beam,
    ):
        task = bar.add_task("Pages", total=4)
        wait_for(lambda: site.beams()[0]["state"] == "healthy", pause=0.5)
        beam.speed = SPEED
        wait_for(lambda: max(site.metric("beamwatch_lag_seconds")) == 0, pause=0.5)
        with chromium() as browser:
            figures = _result_to_page(site, browser)
            bar.advance(task)
            figures += _year(site, browser)
            bar.advance(task)
        figures += _intake(site, source)
        bar.advance(task)
        return figures + _memory(site)


def _result_to_page(site: Site, browser: Browser) -> list[Figure]:
    """From a reading's row in the store to its first frequency in the page."""
    page = new_tab(browser)
    page.goto(f"http://127.0.0.1:{site.port}/beam")
    page.wait_for_function(DRAWN)
    page.evaluate(NOTE_CHANGES)
    began = time.time()
    page.wait_for_timeout(1000 * (WATCH_SECONDS + 5))
    seen, delays = page.evaluate("seen"), []
    page.close()
    for at, body in site.rows(
        "SELECT at, body FROM readings WHERE at BETWEEN ? AND ?", began, began + WATCH_SECONDS
    ):
        mode = read(body, Reading).modes[0]
        text = with_sd(mode.frequency_hz, mode.frequency_sd_hz)
        delays.append(next((when - at for when, cell in seen if cell == text and when >= at), np.inf))
    return [
        Figure(f"A new result reaches the page, median of {len(delays)}", f"{np.median(delays):.2f} s"),
        under("A new result reaches the page, slowest", max(delays), 1, "s"),
    ]


def _year(site: Site, browser: Browser) -> list[Figure]:
    """Long spans are read from hourly roll-ups, so a reading an hour costs as much as one a second."""
    with site.store() as store, store:
        reading, now = latest_reading(store, BEAM["name"]), time.time()
        assert reading is not None
        for hour in range(366 * 24, 0, -1):
            add_reading(store, "year", replace(reading, time=now - hour * HOUR))
    page, seconds = new_tab(browser), []
    page.wait_for_timeout(1000 * NEW_WINDOW_SECONDS)
    for _ in range(6):
        page.goto("about:blank")
        page.goto(f"http://127.0.0.1:{site.port}/trends?beam=year&span=year", wait_until="commit")
        seconds.append(page.wait_for_function(f"() => ({DRAWN})() && performance.now()").json_value() / 1000)
    page.close()
    return [
        under("A year of history is drawn, first visit with an empty cache", seconds[0], 2, "s"),
        under("A year of history is drawn, median of 5 later visits", float(np.median(seconds[1:])), 2, "s"),
    ]


def _intake(site: Site, source: str) -> list[Figure]:
    _await_sweep()
    alone = _answer_times(source, "alone")
    with viewers(site.port, VIEWERS) as heard:
        before = list(heard)
        watched = _answer_times(source, "watched")
        fewest = min(now - then for now, then in zip(heard, before, strict=True))
    rows = [
        Figure(f"A frame is stored and answered, {who}", "median {:.1f} ms, 95 % in {:.1f} ms".format(*times))
        for who, times in (("no viewer", alone), (f"{VIEWERS} viewers", watched))
    ]
    return [
        *rows,
        under("Delay that the viewers add, at the median", watched[0] - alone[0], 5, "ms"),
        under("Delay that the viewers add, at 95 %", watched[1] - alone[1], 25, "ms"),
        Figure("Messages to the least served viewer meanwhile", str(fewest), "some", fewest > 0),
    ]


def _answer_times(source: str, stream: str) -> list[float]:
    rows, milliseconds = np.zeros((FRAME_ROWS, len(BEAM["sensors"]))), []
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.connect(source.replace("zmq", "tcp"))
        for number in range(PROBES):
            began = time.perf_counter()
            socket.send(
                to_binary(Frame("probe", stream, number * len(rows), number / 4, BEAM["sample_rate"], rows))
            )
            if b"error" in (answer := socket.recv()):
                raise RuntimeError(answer)
            milliseconds.append(1000 * (time.perf_counter() - began))
            time.sleep(PROBE_SECONDS)
    return list(np.percentile(milliseconds, [50, 95]))


def _memory(site: Site) -> list[Figure]:
    """Python hands little back to the system, so freed memory shows as reuse: later tabs add nothing."""
    pages = next(p for p in site.processes()[1:] if _is_serving(p, site.port))
    sizes = []
    for _ in range(WARM_ROUNDS + ROUNDS):
        _await_sweep()
        with viewers(site.port, VIEWERS):
            time.sleep(2)
            sizes.append(pages.memory_info().rss / 1e6)
    kept = (sizes[-1] - sizes[WARM_ROUNDS - 1]) / (ROUNDS * VIEWERS)
    with viewers(site.port, 2 * VIEWERS):
        time.sleep(2)
        each = (pages.memory_info().rss / 1e6 - sizes[-1]) / (2 * VIEWERS)
    return [
        Figure(f"The pages' process with {VIEWERS} viewers", f"{sizes[-1]:.0f} MB"),
        Figure("Each further open tab", f"{each:.2f} MB"),
        under(f"Kept of each of {ROUNDS * VIEWERS} closed tabs", kept, round(each / 5, 2), "MB"),
    ]


def _is_serving(process: psutil.Process, port: int) -> bool:
    return any(each.laddr.port == port for each in process.net_connections("tcp"))


def _await_sweep() -> None:
    """Until closed tabs have been let go, and Panel has collected their garbage."""
    time.sleep((UNUSED_MILLISECONDS + SWEEP_MILLISECONDS) / 1000 + 7)


if __name__ == "__main__":
    argparse.ArgumentParser(usage=__doc__).parse_args()
    report("The dashboard", measure)

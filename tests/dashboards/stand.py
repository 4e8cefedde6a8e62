"""The real server and a real browser, over a store that the test writes."""

import asyncio
import http.client
import threading
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from dashboards.server import serving
from monitor.config.file import Config, convert
from monitor.store.database import open_store
from tests.dashboards.examples import Stage
from tests.support import REFERENCE_BEAM, free_port, program

DESKTOP, PHONE = {"width": 1440, "height": 900}, {"width": 390, "height": 844}
PATIENCE_MS = 60_000


@dataclass
class Stand:
    """Takes the monitor's place."""

    config: Config
    stages: dict
    url: str = ""
    troubles: list = field(default_factory=list)
    remarked: list = field(default_factory=list)

    def problems(self):
        return self.troubles

    def remarks(self):
        return self.remarked

    def metrics(self):
        return b"beamwatch_frames_total 7\n"


def configuration(folder, beams, **service):
    service = {"listen": f"127.0.0.1:{free_port()}", "data_dir": str(folder)} | service
    return convert({"service": service, "beam": [REFERENCE_BEAM | keys for keys in beams]}, Config, "test")


@contextmanager
def served(config):
    """On a thread, since Playwright keeps this one's event loop to itself."""
    ready, done = threading.Event(), threading.Event()

    async def serve():
        async with serving(config, stand) as stand.url:
            ready.set()
            await asyncio.to_thread(done.wait)

    with closing(open_store(config.service.data_dir, create=True)) as store:
        store.execute("PRAGMA synchronous = OFF")
        stand = Stand(config, {beam.name: Stage(store, beam.name) for beam in config.beams})
        thread = threading.Thread(target=lambda: asyncio.run(serve()))
        thread.start()
        try:
            assert ready.wait(PATIENCE_MS / 1000)
            yield stand
        finally:
            done.set()
            thread.join()


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"))


class Tab:
    """Notes console errors, and requests to anywhere but the page's own server."""

    def __init__(self, browser, viewport=DESKTOP, **options):
        self.context = browser.new_context(viewport=viewport, **options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.page, self.complaints, self._home = self.context.new_page(), [], None
        self.page.on("console", lambda said: said.type == "error" and self.complaints.append(said.text))
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("request", self._note)
        self.page.on("websocket", self._note)

    def open(self, url, wait=True):
        """Returns once the figures are drawn and, if it is a live page, the server has been heard."""
        self._home = urlsplit(url).netloc
        self.page.goto(url)
        if not wait:
            return self.page
        self.page.wait_for_function(
            "() => document.body.dataset.link != 'opening' && "
            "(!window.Bokeh || (Bokeh.documents.length && Bokeh.documents.every(d => d.is_idle)))"
        )
        return self.page

    def _note(self, request):
        parts = urlsplit(request.url)
        if parts.scheme not in ("data", "blob") and parts.netloc != self._home:
            self.complaints.append(f"a request left for {request.url}")


def figure_data(page, name, column):
    """What the browser holds in that column of a figure, from the last glyph that has any."""
    return page.evaluate(
        """([name, column]) => Bokeh.documents[0].get_model_by_name(name).renderers
            .map(r => Array.from(r.data_source.data[column] ?? [], v => v.map ? Array.from(v) : v))
            .filter(values => values.length).at(-1) ?? []""",
        [name, column],
    )


def fetch(url, path, method="GET", **headers):
    """The status, headers and text of the answer. An underscore in a header's name is a hyphen."""
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_MS / 1000)) as connection:
        connection.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
        answer = connection.getresponse()
        return answer.status, answer.headers, "" if answer.status == 101 else answer.read().decode()

"""Opening a page, in an order that lets the browser and the server work at the same time."""

import asyncio

from bokeh.document import Document
from panel.io.server import DocHandler
from panel.io.state import set_curdoc

from dashboards.pages.page import MissingPage, NoSuchBeamError, Page
from dashboards.pages.site import Site
from dashboards.rendering import render

# Making a page holds up this whole process, so the browser first gets a moment to fetch what the head names.
HEAD_START_SECONDS = 0.15
FAILURE = "<p>This page could not be made. The monitor's log says why.</p>"


class HeadFirst(DocHandler):
    """The browser takes about as long to load Bokeh's script as the server takes to make the figures."""

    async def get(self) -> None:
        self.set_header("Cache-Control", "no-store")  # the page holds a token that soon expires
        self.write(render("head.html", {}))
        await self.flush()
        await asyncio.sleep(HEAD_START_SECONDS)
        try:
            await super().get()
        except Exception:
            self.write(FAILURE)  # it is too late for a status
            raise


def open_page(view: type[Page], site: Site, document: Document) -> None:
    arguments = document.session_context.request.arguments
    query = {key: values[-1].decode(errors="replace") for key, values in arguments.items()}
    document.config.update(reconnect_session=False, notifications=None)  # live.js does both
    with set_curdoc(document):
        try:
            view(site, query).open(document)
        except NoSuchBeamError:
            MissingPage(site, query).open(document)

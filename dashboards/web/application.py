"""Puts the pages and routes together behind the gate."""

import asyncio
import gc
import logging
import secrets
import socket
from functools import partial

from bokeh.application.handlers import FunctionHandler
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from panel.io.application import Application
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.web import StaticFileHandler

from dashboards.link import Caller
from dashboards.pages.baseline import BaselinePage
from dashboards.pages.beam import BeamPage
from dashboards.pages.demo import DemoPage
from dashboards.pages.diagnosis import DiagnosisPage
from dashboards.pages.events import EventsPage
from dashboards.pages.overview import OverviewPage
from dashboards.pages.page import Page
from dashboards.pages.site import Site
from dashboards.pages.trends import TrendsPage
from dashboards.rendering import STATIC, templates
from dashboards.web import routes
from dashboards.web.gate import Gate
from dashboards.web.opening import HeadFirst, open_page
from monitor.config.file import Config
from monitor.store.database import open_store

LARGEST_MESSAGE_BYTES = 2**16  # a browser sends only clicks and short notes
SWEEP_MILLISECONDS = 5000  # between looks for closed tabs
UNUSED_MILLISECONDS = 15000  # a slow device has so long to connect to the page that it was sent
PULSE_SECONDS = 0.5
PING_SECONDS = 30  # finds a viewer who vanished without closing


async def serve(
    config: Config, login: tuple[str, str] | None, listener: socket.socket, end: socket.socket, demo: bool
) -> None:
    """Runs until the process is ended."""
    for noisy in ("tornado.access", "tornado.general"):  # else any stranger could fill the log
        logging.getLogger(noisy).setLevel(logging.CRITICAL)
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)  # it warns of each closed tab
    settings.perform_document_validation = False  # a fifth of the time that a page takes to open
    site = Site(config, open_store(config.service.data_dir), await Caller.at(end), demo)
    await site.take_pulse()
    application = _application(site)
    gate = application.settings["gate"] = Gate(application, config.service, login)
    http = HTTPServer(gate, max_body_size=LARGEST_MESSAGE_BYTES)
    listener.setblocking(False)
    http.add_socket(listener)
    BaseServer(IOLoop.current(), application, http).start()
    gc.freeze()  # what is loaded by now need not be searched for garbage with every page
    uncompiled = templates.list_templates()
    while True:
        await asyncio.sleep(PULSE_SECONDS)
        await site.take_pulse()
        if uncompiled:  # now, and one at a time, so that no first visitor waits for them
            templates.get_template(uncompiled.pop())


def _application(site: Site) -> BokehTornado:
    views: list[type[Page]] = [OverviewPage, BeamPage, TrendsPage, DiagnosisPage, BaselinePage, EventsPage]
    views += [DemoPage] * site.demo
    home = DemoPage if site.demo else BeamPage if len(site.config.beams) == 1 else OverviewPage
    pages = {f"/{view.view}": view for view in views} | {"/": home}
    others = [
        ("/healthz", routes.Health, {"site": site}),
        ("/metrics", routes.Metrics, {"site": site}),
        ("/api/beams", routes.Beams, {"site": site}),
        ("/report", routes.Report, {"site": site}),
        ("/trends.csv", routes.TrendsFile, {"site": site}),
        ("/assets/(.*)", StaticFileHandler, {"path": STATIC}),
    ]
    application = BokehTornado(
        {path: Application(FunctionHandler(partial(open_page, view, site))) for path, view in pages.items()},
        extra_patterns=others,
        extra_websocket_origins=["*"],  # the gate has judged the origin
        sign_sessions=True,
        secret_key=secrets.token_hex(32).encode(),
        include_headers=[],  # else the login would be copied into the page's token
        include_cookies=[],
        use_index=False,
        ico_path="none",
        check_unused_sessions_milliseconds=SWEEP_MILLISECONDS,
        unused_session_lifetime_milliseconds=UNUSED_MILLISECONDS,
        websocket_max_message_size_bytes=LARGEST_MESSAGE_BYTES,
        websocket_ping_interval=PING_SECONDS,
    )
    for path, context in application.applications.items():  # these go before Bokeh's own
        wiring = {"application_context": context, "bokeh_websocket_path": f"{path.rstrip('/')}/ws"}
        application.add_handlers(".*", [(path, HeadFirst, wiring)])
    return application

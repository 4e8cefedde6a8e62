"""Every request passes here first, so that no route can be left unguarded."""

import asyncio
import base64
import binascii
import hmac
import ipaddress
import secrets
import socket
from collections.abc import Awaitable
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

from tornado.httputil import HTTPHeaders, HTTPMessageDelegate, HTTPServerRequest
from tornado.routing import Router
from tornado.web import Application, OutputTransform, RequestHandler

from dashboards.web.throttle import LONGEST_WAIT_SECONDS, Throttle
from monitor.config.service import ServiceConfig

OPEN_PATH = "/healthz"  # a supervisor's probe has no login, and is told no more than yes or no
HEADERS = {
    # The browser itself keeps every request on this server. Bokeh needs inline and evaluated script.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Server": "Beamwatch",
}

Refusal = tuple[HTTPStatus, str]
TOO_MANY_GUESSES = HTTPStatus.TOO_MANY_REQUESTS, "Too many wrong passwords came from here. Try again shortly."


class Gate(Router):
    def __init__(
        self, application: Application, service: ServiceConfig, login: tuple[str, str] | None
    ) -> None:
        self._application = application
        self._login = login and ":".join(login).encode()
        self._proxies = {name.lower() for name in service.host_names}
        machine = socket.gethostname().lower()
        self._names = {
            "localhost",
            service.host.lower(),
            machine,
            f"{machine}.local",
            *map(_host_name, self._proxies),
        }
        # Safari sends no HTTP login with a websocket, so a page that passed hands it a ticket for that alone.
        self._ticket_name, self._ticket = f"beamwatch-{service.port}", secrets.token_urlsafe(32)
        self._throttle = Throttle()
        application.add_transform(self._stamp())

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> HTTPMessageDelegate | None:
        wait = self._wait_seconds(request)
        if wait is None:
            del request.headers["Authorization"]  # so that the answer is the same, right or wrong
        if refusal := TOO_MANY_GUESSES if wait is None else self._refusal(request):
            handler = self._application.get_handler_delegate(request, Refuse, {"refusal": refusal})
        else:
            handler = self._application.find_handler(request, **options)
        return _Delayed(handler, wait) if wait else handler

    def is_logged_in(self, request: HTTPServerRequest) -> bool:
        return not self._login or hmac.compare_digest(_offered_login(request), self._login)

    def _wait_seconds(self, request: HTTPServerRequest) -> float | None:
        """A browser with a ticket has logged in already, and is not slowed by others at its address."""
        login = _offered_login(request)
        if not self._login or not login or self._has_ticket(request):
            return 0.0
        return self._throttle.wait_seconds(request.remote_ip or "", login, self.is_logged_in(request))

    def _refusal(self, request: HTTPServerRequest) -> Refusal | None:
        is_socket = (request.path or "").endswith("/ws")
        if not self._login and not self._is_our_name(_host_name(request.host)):
            # Another site could point its own name at this address, and so be of the same origin.
            return HTTPStatus.FORBIDDEN, "Unknown host name. Add it to host_names under [service]."
        if self._is_from_another_site(request, is_socket):
            return HTTPStatus.FORBIDDEN, "Pages on other sites may link to this one, but not use it."
        if not (
            self.is_logged_in(request)
            or request.path == OPEN_PATH
            or (is_socket and self._has_ticket(request))
        ):
            return HTTPStatus.UNAUTHORIZED, "Log in with the username and password set under [service]."
        if (request.path or "").endswith("/autoload.js"):  # Bokeh's means of embedding a page in another site
            return HTTPStatus.NOT_FOUND, "Not found."
        return None

    def _is_our_name(self, name: str) -> bool:
        with suppress(ValueError):
            return bool(ipaddress.ip_address(name))
        return name in self._names

    def _is_from_another_site(self, request: HTTPServerRequest, is_socket: bool) -> bool:
        headers = request.headers
        if (origin := headers.get("Origin")) is not None:
            host = origin.partition("://")[2].lower()
            return not (host == request.host.lower() or host in self._proxies)
        is_link = headers.get("Sec-Fetch-Dest") == "document" and request.method == "GET"
        return is_socket or (headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not is_link)

    def _has_ticket(self, request: HTTPServerRequest) -> bool:
        cookie = request.cookies.get(self._ticket_name)
        return cookie is not None and hmac.compare_digest(cookie.value.encode(), self._ticket.encode())

    def _stamp(self) -> type[OutputTransform]:
        gate = self

        class Stamp(OutputTransform):
            def __init__(self, request: HTTPServerRequest) -> None:
                self.has_earned_ticket = gate._login and gate.is_logged_in(request)

            def transform_first_chunk(
                self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
            ) -> tuple[int, HTTPHeaders, bytes]:
                headers.update(HEADERS)
                if self.has_earned_ticket and headers.get("Content-Type", "").startswith("text/html"):
                    headers.add(
                        "Set-Cookie", f"{gate._ticket_name}={gate._ticket}; HttpOnly; SameSite=Strict; Path=/"
                    )
                return status_code, headers, chunk

        return Stamp


class _Delayed(HTTPMessageDelegate):
    def __init__(self, handler: HTTPMessageDelegate, seconds: float) -> None:
        self._handler, self._seconds = handler, seconds

    async def headers_received(self, start_line: Any, headers: HTTPHeaders) -> None:
        await asyncio.sleep(self._seconds)
        if started := self._handler.headers_received(start_line, headers):
            await started

    def data_received(self, chunk: bytes) -> Awaitable[None] | None:
        return self._handler.data_received(chunk)

    def finish(self) -> None:
        self._handler.finish()

    def on_connection_close(self) -> None:
        self._handler.on_connection_close()


class Refuse(RequestHandler):
    def initialize(self, refusal: Refusal) -> None:
        self._refusal = refusal

    def prepare(self) -> None:
        status, reason = self._refusal
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        if status == HTTPStatus.UNAUTHORIZED:
            self.set_header("WWW-Authenticate", 'Basic realm="Beamwatch", charset="UTF-8"')
        if status == HTTPStatus.TOO_MANY_REQUESTS:
            self.set_header("Retry-After", round(LONGEST_WAIT_SECONDS))
        self.finish(reason + "\n")


def _offered_login(request: HTTPServerRequest) -> bytes:
    """As USER:PASSWORD; empty where there is none."""
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    with suppress(binascii.Error, ValueError):
        return base64.b64decode(encoded) if scheme.lower() == "basic" else b""
    return b""


def _host_name(host: str) -> str:
    """Without its port."""
    with suppress(ValueError):
        return urlsplit(f"//{host}").hostname or ""
    return ""

"""The ways of telling someone. Their addresses may hold tokens, so no message here repeats one."""

import asyncio
import base64
import hashlib
import logging
import urllib.error
import urllib.request
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from http.client import HTTPException
from urllib.parse import unquote, urlsplit

from monitor.config.service import NotifyConfig
from monitor.store.events import Notice
from monitor.store.packing import to_json
from sensors.errors import InputError
from sensors.secret import reveal
from sensors.transports.address import Address
from sensors.transports.broker import connection
from sensors.transports.credentials import Credentials
from sensors.transports.mqtt import topic_level

TIMEOUT_SECONDS = 10.0
MESSAGE_REFUSED = (400, 413, 422)  # HTTP statuses that blame this one message


class UndeliveredError(Exception):
    def __init__(self, why: str, is_final: bool = False) -> None:
        super().__init__(why)
        self.is_final = is_final


@dataclass(frozen=True)
class Receiver:
    name: str  # its place in the outbox
    send: Callable[[Notice], Awaitable[None]]


def receivers(notify: NotifyConfig) -> list[Receiver]:
    urls = dict.fromkeys(map(reveal, notify.apprise))
    chosen = [_apprise(number, url) for number, url in enumerate(urls, start=1)]
    if notify.webhook:
        request = _request(reveal(notify.webhook))
        chosen.append(Receiver("webhook", lambda notice: asyncio.to_thread(_post, request, notice)))
    if notify.mqtt:
        reveal(notify.credentials.password or "")  # to fail now, and not at the first alarm
        chosen.append(Receiver("mqtt", partial(_retain, Address.parse(notify.mqtt), notify.credentials)))
    return chosen


def _request(url: str) -> urllib.request.Request:
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError
    except ValueError:
        raise InputError(
            "[service.notify] webhook is not understood. Give an http:// or https:// URL"
        ) from None
    login, _, host = parts.netloc.rpartition("@")
    headers = {"Content-Type": "application/json"}
    if login:
        headers["Authorization"] = "Basic " + base64.b64encode(unquote(login).encode()).decode()
    return urllib.request.Request(parts._replace(netloc=host).geturl(), headers=headers, method="POST")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow one without the notice, and call that a success."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _post(request: urllib.request.Request, notice: Notice) -> None:
    try:
        urllib.request.build_opener(_NoRedirects).open(
            request, to_json(notice).encode(), TIMEOUT_SECONDS
        ).close()
    except urllib.error.HTTPError as error:
        error.close()
        raise UndeliveredError(f"it answered {error.code}", error.code in MESSAGE_REFUSED) from None
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        raise UndeliveredError(getattr(cause, "strerror", None) or type(cause).__name__) from None


async def _retain(address: Address, credentials: Credentials, notice: Notice) -> None:
    try:
        async with connection(address, credentials) as broker:
            await broker.publish(
                f"{address.topic}/{topic_level(notice.beam)}", to_json(notice).encode(), retain=True
            )
    except InputError as error:
        raise UndeliveredError(str(error)) from None


def _apprise(number: int, url: str) -> Receiver:
    def tell(notice: Notice) -> None:
        title = f"Beamwatch: {notice.beam} is {notice.state} ({notice.kind})"
        if not service.notify(notice.text, " ".join(title.split()), body_format=apprise.NotifyFormat.TEXT):
            raise UndeliveredError("apprise could not send it. Try the URL with `apprise -vv -b test URL`")

    try:
        import apprise
    except ImportError:
        raise InputError("[service.notify] apprise needs its library. Install beamwatch[notify]") from None
    logging.getLogger("apprise").disabled = True  # it logs URLs
    service = apprise.Apprise()
    if not service.add(url):
        raise InputError(f"[service.notify] apprise does not understand URL number {number}. See its manual")
    name = f"apprise-{urlsplit(url).scheme}-{hashlib.sha256(url.encode()).hexdigest()[:6]}"
    return Receiver(name, lambda notice: asyncio.to_thread(tell, notice))

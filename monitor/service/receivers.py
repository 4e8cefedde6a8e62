"""The ways of telling someone. Their addresses may hold tokens, so no message here repeats one."""

import asyncio
import base64
import hashlib
import logging
import re
import urllib.error
import urllib.request
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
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
from sensors.transports.tls import client_context, why_untrusted

log = logging.getLogger(__name__)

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
        post = partial(_post, *_url_and_headers(reveal(notify.webhook)))
        chosen.append(Receiver("webhook", lambda notice: asyncio.to_thread(post, notice)))
    if notify.mqtt:
        reveal(notify.credentials.password or "")  # to fail now, and not at the first alarm
        chosen.append(Receiver("mqtt", partial(_retain, Address.parse(notify.mqtt), notify.credentials)))
    return chosen


def _url_and_headers(url: str) -> tuple[str, dict[str, str]]:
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
    return parts._replace(netloc=host).geturl(), headers


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow one without the notice, and call that a success."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _post(url: str, headers: dict[str, str], notice: Notice) -> None:
    # Both anew each time. urllib points a request at its proxy, and if it is used again sends it in clear.
    request = urllib.request.Request(url, to_json(notice).encode(), headers)
    context = client_context() if request.type == "https" else None
    opener = urllib.request.build_opener(_NoRedirects, urllib.request.HTTPSHandler(context=context))
    try:
        opener.open(request, timeout=TIMEOUT_SECONDS).close()
    except urllib.error.HTTPError as error:
        error.close()
        raise UndeliveredError(f"it answered {error.code}", error.code in MESSAGE_REFUSED) from None
    except (OSError, HTTPException, ValueError) as error:
        raise UndeliveredError(_why_not_posted(error)) from None


def _why_not_posted(error: Exception) -> str:
    if why := why_untrusted(error, "Name the certificate of its authority in the variable SSL_CERT_FILE"):
        return f"its certificate {why}"
    cause = getattr(error, "reason", error)
    if refused := re.match(r"Tunnel connection failed: (\d+)", str(cause)):
        return f"the proxy answered {refused[1]}"
    return getattr(cause, "strerror", None) or type(cause).__name__


async def _retain(address: Address, credentials: Credentials, notice: Notice) -> None:
    topic = f"{address.topic}/{topic_level(notice.beam)}"
    try:
        async with connection(address, credentials) as broker:
            payload, room = to_json(notice).encode(), broker.largest_payload(topic)
            if len(payload) > room:  # an alarm without its figures is better than none
                payload = to_json(replace(notice, diagnosis=None)).encode()
                log.warning("Notice %d is too large for the broker, and loses its diagnosis.", notice.id)
            if len(payload) > room:
                why = f"the broker takes packets of at most {broker.terms.packet_bytes} bytes"
                raise UndeliveredError(why, is_final=True)
            if not broker.terms.retains:
                log.warning(
                    "The broker retains nothing, so only present subscribers get notice %d.", notice.id
                )
            await broker.publish(topic, payload, retain=True)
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

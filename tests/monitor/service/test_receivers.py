"""Each way of telling someone, without a monitor."""

import asyncio
import json
import select
import socket
import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from benchmarks.service.rig import Broker
from monitor.config.service import NotifyConfig
from monitor.service.receivers import UndeliveredError, receivers
from monitor.store.events import Notice
from sensors.transports.address import Address
from sensors.transports.broker import connection
from sensors.transports.credentials import ANONYMOUS
from tests.sensors.certificates import home_made
from tests.support import program


def notice(number, diagnosis=None):
    return Notice(1, number, 0.0, "lab", "alarm", "changed", "It has changed.", diagnosis)


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.seen.append(
            (self.path, json.loads(self.rfile.read(int(self.headers["Content-Length"])))["id"])
        )
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        """Quietly."""


class Tunnel(socketserver.BaseRequestHandler):
    """A proxy that leads only to the test's own webhook, and keeps all that the sender shows it."""

    def handle(self):
        self.server.seen.append(self.request.recv(65536))
        with socket.create_connection(self.server.target) as far, suppress(OSError):
            self.request.sendall(b"HTTP/1.0 200 OK\r\n\r\n")
            while ready := select.select([self.request, far], [], [], 60)[0]:
                if not (data := ready[0].recv(65536)):
                    return
                self.server.seen.append(data)
                (self.request if ready[0] is far else far).sendall(data)


@contextmanager
def serving(handler, context=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.seen = []
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def test_behind_a_proxy_every_notice_arrives_and_the_proxy_can_read_none(tmp_path, monkeypatch):
    authority, certificate, key = home_made(tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with serving(Hook, context) as hook, serving(Tunnel) as proxy:
        proxy.target = hook.server_address
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{proxy.server_port}")
        monkeypatch.setenv("no_proxy", "")
        (webhook,) = receivers(NotifyConfig(webhook=f"https://localhost:{hook.server_port}/in?token=sesame"))
        with pytest.raises(UndeliveredError, match="SSL_CERT_FILE"):
            asyncio.run(webhook.send(notice(0)))
        monkeypatch.setenv("SSL_CERT_FILE", authority)
        for number in range(5):
            asyncio.run(webhook.send(notice(number)))
    assert hook.seen == [("/in?token=sesame", number) for number in range(5)]
    assert sum(data.startswith(b"CONNECT localhost:") for data in proxy.seen) == 6
    assert b"sesame" not in b"".join(proxy.seen)


@pytest.mark.parametrize("limit", ["max_qos 0", "retain_available false", "max_packet_size 300"])
def test_a_notice_gets_through_a_broker_with_limits(tmp_path, limit):
    async def tell(address):
        async with connection(Address.parse(address), ANONYMOUS) as reader:
            await reader.subscribe("state/lab")
            await receivers(NotifyConfig(mqtt=address))[0].send(notice(7, {"reason": "long " * 100}))
            return json.loads((await reader.receive(60)).payload)

    program("mosquitto")
    with Broker(tmp_path, f"allow_anonymous true\n{limit}\n") as broker:
        told = asyncio.run(tell(f"mqtt://127.0.0.1:{broker.port}/state"))
    assert (told["id"], told["diagnosis"] is None) == (7, "packet" in limit)

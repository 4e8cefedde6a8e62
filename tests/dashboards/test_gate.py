"""The gate alone, on a real socket, before an application of one route."""

import asyncio
import base64
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from tornado.httpserver import HTTPServer
from tornado.web import Application, RequestHandler

from dashboards.web import throttle
from dashboards.web.gate import Gate
from monitor.config.service import ServiceConfig
from tests.dashboards.stand import fetch
from tests.sensors.listener import in_thread
from tests.support import free_port


class Hello(RequestHandler):
    def get(self):
        self.finish("hello")


@pytest.fixture
def log_in():
    async def serve(ready):
        server = HTTPServer(Gate(Application([("/.*", Hello)]), ServiceConfig(), ("me", "sesame")))
        server.listen(port, "127.0.0.1")
        ready.set_result(None)
        try:
            await asyncio.Event().wait()
        finally:
            server.stop()

    def ask(password, path="/", **headers):
        login = "Basic " + base64.b64encode(f"me:{password}".encode()).decode()
        return fetch(f"http://127.0.0.1:{port}", path, Authorization=login, **headers)

    port = free_port()
    with in_thread(serve):
        yield ask


@pytest.mark.parametrize("path", ["/", "/healthz"])
def test_after_a_few_wrong_passwords_each_try_waits_its_turn_even_the_right_one(log_in, monkeypatch, path):
    monkeypatch.setattr(throttle, "TURN_SECONDS", 0.1)
    for number in range(throttle.FREE_GUESSES):
        log_in(number, path)
    began = time.monotonic()
    with ThreadPoolExecutor(4) as threads:
        statuses = [answer[0] for answer in threads.map(log_in, ["a", "b", "c", "sesame"])]
    assert statuses == [401, 401, 401, 200]
    assert time.monotonic() - began >= 0.399


def test_a_full_queue_tells_nothing_but_spares_a_browser_that_has_logged_in(log_in, monkeypatch):
    monkeypatch.setattr(throttle, "LONGEST_WAIT_SECONDS", 0)
    ticket = log_in("sesame")[1]["Set-Cookie"].partition(";")[0]
    assert {log_in("last month's")[0] for _ in range(20)} == {401}
    assert log_in("sesame")[0] == 200
    for number in range(throttle.FREE_GUESSES):
        log_in(number)
    (status, headers, text), wrong = log_in("sesame"), log_in("barley")
    assert (status, text, headers["Set-Cookie"]) == (429, wrong[2], None)
    assert log_in("sesame", Cookie=ticket)[0] == 200


def test_only_the_guessers_own_network_is_slowed_and_not_for_ever(monkeypatch):
    slow = throttle.Throttle()
    for number in range(throttle.FREE_GUESSES):
        slow.wait_seconds(f"2001:db8::{number}", bytes(number), is_right=False)
    assert slow.wait_seconds("2001:db8::ff", b"right", is_right=True) == throttle.TURN_SECONDS
    assert slow.wait_seconds("2001:db8:1::1", b"right", is_right=True) == 0
    monkeypatch.setattr(throttle, "FORGET_SECONDS", -1)
    assert slow.wait_seconds("2001:db8::ff", b"right", is_right=True) == 0

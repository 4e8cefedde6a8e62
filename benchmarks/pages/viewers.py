"""Viewers as the server meets them. They draw nothing, since real ones do that on machines of their own."""

import asyncio
import json
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import WebSocketClientConnection, websocket_connect

PATIENCE_SECONDS = 120
PULL_DOCUMENT = (json.dumps({"msgid": "1", "msgtype": "PULL-DOC-REQ"}), "{}", "{}")


@contextmanager
def viewers(port: int, count: int) -> Iterator[list[int]]:
    """So many open pages of the first beam. Yields how many messages each has had, kept current."""
    heard, ready, done = [0] * count, threading.Event(), threading.Event()

    async def watch() -> None:
        sockets = [await _open(port, heard, number) for number in range(count)]
        ready.set()
        await asyncio.to_thread(done.wait)
        for socket in sockets:
            socket.close()
        await asyncio.sleep(0.5)

    thread = threading.Thread(target=lambda: asyncio.run(watch()))
    thread.start()
    try:
        if not ready.wait(PATIENCE_SECONDS):
            raise TimeoutError("the viewers could not connect")
        yield heard
    finally:
        done.set()
        thread.join()


async def _open(port: int, heard: list[int], number: int) -> WebSocketClientConnection:
    def note(_: object) -> None:
        heard[number] += 1

    home = f"http://127.0.0.1:{port}"
    page = await AsyncHTTPClient().fetch(f"{home}/beam", request_timeout=PATIENCE_SECONDS)
    (token,) = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())
    request = HTTPRequest(f"ws://127.0.0.1:{port}/beam/ws", headers={"Origin": home})
    socket = await websocket_connect(request, on_message_callback=note, subprotocols=["bokeh", token])
    while not heard[number]:  # the server's greeting
        await asyncio.sleep(0.01)
    for part in PULL_DOCUMENT:
        await socket.write_message(part)
    return socket

"""A stand-in for the monitor on a real socket: it answers every frame, and keeps them."""

import json
import threading
from contextlib import contextmanager

import numpy as np
import zmq

from sensors.frame import decode


@contextmanager
def collector():
    """Its source, and the list of frames so far."""

    def answer():
        while not stop.is_set():
            if socket.poll(20):
                peer, payload = socket.recv_multipart()
                frames.append(frame := decode(payload))
                reply = {"beam": frame.beam, "stream": frame.stream, "index": frame.index}
                socket.send_multipart([peer, json.dumps(reply).encode()])

    frames, stop = [], threading.Event()
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.linger = 0
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        thread = threading.Thread(target=answer, daemon=True)
        thread.start()
        try:
            yield f"zmq://127.0.0.1:{port}", frames
        finally:
            stop.set()
            thread.join(60)


def by_index(frames):
    """The indices that the frames cover, each once, and their rows."""
    rows = {frame.index + n: row for frame in list(frames) for n, row in enumerate(frame.samples)}
    return np.array(sorted(rows)), np.array([rows[index] for index in sorted(rows)])


def write_config(folder, source, rate=200, extra=""):
    path = folder / "config.toml"
    path.write_text(
        f'[[beam]]\nname = "lab"\nlength = 1.4\nflexural_rigidity = 131.25\nmass_per_length = 2.3\n'
        f'sensors = [0.7, 1.4]\nsample_rate = {rate}\nsource = "{source}"\n{extra}'
    )
    return path

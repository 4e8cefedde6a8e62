"""ZeroMQ: the monitor binds a ROUTER, and a publisher connects a DEALER and is answered frame by frame."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from functools import partial

import zmq
import zmq.asyncio
from zmq.auth.thread import ThreadAuthenticator

from sensors.errors import InputError
from sensors.frame import MAX_BYTES, Frame, FrameError
from sensors.transports import curve
from sensors.transports.address import Address, is_loopback
from sensors.transports.answer import Answer, decode_answer, encode_answer
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import Delivery, Source, frame_or_error
from sensors.transports.link import Link

MAX_MESSAGE_BYTES = 8 * MAX_BYTES  # up to this an oversized frame is answered; beyond it the peer is cut off
QUEUED_MESSAGES = 16  # from one peer; with the above, this bounds what a peer can make us hold
QUEUED_ANSWERS = 100_000  # for a peer that sends everything before it reads
HEARTBEAT_MS = 5000
HEARTBEAT_TIMEOUT_MS = 30_000


@contextmanager
def open_socket(kind: int, address: Address) -> Iterator[zmq.asyncio.Socket]:
    """A socket that closes at once, and notices a peer that has vanished."""
    with zmq.asyncio.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        socket.ipv6 = ":" in address.host
        socket.maxmsgsize = MAX_MESSAGE_BYTES
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 30, 10
        yield socket


@asynccontextmanager
async def listen(source: Source) -> AsyncIterator[AsyncIterator[Delivery]]:
    address, keys = source.address, source.credentials.keys
    if not (keys or source.credentials.allow_anonymous or is_loopback(address.host)):
        raise InputError(
            f"{address} is open to other machines, and has no keys. Run `beamwatch keygen` and give the beam "
            'credentials = { keys = "keys" }; or, on a network that you trust, { allow_anonymous = true }'
        )
    with open_socket(zmq.ROUTER, address) as socket, ExitStack() as stack:
        socket.rcvhwm, socket.sndhwm = QUEUED_MESSAGES, QUEUED_ANSWERS
        if keys:
            curve.secure_monitor(socket, keys)
            guard = ThreadAuthenticator(zmq.Context.shadow(socket.context.underlying))
            guard.start()
            stack.callback(guard.stop)
            guard.configure_curve_callback(credentials_provider=curve.AllowedKeys(keys))
        try:
            socket.bind(address.endpoint)
        except zmq.ZMQError as error:
            raise InputError(
                f"cannot listen for frames on {address}: {zmq.strerror(error.errno or 0)}. "
                "Stop what uses that port, or give `source` a free port at an IP address of this machine"
            ) from None
        yield _deliveries(socket)


async def _deliveries(socket: zmq.asyncio.Socket) -> AsyncIterator[Delivery]:
    async def answer(envelope: list[bytes], frame: Frame | FrameError, refusal: FrameError | None) -> None:
        if not socket.closed:
            await socket.send_multipart([*envelope, encode_answer(frame, refusal)])

    while True:
        peer, *parts = await socket.recv_multipart()
        envelope = [peer, b""] if len(parts) > 1 and not parts[0] else [peer]  # as REQ sockets send
        frame = frame_or_error(parts[-1])
        del parts
        yield Delivery(frame, partial(answer, envelope, frame))
        await asyncio.sleep(0)  # receiving never yields to the loop while there is a backlog


@asynccontextmanager
async def connect(address: Address, credentials: Credentials, beam: str, stream: str) -> AsyncIterator[Link]:
    async def send(payload: bytes) -> None:
        with suppress(zmq.Again):
            await socket.send(payload)

    async def answers() -> AsyncIterator[Answer]:
        while True:
            yield decode_answer(await socket.recv())

    with open_socket(zmq.DEALER, address) as socket:
        socket.immediate, socket.sndtimeo = True, 1000  # nothing piles up for a monitor that is not there
        socket.heartbeat_ivl, socket.heartbeat_timeout = HEARTBEAT_MS, HEARTBEAT_TIMEOUT_MS
        if credentials.keys:
            curve.secure_publisher(socket, credentials.keys, credentials.key_name)
        try:
            socket.connect(address.endpoint.replace("//*:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {address}: {error}. Check the host's name") from None
        yield Link(send, answers())

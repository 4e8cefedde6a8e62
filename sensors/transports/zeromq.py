"""ZeroMQ: the monitor binds a ROUTER, and a publisher connects a DEALER and is answered frame by frame."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from functools import partial

import zmq
from zmq.auth.thread import ThreadAuthenticator

from sensors.errors import InputError
from sensors.frame import Frame, FrameError
from sensors.transports import curve
from sensors.transports.address import Address, is_loopback
from sensors.transports.answer import Answer, decode_answer, encode_answer
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import Delivery, Source, frame_or_error, unanswered
from sensors.transports.link import Link
from sensors.transports.zeromq_peers import QUEUED_MESSAGES, Peers
from sensors.transports.zeromq_socket import Mailbox, open_socket

QUEUED_ANSWERS = 100_000  # for a peer that sends everything before it reads
HEARTBEAT_MS = 5000
HEARTBEAT_TIMEOUT_MS = 30_000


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
            guard = ThreadAuthenticator(socket.context)
            guard.start()
            stack.callback(guard.stop)
            guard.configure_curve_callback(credentials_provider=curve.AllowedKeys(keys))
        mailbox = Mailbox(socket)
        stack.enter_context(Peers(socket, mailbox))
        try:
            socket.bind(address.endpoint)
        except zmq.ZMQError as error:
            raise InputError(
                f"cannot listen for frames on {address}: {zmq.strerror(error.errno or 0)}. "
                "Stop what uses that port, or give `source` a free port at an IP address of this machine"
            ) from None
        yield _deliveries(mailbox)


async def _deliveries(mailbox: Mailbox) -> AsyncIterator[Delivery]:
    async def answer(envelope: list[bytes], frame: Frame | FrameError, refusal: FrameError | None) -> None:
        mailbox.send_now(*envelope, encode_answer(frame, refusal))

    while True:
        try:
            parts = await mailbox.receive()
        except FrameError as error:
            yield Delivery(error.with_traceback(None), unanswered)
            continue
        envelope = parts[:2] if len(parts) > 2 and not parts[1] else parts[:1]  # as REQ sockets send
        frame = frame_or_error(parts[-1])
        del parts
        yield Delivery(frame, partial(answer, envelope, frame))


@asynccontextmanager
async def connect(address: Address, credentials: Credentials, beam: str, stream: str) -> AsyncIterator[Link]:
    async def answers() -> AsyncIterator[Answer]:
        while True:
            yield decode_answer((await mailbox.receive())[-1])

    with open_socket(zmq.DEALER, address) as socket:
        socket.immediate = True  # nothing piles up for a monitor that is not there
        socket.heartbeat_ivl, socket.heartbeat_timeout = HEARTBEAT_MS, HEARTBEAT_TIMEOUT_MS
        if credentials.keys:
            curve.secure_publisher(socket, credentials.keys, credentials.key_name)
        try:
            socket.connect(address.endpoint.replace("//*:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {address}: {error}. Check the host's name") from None
        mailbox = Mailbox(socket)
        yield Link(mailbox.send, answers())

"""A connection to an MQTT 5 broker, on which a message is acknowledged only when its receiver says so."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, cast

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from sensors.errors import InputError
from sensors.secret import reveal
from sensors.transports.address import Address
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import MESSAGES_A_TURN, UnreachableError

NEVER_EXPIRES = 2**32 - 1
# A broker drops what overflows its own short queue, so we let it hand over all that the protocol allows.
MAX_UNACKNOWLEDGED = 2**16 - 1
MAX_QUEUED_BYTES = 64 * 2**20
MESSAGE_OVERHEAD_BYTES = 500
KEEPALIVE_SECONDS = 30
NO_SUBSCRIBERS = 16
LOGIN_REFUSED = (134, 135)  # bad user name or password; not authorized

# What the libraries would log comes to us as an error as well.
_unheard = logging.Logger("mqtt", logging.CRITICAL)


class Connection:
    def __init__(self, client: aiomqtt.Client, address: Address) -> None:
        self._client, self._address = client, address
        # aiomqtt acknowledges on receipt and has no switch for it; the paho client inside it has.
        self._paho = client._client
        self._paho.manual_ack_set(True)
        self._paho.on_socket_register_write = self._write_soon
        self._paho.on_publish = self._note_receipt
        self._receipt: ReasonCode | None = None
        self._loop = asyncio.get_running_loop()

    async def __aenter__(self) -> None:
        """aiomqtt would leave the socket open if it were cancelled, or gave up, while it connects."""
        entering = asyncio.create_task(self._client.__aenter__())
        try:
            await asyncio.shield(entering)
        except BaseException:
            entering.add_done_callback(self._hang_up)
            raise

    async def __aexit__(self, *outcome: Any) -> None:
        await self._client.__aexit__(*outcome)

    async def subscribe(self, topic: str) -> None:
        codes = await self._client.subscribe(topic, options=SubscribeOptions(qos=1, noLocal=True))
        if any(getattr(code, "is_failure", False) for code in codes):
            raise InputError(f"the broker at {self._address.host_and_port} does not let us read {topic}")

    async def messages(self) -> AsyncIterator[aiomqtt.Message]:
        """Each must be passed to `acknowledge`, or the broker sends it again after the next connection."""
        queue = cast(_BoundedQueue, self._client._queue)
        async for message in self._client.messages:
            yield message
            for _ in range(min(queue.qsize(), MESSAGES_A_TURN)):  # aiomqtt would start a task for each
                yield queue.get_nowait()
            if queue.overflowed and queue.empty():
                raise UnreachableError(f"{self._address} sent more than could be held. Asking for it again")

    def acknowledge(self, message: aiomqtt.Message) -> None:
        self._paho.ack(message.mid, message.qos)

    async def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        """Returns once the broker has it: false where it says that nobody subscribes. One at a time."""
        await self._client.publish(topic, payload, qos=1, retain=retain)
        if self._receipt is not None and self._receipt.is_failure:
            raise InputError(
                f"the broker at {self._address.host_and_port} refused a message to {topic}: {self._receipt}. "
                "Check its access list and its limits"
            )
        return self._receipt != NO_SUBSCRIBERS

    async def post(self, topic: str, payload: bytes, qos: int) -> None:
        """Publish without waiting for the broker."""
        self._paho.publish(topic, payload, qos)

    def _hang_up(self, entering: asyncio.Task[Any]) -> None:
        if not entering.cancelled():
            entering.exception()  # which nobody waits for any more
        self._paho.disconnect()

    def _note_receipt(self, paho: Any, data: object, mid: int, receipt: ReasonCode, more: Properties) -> None:
        """aiomqtt takes any receipt for a success."""
        self._receipt = receipt
        self._client._on_publish(paho, data, mid, receipt, more)

    def _write_soon(self, _client: object, _data: object, channel: Any) -> None:
        """Unlike aiomqtt, it watches only a socket that is full, and none that a dying broker has closed."""

        def write() -> None:
            if channel.fileno() >= 0:
                self._paho.loop_write()
            if channel.fileno() >= 0 and self._paho.want_write():
                self._loop.add_writer(channel.fileno(), self._paho.loop_write)

        self._loop.call_soon_threadsafe(write)


class _BoundedQueue(asyncio.Queue[aiomqtt.Message]):
    """Once too full it takes nothing more, so that what the broker must send again has no holes."""

    overflowed = False
    _bytes = 0

    def put_nowait(self, message: aiomqtt.Message) -> None:
        self.overflowed |= self._bytes > MAX_QUEUED_BYTES
        if not self.overflowed:
            self._bytes += len(message.payload) + MESSAGE_OVERHEAD_BYTES
            super().put_nowait(message)

    def get_nowait(self) -> aiomqtt.Message:
        message = super().get_nowait()
        self._bytes -= len(message.payload) + MESSAGE_OVERHEAD_BYTES
        return message


@asynccontextmanager
async def connection(
    address: Address, credentials: Credentials, session: str | None = None
) -> AsyncIterator[Connection]:
    """With a `session`, the broker keeps messages while we are away. A lost broker is an UnreachableError."""
    properties = Properties(PacketTypes.CONNECT)
    properties.ReceiveMaximum = MAX_UNACKNOWLEDGED
    properties.SessionExpiryInterval = NEVER_EXPIRES if session else 0
    client = aiomqtt.Client(
        address.host,
        address.port,
        username=credentials.username,
        password=credentials.password and reveal(credentials.password),
        tls_context=await asyncio.to_thread(_tls, credentials) if address.uses_tls else None,
        identifier=session,
        protocol=aiomqtt.ProtocolVersion.V5,
        clean_start=session is None,
        properties=properties,
        keepalive=KEEPALIVE_SECONDS,
        queue_type=_BoundedQueue,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_unheard,
    )
    opened, connected = Connection(client, address), False
    try:
        async with opened:
            connected = True
            yield opened
    except aiomqtt.MqttError as error:
        raise _explain(error, address, connected) from None


def _tls(credentials: Credentials) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=credentials.ca_file)
    except OSError as error:
        raise InputError(f"ca_file {credentials.ca_file} cannot be used: {error.strerror}") from None


def _explain(error: aiomqtt.MqttError, address: Address, connected: bool) -> InputError:
    where = address.host_and_port
    if connected:
        return UnreachableError(f"the connection to the MQTT broker at {where} was lost")
    if getattr(error, "rc", None) in LOGIN_REFUSED:
        return InputError(
            f"the MQTT broker at {where} refused the login. Check username and password in `credentials`; "
            "without them, mosquitto needs `allow_anonymous true`"
        )
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return InputError(
            f"the certificate of the MQTT broker at {where} is not trusted ({error}). "
            "Name its authority as ca_file in `credentials`, and use the host name that it was made for"
        )
    return UnreachableError(
        f"no MQTT broker answers at {where} ({error}). "
        "Start one with `mosquitto -c FILE` (docs/frames.md has a file), or correct the address"
    )

"""A connection to an MQTT 5 broker, on which a message is acknowledged only when its receiver says so."""

import asyncio
import itertools
import logging
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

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
from sensors.transports.mqtt_packets import LARGEST_HEADER, Message, message_packet, receipt_packet
from sensors.transports.mqtt_socket import SharedSocket, Terms
from sensors.transports.tls import client_context, why_untrusted

NEVER_EXPIRES = 2**32 - 1
# A broker drops what overflows its own short queue, so we let it hand over all that the protocol allows.
MAX_UNACKNOWLEDGED = 2**16 - 1
KEEPALIVE_SECONDS = 30
RECEIPT_SECONDS = 10.0
# Reason codes
NO_SUBSCRIBERS, FIRST_FAILURE, OTHER_VERSION = 16, 128, 132
LOGIN_REFUSED = (134, 135)  # bad user name or password; not authorized

# What the libraries would log comes to us as an error as well.
_unheard = logging.Logger("mqtt", logging.CRITICAL)


class Connection:
    def __init__(self, client: aiomqtt.Client, address: Address) -> None:
        self._client, self._where, self._socket = client, address.host_and_port, SharedSocket(client)
        self.unacknowledged = 0  # of the messages that were received
        self._taken = self._receipt = 0
        self._numbers = itertools.count()
        self._in_flight: dict[int, str] = {}  # the topics of our messages that have no receipt yet

    async def __aenter__(self) -> None:
        """aiomqtt would leave the socket open if it were cancelled, or gave up, while it connects."""
        entering = asyncio.create_task(self._client.__aenter__())
        try:
            await asyncio.shield(entering)
        except BaseException:
            entering.add_done_callback(self._hang_up)
            raise

    async def __aexit__(self, *outcome: Any) -> None:
        self._socket.flush()
        await self._client.__aexit__(*outcome)

    @property
    def terms(self) -> Terms:
        return self._socket.terms

    def largest_payload(self, topic: str) -> int:
        return self.terms.packet_bytes - LARGEST_HEADER - len(topic.encode())

    async def subscribe(self, topic: str) -> None:
        options = SubscribeOptions(qos=self.terms.qos, noLocal=True)
        for code in await self._client.subscribe(topic, options=options):
            if getattr(code, "is_failure", False):
                raise InputError(f"the broker at {self._where} does not let us read {topic}: {code}")

    async def unsubscribe(self, topic: str) -> None:
        await self._client.unsubscribe(topic)

    async def receive(self, seconds: float | None = None) -> Message | None:
        """None where none came in time. Unless acknowledged, it comes again after the next connection."""
        shared = self._socket
        self._taken += 1
        if self._taken % MESSAGES_A_TURN == 0:
            await asyncio.sleep(0)
        if not shared.inbox and not await self._until(lambda: shared.inbox or shared.has_overflowed, seconds):
            return None
        if not shared.inbox:
            raise UnreachableError(f"the broker at {self._where} sent more than could be held")
        self.unacknowledged += 1
        return shared.take()

    def acknowledge(self, number: int) -> None:
        self.unacknowledged -= 1
        if number:
            self._socket.write(receipt_packet(number))

    def tell(self, topic: str, payload: bytes) -> None:
        """Publish at QoS 0, unless the broker would hang up at its size."""
        packet = message_packet(topic, payload)
        if len(packet) <= self._socket.terms.packet_bytes:
            self._socket.write(packet)

    async def post(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Publish without waiting for the receipt. A refusal is raised by whatever waits next."""
        if len(payload) > self.largest_payload(topic):
            raise InputError(
                f"the broker at {self._where} takes packets of at most {self.terms.packet_bytes} bytes, and "
                f"a message to {topic} has {len(payload)}. Raise its limit (in mosquitto, max_packet_size)"
            )
        number = 0
        if self.terms.qos:
            await self._await_receipts(self.terms.in_flight - 1)
            number = next(self._numbers) % MAX_UNACKNOWLEDGED + 1
            self._in_flight[number] = topic
        self._socket.write(message_packet(topic, payload, number, retain and self.terms.retains))

    async def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        """Returns once the broker has it: false where it says that nobody subscribes. One at a time."""
        await self.post(topic, payload, retain)
        await self._await_receipts(0)
        return self._receipt != NO_SUBSCRIBERS

    async def _await_receipts(self, most_left: int) -> None:
        if not await self._until(lambda: len(self._in_flight) <= most_left, RECEIPT_SECONDS):
            raise UnreachableError(f"the MQTT broker at {self._where} has stopped answering")

    async def _until(self, condition: Callable[[], object], seconds: float | None) -> bool:
        shared = self._socket
        if condition():
            return True
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not condition():
                    if shared.receipts:
                        self._read_receipts()
                    elif shared.is_lost:
                        raise self.loss()
                    else:
                        shared.changed.clear()
                        await shared.changed.wait()
        return bool(condition())

    def _read_receipts(self) -> None:
        receipts, self._socket.receipts = self._socket.receipts, {}
        for number, code in receipts.items():
            topic, self._receipt = self._in_flight.pop(number, ""), code
            if code >= FIRST_FAILURE:
                raise UnreachableError(
                    f"the broker at {self._where} refused a message to {topic}: {_reason(code)}. "
                    "Check its access list and its limits"
                )

    def loss(self) -> UnreachableError:
        if (code := self._socket.farewell) is None:
            return UnreachableError(f"the connection to the MQTT broker at {self._where} was lost")
        return UnreachableError(f"the MQTT broker at {self._where} hung up, and said: {_reason(code)}")

    def _hang_up(self, entering: asyncio.Task[Any]) -> None:
        if not entering.cancelled():
            entering.exception()  # which nobody waits for any more
        self._socket.hang_up()


@asynccontextmanager
async def connection(
    address: Address, credentials: Credentials, session: str | None = None, *, ends_session: bool = False
) -> AsyncIterator[Connection]:
    """With a `session`, the broker keeps messages while we are away. A lost broker is an UnreachableError."""
    is_lasting = session is not None and not ends_session
    properties = Properties(PacketTypes.CONNECT)
    properties.ReceiveMaximum = MAX_UNACKNOWLEDGED
    properties.SessionExpiryInterval = NEVER_EXPIRES if is_lasting else 0
    client = aiomqtt.Client(
        address.host,
        address.port,
        username=credentials.username,
        password=credentials.password and reveal(credentials.password),
        tls_context=await asyncio.to_thread(client_context, credentials.ca_file)
        if address.uses_tls
        else None,
        identifier=session,
        protocol=aiomqtt.ProtocolVersion.V5,
        clean_start=not is_lasting,
        properties=properties,
        keepalive=KEEPALIVE_SECONDS,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_unheard,
    )
    opened, connected = Connection(client, address), False
    try:
        async with opened:
            connected = True
            yield opened
    except aiomqtt.MqttError as error:
        raise (opened.loss() if connected else _why_not_connected(error, address.host_and_port)) from None


def _reason(code: int) -> str:
    for kind in (PacketTypes.DISCONNECT, PacketTypes.PUBACK):
        with suppress(ValueError, KeyError):
            return str(ReasonCode(kind, identifier=code))
    return f"reason {code}"


def _why_not_connected(error: aiomqtt.MqttError, where: str) -> InputError:
    code = getattr(error, "rc", None)
    if code in LOGIN_REFUSED:
        return InputError(
            f"the MQTT broker at {where} refused the login. Check username and password in `credentials`; "
            "without them, mosquitto needs `allow_anonymous true`"
        )
    if why := why_untrusted(error, "Name the certificate of its authority as ca_file in `credentials`"):
        return InputError(f"the certificate of the MQTT broker at {where} {why}")
    if code == OTHER_VERSION:
        return UnreachableError(
            f"the broker at {where} does not speak MQTT 5. Use one that does, as mosquitto"
        )
    if code is not None:
        return UnreachableError(f"the MQTT broker at {where} turned us away, and said: {code}")
    return UnreachableError(
        f"no MQTT broker answers at {where} ({error}). "
        "Start one with `mosquitto -c FILE` (docs/frames.md has a file), or correct the address"
    )

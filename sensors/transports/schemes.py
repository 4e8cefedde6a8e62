"""Which transport serves which scheme of address."""

from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager

from sensors.devices import cpsens, pub_socket
from sensors.errors import InputError
from sensors.transports import mqtt, zeromq
from sensors.transports.address import Address
from sensors.transports.credentials import Credentials
from sensors.transports.delivery import Delivery, Source
from sensors.transports.link import Link

LISTENERS = {
    "zmq": zeromq.listen,
    "mqtt": mqtt.listen,
    "mqtts": mqtt.listen,
    "zmq+sub": pub_socket.listen,
    "cpsens+mqtt": cpsens.listen,
    "cpsens+mqtts": cpsens.listen,
}
CONNECTORS = {"zmq": zeromq.connect, "mqtt": mqtt.connect, "mqtts": mqtt.connect}


def listen(source: Source) -> AbstractAsyncContextManager[AsyncIterator[Delivery]]:
    """Entered once frames can arrive. After an UnreachableError, the caller tries again."""
    return LISTENERS[source.address.scheme](source)


def connect(
    address: Address, credentials: Credentials, beam: str, stream: str
) -> AbstractAsyncContextManager[Link]:
    if address.scheme not in CONNECTORS:
        raise InputError(
            f"{address} is a source that the monitor reads, and we cannot publish to it. "
            "Use a configuration with a zmq:// or mqtt:// source"
        )
    return CONNECTORS[address.scheme](address, credentials, beam, stream)

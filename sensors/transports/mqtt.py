"""MQTT: one frame a payload, at QoS 1."""

from collections.abc import AsyncIterator

import aiomqtt

from sensors.errors import InputError
from sensors.frame import Frame, FrameError, to_binary
from sensors.transports.address import Address
from sensors.transports.delivery import Delivery, frame_or_error


def _no_broker(address: Address) -> InputError:
    return InputError(
        f"no MQTT broker answers at {address.host}:{address.port}. Start one with `mosquitto -c FILE`"
    )


async def receive(address: Address) -> AsyncIterator[Delivery]:
    async def settled(_: FrameError | None) -> None:
        """aiomqtt has acknowledged on receipt."""

    try:
        async with aiomqtt.Client(address.host, address.port) as client:
            await client.subscribe(address.topic, qos=1)
            async for message in client.messages:
                yield Delivery(frame_or_error(message.payload), settled)
    except aiomqtt.MqttError:
        raise _no_broker(address) from None


class Sender:
    def __init__(self, address: Address) -> None:
        self._address, self._client = address, aiomqtt.Client(address.host, address.port)

    async def __aenter__(self) -> "Sender":
        try:
            await self._client.__aenter__()
        except aiomqtt.MqttError:
            raise _no_broker(self._address) from None
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._client.__aexit__(None, None, None)

    async def send(self, frame: Frame) -> None:
        await self._client.publish(self._address.topic, to_binary(frame), qos=1)

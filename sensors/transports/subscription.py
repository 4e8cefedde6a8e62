"""The monitor's lasting session at a broker, which queues messages for it while it is away."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from sensors.transports.broker import NEVER_EXPIRES, Connection, connection
from sensors.transports.delivery import NoSessionError, Source
from sensors.transports.mqtt_packets import Message

log = logging.getLogger(__name__)

EMPTY_SECONDS = 1.0  # without a message, before we ask whether a former session's queue is empty


class Subscription:
    def __init__(self, broker: Connection, topic: str, is_former: bool) -> None:
        self.broker, self._topic, self._is_former = broker, topic, is_former
        self.is_emptied = False

    async def messages(self, pause: float | None = None) -> AsyncIterator[Message | None]:
        """With None for each `pause` after a message. Only a former session's ever end."""
        broker, patience = self.broker, EMPTY_SECONDS if self._is_former else None
        seconds = pause or patience
        while True:
            if message := await broker.receive(seconds):
                seconds = pause or patience
            elif seconds != patience:
                seconds = patience
            elif not broker.unacknowledged:
                # The answer to this comes behind whatever our last acknowledgements have let through.
                await broker.unsubscribe(self._topic)
                if not (message := await broker.receive(EMPTY_SECONDS / 4)):
                    self.is_emptied = True
                    return
            yield message


@asynccontextmanager
async def subscription(source: Source, topic: str) -> AsyncIterator[Subscription]:
    """A former source's takes nothing new, and is removed from the broker once its queue is empty."""
    async with connection(source.address, source.credentials, source.session) as broker:
        opened = Subscription(broker, topic, source.is_former)
        is_absent = source.is_former and not broker.terms.has_session
        if not source.is_former:
            await broker.subscribe(topic)
            _warn_of_weak_terms(broker, source)
            yield opened
        elif not is_absent:
            await broker.unsubscribe(topic)
            yield opened
    if is_absent or opened.is_emptied:  # to ask for a session is to begin one
        async with connection(source.address, source.credentials, source.session, ends_session=True):
            pass
    if is_absent:
        raise NoSessionError(f"the broker at {source.address.host_and_port} keeps nothing for us")


def _warn_of_weak_terms(broker: Connection, source: Source) -> None:
    where, seconds = source.address.host_and_port, broker.terms.session_seconds
    if not broker.terms.qos:
        log.warning("The broker at %s allows only QoS 0, so it keeps no frames while we are away.", where)
    elif seconds not in (None, NEVER_EXPIRES):
        log.warning("The broker at %s keeps frames for only %d s while we are away.", where, seconds)

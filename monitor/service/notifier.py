"""Empties the outbox to one receiver, in order. A notice may be sent twice, but is never lost."""

import asyncio
import logging

from monitor.service.parts import Parts
from monitor.service.receivers import Receiver, UndeliveredError
from monitor.store import outbox
from monitor.store.events import Notice

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.25
RETRY_SECONDS = (0.5, 60.0)  # the first pause and the longest
PATIENCE_SECONDS = 4.0  # once the pause is this long, the failure is more than a hiccup


async def notify(receiver: Receiver, parts: Parts) -> None:
    while True:
        notices = await parts.store.call(outbox.unsent, receiver.name)
        for notice in notices:
            await _deliver(receiver, notice, parts)
            await parts.store.call(outbox.mark_sent, receiver.name, notice.id)
        if not notices:
            await asyncio.sleep(LOOK_SECONDS)


async def _deliver(receiver: Receiver, notice: Notice, parts: Parts) -> None:
    part, pause = f"notices to {receiver.name}", RETRY_SECONDS[0]
    while True:
        try:
            await receiver.send(notice)
            break
        except UndeliveredError as error:
            if pause >= PATIENCE_SECONDS and error.is_final:
                log.error(
                    "Gave up on notice %d to %s, so that later ones can go: %s.",
                    notice.id,
                    receiver.name,
                    error,
                )
                break
            if pause >= PATIENCE_SECONDS:
                parts.health.report(
                    part, f"Notices cannot be sent to {receiver.name}, and we keep trying: {error}."
                )
        await asyncio.sleep(pause)
        pause = min(2 * pause, RETRY_SECONDS[1])
    parts.health.clear(part)


async def log_notice(notice: Notice) -> None:
    """The log is a receiver like any other."""
    log.info("%s [%s] %s: %s", notice.beam, notice.state, notice.kind, notice.text)

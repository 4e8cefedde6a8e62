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
WORRYING = ("alarm", "diagnosis", "forecast", "sensor-fault", "no-data", "error")  # kinds of notice


async def register(receivers: list[Receiver], parts: Parts) -> None:
    removed = await parts.store.call(outbox.register, [receiver.name for receiver in receivers])
    for name, count in removed.items():
        parts.health.remark(
            f"notices to {name}",
            f"The receiver {name} is no longer configured, and {count} notices were never sent to it. "
            f"They go to the next receiver that is added within {outbox.KEEP_DAYS} days.",
        )


async def notify(receiver: Receiver, parts: Parts) -> None:
    while True:
        notices = await parts.store.call_at_leisure(outbox.unsent, receiver.name)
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
                parts.health.remark(
                    f"notice {notice.id} to {receiver.name}",
                    f"Gave up on notice {notice.id} to {receiver.name}, so that later ones can go: {error}.",
                    notice.beam,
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
    level = logging.WARNING if notice.kind in WORRYING else logging.INFO
    log.log(level, "%s [%s] %s: %s", notice.beam, notice.state, notice.kind, notice.text)

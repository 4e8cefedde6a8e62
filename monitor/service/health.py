"""What is wrong with the service itself, as opposed to its beams."""

import logging
import time

log = logging.getLogger(__name__)

REPEAT_SECONDS = 60.0


class Health:
    """Each part of the service has at most one trouble. The log hears of it once a minute."""

    def __init__(self) -> None:
        self._troubles: dict[str, str] = {}
        self._logged_at: dict[str, float] = {}
        self._cleared_at: dict[str, float] = {}
        self._awaiting_all_clear: set[str] = set()
        self._started_at = time.monotonic()

    def restart_clock(self) -> None:
        """Nothing counts as steady from before now."""
        self._started_at = time.monotonic()

    def report(self, part: str, trouble: str) -> None:
        self._troubles[part] = trouble
        if self.is_due(part):
            log.warning("%s", trouble)
            self._awaiting_all_clear.add(part)

    def clear(self, part: str) -> None:
        if self._troubles.pop(part, None) is not None:
            self._cleared_at[part] = time.monotonic()
        if part in self._awaiting_all_clear:
            self._awaiting_all_clear.remove(part)
            log.info("All is well again with %s.", part)

    def is_due(self, topic: str, seconds: float = REPEAT_SECONDS) -> bool:
        """Whether the log may hear of this again."""
        now = time.monotonic()
        if now - self._logged_at.get(topic, -seconds) < seconds:
            return False
        self._logged_at[topic] = now
        return True

    def steady_seconds(self, *parts: str) -> float:
        """For how long these parts have all been free of trouble."""
        if any(part in self._troubles for part in parts):
            return 0.0
        return time.monotonic() - max(self._cleared_at.get(part, self._started_at) for part in parts)

    def troubles(self) -> list[str]:
        return list(self._troubles.values())

"""What is wrong with the service itself, as opposed to its beams."""

import logging
import time

log = logging.getLogger(__name__)

REPEAT_SECONDS = 60.0
REMARK_SECONDS = 600.0
MOST_REMARKS = 20  # that are listed


class Health:
    """Whatever is dropped, left waiting or set aside shows in the log, on the pages and in /healthz.

    A trouble means that something is not being watched. Each part of the service has at most one, which fails
    /healthz until it is cleared. A remark tells of a loss that is over, and is shown for ten minutes. The log
    hears of each once a minute.
    """

    def __init__(self) -> None:
        self._troubles: dict[str, str] = {}
        self._logged_at: dict[str, float] = {}
        self._cleared_at: dict[str, float] = {}
        self._awaiting_all_clear: set[str] = set()
        self._started_at = time.monotonic()
        self._remarks: dict[str, tuple[float, str]] = {}
        self.unlogged: list[tuple[str, str]] = []  # remarks on their way to a beam's events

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

    def remark(self, topic: str, sentence: str, beam: str | None = None) -> None:
        """With a beam, it goes into that beam's events too."""
        its_own = f"{topic} of {beam}"
        self.show(its_own, sentence, beam)
        if self.is_due(f"remark on {topic}"):
            log.warning("%s", self._remarks[its_own][1])
        if beam is not None and self.is_due(f"event of {its_own}", REMARK_SECONDS):
            self.unlogged.append((beam, sentence))

    def show(self, topic: str, sentence: str, beam: str | None = None) -> None:
        """A remark that is in the log already."""
        self._remarks[topic] = (time.monotonic(), sentence if beam is None else f'Beam "{beam}": {sentence}')

    def remarks(self) -> list[str]:
        """The latest first."""
        since = time.monotonic() - REMARK_SECONDS
        self._remarks = {topic: remark for topic, remark in self._remarks.items() if remark[0] > since}
        sentences = [sentence for _, sentence in sorted(self._remarks.values(), reverse=True)]
        more = len(sentences) - MOST_REMARKS
        return sentences[:MOST_REMARKS] + ([f"The log has {more} more of these."] if more > 0 else [])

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

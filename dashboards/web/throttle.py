"""Slows the guessing of passwords."""

import ipaddress
import logging
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

log = logging.getLogger(__name__)

FREE_GUESSES = 5  # for slips of the finger
TURN_SECONDS = 1.0
LONGEST_WAIT_SECONDS = 10.0
FORGET_SECONDS = 600.0
MOST_CLIENTS = 10_000


@dataclass
class _Client:
    wrong: deque[int] = field(default_factory=lambda: deque(maxlen=FREE_GUESSES))  # hashes of the latest
    wrong_at: float = 0.0
    turn_at: float = 0.0


class Throttle:
    """After a few wrong logins, an address gets one try a second.

    The right login waits its turn too, or a quick answer would give it away. A wrong one that is only
    repeated, as by a program with last month's password, is no new guess and slows nobody.
    """

    def __init__(self) -> None:
        self._clients: dict[str, _Client] = {}  # the longest unheard of first

    def wait_seconds(self, address: str, login: bytes, is_right: bool) -> float | None:
        """How long to hold the answer back. None where too many wait already, and it must not be given."""
        now, network = time.monotonic(), _network(address)
        client = self._clients.get(network)
        if client is None or now - client.wrong_at > FORGET_SECONDS:
            client = _Client()
        if hash(login) in client.wrong:
            return 0.0
        wait = 0.0
        if len(client.wrong) == FREE_GUESSES:
            if not client.turn_at:
                log.warning("Several wrong passwords came from %s. Logins from there are slowed.", network)
            wait = max(client.turn_at - now, 0.0) + TURN_SECONDS
            if wait > LONGEST_WAIT_SECONDS:
                return None
            client.turn_at = now + wait
        if not is_right:
            client.wrong.append(hash(login))
            client.wrong_at = now
            self._clients.pop(network, None)
            self._clients[network] = client
            if len(self._clients) > MOST_CLIENTS:
                del self._clients[next(iter(self._clients))]
        return wait


def _network(address: str) -> str:
    """One machine commonly has a whole /64 of IPv6 addresses."""
    with suppress(ValueError):
        parsed = ipaddress.IPv6Address(address)
        return str(parsed.ipv4_mapped or ipaddress.IPv6Network((int(parsed), 64), strict=False))
    return address

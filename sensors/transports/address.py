"""A source, as `zmq://HOST:PORT` or `mqtt://HOST:PORT/TOPIC`."""

import ipaddress
from dataclasses import dataclass
from urllib.parse import urlsplit

from sensors.errors import InputError

DEFAULT_PORTS = {
    "zmq": 5555,
    "mqtt": 1883,
    "mqtts": 8883,
    "zmq+sub": 5555,
    "cpsens+mqtt": 1883,
    "cpsens+mqtts": 8883,
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int
    topic: str = ""
    query: str = ""

    @classmethod
    def parse(cls, source: str) -> "Address":
        if "@" in source.partition("//")[2].partition("/")[0]:
            raise InputError(
                "a source must not hold a login. Give it as credentials = { username, password }"
            )
        try:
            parts = urlsplit(source, allow_fragments=False)
            port = parts.port
        except ValueError as error:
            raise InputError(f'source "{source}": {error}') from None
        if parts.scheme not in DEFAULT_PORTS or not parts.hostname:
            raise InputError(
                f'source "{source}" is not understood. Write zmq://HOST:PORT or mqtt://HOST:PORT/TOPIC'
            )
        topic = parts.path.removeprefix("/")
        if "mqtt" in parts.scheme and not topic:
            raise InputError(
                f'source "{source}" names no topic. Add one, as in mqtt://127.0.0.1:1883/beamwatch/lab'
            )
        levels = topic.split("/")
        if "#" in levels[:-1] or any(len(level) > 1 and {"+", "#"} & set(level) for level in levels):
            raise InputError(f'source "{source}": + and # each stand for whole levels, and # comes last')
        host = "127.0.0.1" if parts.hostname == "localhost" and "zmq" in parts.scheme else parts.hostname
        return cls(parts.scheme, host, port or DEFAULT_PORTS[parts.scheme], topic, parts.query)

    @property
    def host_and_port(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def endpoint(self) -> str:
        return f"tcp://{self.host_and_port}"

    @property
    def has_broker(self) -> bool:
        return "mqtt" in self.scheme

    @property
    def uses_tls(self) -> bool:
        return self.scheme.endswith("mqtts")

    def __str__(self) -> str:
        return f"{self.scheme}://{self.host_and_port}" + (f"/{self.topic}" if self.topic else "")

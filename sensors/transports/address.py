"""A source, as `zmq://host:port` or `mqtt://host:port/topic`."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from sensors.errors import InputError

DEFAULT_PORTS = {"zmq": 5555, "mqtt": 1883}


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int
    topic: str = ""

    @classmethod
    def parse(cls, source: str) -> "Address":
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
        if parts.scheme == "mqtt" and not topic:
            raise InputError(
                f'source "{source}" names no topic. Add one, as in mqtt://127.0.0.1:1883/beamwatch/lab'
            )
        return cls(parts.scheme, parts.hostname, port or DEFAULT_PORTS[parts.scheme], topic)

    @property
    def endpoint(self) -> str:
        return f"tcp://{self.host}:{self.port}"

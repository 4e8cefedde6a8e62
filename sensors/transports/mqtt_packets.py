"""The two MQTT 5 packets that every frame costs: PUBLISH, and its receipt PUBACK.

paho spends several system calls and far more time than storing the frame takes on each of them. So these are
read and written in bulk here, and paho sees only the other packets.
"""

from typing import NamedTuple

from sensors.frame import MAX_BYTES

PUBLISH, PUBACK, DISCONNECT = 0x30, 0x40, 0xE0
LARGEST_HEADER = 10  # of a PUBLISH that we send, without its topic
LARGEST_READ = MAX_BYTES + 2**18  # of a packet: more than any frame, with its topic and properties


class Message(NamedTuple):
    topic: str
    payload: bytes
    number: int  # to acknowledge it by; 0 at QoS 0


class Splitter:
    """Cuts what comes from a broker into packets. Of an oversized one it keeps only enough to refuse it."""

    def __init__(self) -> None:
        self._chunks: list[bytes] = []
        self._lacking = self._to_skip = 0

    def packets(self, chunk: bytes) -> list[tuple[bytes, int, int, int]]:
        """For each that is now whole: bytes that hold it, its start, the start of its body, and its end."""
        if self._to_skip:
            chunk, self._to_skip = chunk[self._to_skip :], max(0, self._to_skip - len(chunk))
        self._chunks.append(chunk)
        self._lacking -= len(chunk)
        if self._lacking > 0:
            return []
        data, start, found = b"".join(self._chunks), 0, []
        self._lacking, size = 0, len(data)
        while start < size:
            try:
                length, body = _read_length(data, start + 1)
            except IndexError:
                break
            end = body + min(length, LARGEST_READ)
            if end > size:
                self._lacking = end - size
                break
            found.append((data, start, body, end))
            start = body + length
        self._chunks, self._to_skip = [data[start:]] if start < size else [], max(self._to_skip, start - size)
        return found


def read_message(data: bytes, start: int, body: int, end: int) -> Message:
    at = body + 2 + (data[body] << 8 | data[body + 1])
    topic, number = data[body + 2 : at].decode(errors="replace"), 0
    if data[start] & 0b110:
        number, at = data[at] << 8 | data[at + 1], at + 2
    properties, at = _read_length(data, at)
    return Message(topic, data[at + properties : end], number)


def read_receipt(data: bytes, body: int, end: int) -> tuple[int, int]:
    """The message's number, and the reason code."""
    return data[body] << 8 | data[body + 1], data[body + 2] if end > body + 2 else 0


def message_packet(topic: str, payload: bytes, number: int = 0, retain: bool = False) -> bytes:
    """At QoS 1 where it has a number."""
    name, numbered = topic.encode(), number.to_bytes(2) if number else b""
    length, head = 3 + len(name) + len(numbered) + len(payload), [PUBLISH | len(numbered) | retain]
    while length > 127:
        head.append(length & 127 | 128)
        length >>= 7
    return b"".join((bytes((*head, length)), len(name).to_bytes(2), name, numbered, b"\0", payload))


def receipt_packet(number: int) -> bytes:
    return b"\x40\x02" + number.to_bytes(2)


def _read_length(data: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits a byte, and where it ends."""
    length = 0
    for shift in (0, 7, 14, 21):
        byte, at = data[at], at + 1
        length |= (byte & 127) << shift
        if byte < 128:
            return length, at
    raise ValueError("this is not MQTT")

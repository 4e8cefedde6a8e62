"""Lines as they arrive, from a serial port or a pipe."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import serial

from sensors.decoding import AS_WESTERN
from sensors.errors import InputError
from sensors.recordings.text.lines import MAX_LINE

log = logging.getLogger(__name__)

GATHER_SECONDS = 0.05  # lines are taken in batches; a port's own buffer holds several times as much
REOPEN_SECONDS = 0.5


@dataclass(frozen=True)
class Arrival:
    time: float  # of the last line, on the monotonic clock
    lines: list[str]
    follows_break: bool = False  # lines were lost before these


class LineSplitter:
    def __init__(self, starts_mid_line: bool = False) -> None:
        self._rest, self._is_spoilt = b"", starts_mid_line

    def feed(self, data: bytes) -> list[str]:
        """The whole lines so far. One without a beginning, or too long, comes out as a missing value."""
        *lines, self._rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        if lines and self._is_spoilt:
            # Letters at its start show that it is a header or a greeting, and no part of a row of numbers.
            lines[0], self._is_spoilt = lines[0] if lines[0][:2].isalpha() else b"nan", False
        if len(self._rest) > MAX_LINE:
            self._rest, self._is_spoilt = b"", True
        return [line.decode("utf-8", AS_WESTERN).removeprefix("\ufeff") for line in lines if line.strip()]


def piped_lines(descriptor: int) -> Iterator[Arrival]:
    """A last line without its end may have been cut off, and is left out."""
    splitter = LineSplitter()
    while data := os.read(descriptor, MAX_LINE):
        if lines := splitter.feed(data):
            yield Arrival(time.monotonic(), lines)


def serial_lines(port: str, baud: int) -> Iterator[Arrival]:
    """Never ends: a port that vanishes is opened again when it comes back."""
    try:
        device = serial.Serial(port, baud, timeout=GATHER_SECONDS, exclusive=True)
    except (OSError, ValueError) as error:
        raise InputError(_why_not_open(port, error)) from None
    while True:
        with suppress(OSError), device:
            yield from _read(device)
        log.warning("%s has gone. Waiting for it to come back.", port)
        while not device.is_open:
            time.sleep(REOPEN_SECONDS)
            with suppress(OSError):
                device.open()
        log.warning("%s is back.", port)


def _read(device: serial.Serial) -> Iterator[Arrival]:
    splitter, is_first = LineSplitter(starts_mid_line=True), True
    lines: list[str] = []
    began = latest = time.monotonic()
    while True:
        if new := splitter.feed(device.read(device.in_waiting or 1)):
            lines, latest = lines + new, time.monotonic()
        if time.monotonic() - began > GATHER_SECONDS:
            yield Arrival(latest if lines else time.monotonic(), lines, is_first)
            lines, began, is_first = [], time.monotonic(), False


def _why_not_open(port: str, error: Exception) -> str:
    from serial.tools.list_ports import comports

    if "ermission" in str(error):
        return f"{port}: permission denied. Close what else has it open; on Linux, join the group dialout"
    if "exclusively" in str(error):
        return f"{port} is in use. Close the serial monitor or whatever else has it open"
    ports = ", ".join(found.device for found in comports()) or "none"
    return f"{port} cannot be opened as a serial port ({error}). Ports found: {ports}"

"""Publishes a device that prints one sample a line."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from sensors.devices.line_format import LineFormat, looks_like_samples
from sensors.devices.numbering import Numbering, Piece
from sensors.devices.ports import Arrival
from sensors.devices.rate_meter import RateMeter
from sensors.errors import InputError
from sensors.pacing import FRAME_SECONDS
from sensors.publisher import Publisher
from sensors.recordings.options import ReadOptions
from sensors.recordings.timing import check_live_rate
from sensors.transports.delivery import Expected

log = logging.getLogger(__name__)

SETTLING_SECONDS = 3.0  # of samples before the first frame, to learn their layout and rate
FEWEST_LINES = 16
KEPT_PREAMBLE = 20  # lines; a header may be among them
COMPLAINT_SECONDS = 10.0
STORED_SPEED = 20  # times the configured rate; what comes faster is stored data, not a live sensor
MOST_HELD_LINES = 100_000
END = Arrival(math.inf, [])


def publish_lines(
    arrivals: Iterator[Arrival],
    beam: Expected,
    options: ReadOptions,
    connect: Callable[..., Publisher],
    may_be_stored: bool,
    report: Callable[[int, float], None] = lambda samples, rate: None,
) -> None:
    """`connect(rate, block=)` makes the publisher. A pipe may carry stored data, at any speed."""
    first, is_live = _settle(arrivals, beam, may_be_stored)
    lines = [line for arrival in first for line in arrival.lines]
    form = LineFormat(lines, beam.sensors, beam.channels, options)
    for note in form.notes:
        log.warning("Note: %s.", note)
    arrivals = chain(_without_first(first, form.first_line), arrivals)
    meter, known_rate, origin = RateMeter(0.8 * SETTLING_SECONDS), options.rate, None
    if not is_live:
        timing = form.own_timing(beam.rate)
        known_rate, origin = timing.rate, timing.start_time or time.time()
    numbering, held, sent_at = Numbering(form, meter if is_live else None), [], -math.inf

    def rate() -> float:
        return check_live_rate(known_rate or meter.rate or beam.rate, beam.rate)

    while not (known_rate or meter.rate) and (arrival := next(arrivals, None)):
        held += numbering.pieces(arrival)
    with connect(rate(), block=not is_live) as publisher:
        for arrival in chain(arrivals, [END]):
            held += numbering.pieces(arrival)
            if held and (not is_live or arrival.time - sent_at >= FRAME_SECONDS):
                publisher.rate = rate()
                _send(publisher, held, origin or time.time() - held[-1].end / publisher.rate)
                held, sent_at = [], arrival.time
                report(publisher.index, publisher.rate)


def _settle(arrivals: Iterator[Arrival], beam: Expected, may_be_stored: bool) -> tuple[list[Arrival], bool]:
    """The first seconds of lines, without most of the noise before them, and whether they come live."""
    held: list[Arrival] = []
    preamble: deque[str] = deque(maxlen=KEPT_PREAMBLE)
    count, complained = 0, time.monotonic()
    for arrival in arrivals:
        is_samples = any(looks_like_samples(line, beam.sensors) for line in arrival.lines)
        if arrival.follows_break or (arrival.lines and not is_samples and count < FEWEST_LINES):
            held, count = [], 0  # those were numbers in a boot message, or the port has gone since
        if held or is_samples:
            held.append(arrival)
            count, span = count + len(arrival.lines), arrival.time - held[0].time
            if count >= MOST_HELD_LINES or (span >= SETTLING_SECONDS and count >= FEWEST_LINES):
                is_live = not may_be_stored or count < STORED_SPEED * beam.rate * span
                return [Arrival(held[0].time, [*preamble]), *held], is_live
        else:
            preamble.extend(arrival.lines)
        if count < FEWEST_LINES and arrival.time - complained > COMPLAINT_SECONDS:
            latest = f"the last line was {preamble[-1][:60]!r}" if preamble else "nothing comes"
            log.warning("No samples yet: %s. Check the device, and --baud.", latest)
            complained = arrival.time
    if not held:
        raise InputError("the input ended without a line of numbers. Print one sample a line")
    return [Arrival(held[0].time, [*preamble]), *held], False


def _without_first(arrivals: list[Arrival], lines: int) -> Iterator[Arrival]:
    for arrival in arrivals:
        yield replace(arrival, lines=arrival.lines[lines:])
        lines = max(0, lines - len(arrival.lines))


def _send(publisher: Publisher, pieces: list[Piece], origin: float) -> None:
    """One frame for each stretch without a gap. `origin` is the time of index 0."""
    starts = [n for n, (a, b) in enumerate(pairwise(pieces), start=1) if b.index > a.end]
    for first, stop in pairwise([0, *starts, len(pieces)]):
        celsius = np.concatenate([piece.celsius for piece in pieces[first:stop]])
        known = celsius[np.isfinite(celsius)]
        publisher.skip(pieces[first].index - publisher.index)
        publisher.send(
            np.concatenate([piece.samples for piece in pieces[first:stop]]),
            time=origin + publisher.index / publisher.rate,
            temperature=float(known.mean()) if len(known) else None,
        )

"""Publishes a device that prints one sample a line."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from sensors.arrays import FloatArray
from sensors.devices.line_format import UNKNOWN, LineFormat, looks_like_samples
from sensors.devices.ports import Arrival
from sensors.devices.rate_meter import RateMeter
from sensors.errors import InputError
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
PAUSE_SECONDS = 0.5  # samples that come so much later than they were due follow a pause
FEW_GARBLED = 2  # lines in a row; after more, the count of samples cannot be trusted
FRAME_SECONDS = 0.25


@dataclass(frozen=True)
class Piece:
    """Consecutive samples."""

    index: int
    samples: FloatArray
    celsius: FloatArray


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
    form = LineFormat(
        [line for arrival in first for line in arrival.lines], beam.sensors, beam.channels, options
    )
    for note in form.notes:
        log.warning("Note: %s.", note)
    meter, rate, origin = RateMeter(SETTLING_SECONDS * 0.8), options.rate, None
    if not is_live:
        timing = form.own_timing(beam.rate)
        rate, origin = timing.rate, timing.start_time or time.time()
    batches = _pieces(
        chain(_without_first(first, form.first_line), arrivals), form, meter if is_live else None
    )
    held: list[Piece] = []
    for _, pieces in () if rate else batches:
        held += pieces
        if meter.rate:
            break
    with connect(check_live_rate(rate or meter.rate or beam.rate, beam.rate), block=not is_live) as publisher:
        sent_at = 0.0
        for arrived, pieces in chain(batches, [(np.inf, [])]):
            held += pieces
            if held and (not is_live or arrived - sent_at >= FRAME_SECONDS):
                if not rate and meter.rate:
                    publisher.rate = check_live_rate(meter.rate, beam.rate)
                end = held[-1].index + len(held[-1].samples)
                _send(publisher, held, origin or time.time() - end / publisher.rate)
                held, sent_at = [], arrived
                report(publisher.index, publisher.rate)


def _settle(arrivals: Iterator[Arrival], beam: Expected, may_be_stored: bool) -> tuple[list[Arrival], bool]:
    """The first seconds of lines, without most of the noise before them, and whether they come live."""
    held: list[Arrival] = []
    preamble: list[str] = []
    count, began, complained = 0, 0.0, time.monotonic()
    for arrival in arrivals:
        if arrival.follows_break:
            held, count = [], 0
        samples = sum(looks_like_samples(line, beam.sensors) for line in arrival.lines[:1000])
        if not samples and count < FEWEST_LINES:
            if arrival.lines:
                preamble = (preamble + [line for old in (*held, arrival) for line in old.lines])[
                    -KEPT_PREAMBLE:
                ]
                held, count = [], 0
            if arrival.time - complained > COMPLAINT_SECONDS:
                complained, latest = (
                    arrival.time,
                    f"the last line was {preamble[-1][:60]!r}" if preamble else "silence",
                )
                log.warning("No samples yet: %s. Check the device, and --baud.", latest)
            continue
        if not held:
            held, preamble, began = [replace(arrival, lines=preamble + arrival.lines)], [], arrival.time
        else:
            held.append(arrival)
        count, span = count + len(arrival.lines), arrival.time - began
        if count >= MOST_HELD_LINES or (span >= SETTLING_SECONDS and count >= FEWEST_LINES):
            return held, not may_be_stored or count < STORED_SPEED * beam.rate * span
    if not held:
        raise InputError("the input ended without a line of numbers. Print one sample a line")
    return held, False


def _without_first(arrivals: list[Arrival], lines: int) -> Iterator[Arrival]:
    for arrival in arrivals:
        yield replace(arrival, lines=arrival.lines[lines:])
        lines = max(0, lines - len(arrival.lines))


def _pieces(
    arrivals: Iterator[Arrival], form: LineFormat, meter: RateMeter | None
) -> Iterator[tuple[float, list[Piece]]]:
    """Numbers the samples, so that whatever was lost leaves a gap, and times them."""
    index, garbled, is_broken = 0, 0, False
    for arrival in arrivals:
        samples, celsius, lost = form.read(arrival.lines)
        is_broken |= arrival.follows_break
        if not len(samples):
            garbled += lost[0]
            yield arrival.time, []
            continue
        lost[0], garbled = lost[0] + garbled, lost[-1]
        lost = lost[:-1]
        is_uncounted = (lost == UNKNOWN).any() or (not form.counts_samples and (lost > FEW_GARBLED).any())
        lost[lost == UNKNOWN] = 1
        late = meter.delay(index + len(samples) + int(lost.sum()), arrival.time) if meter else 0.0
        if meter and (late > PAUSE_SECONDS or meter.has_slipped) and not form.counts_samples:
            is_broken = True
        elif meter and meter.has_slipped:  # the counter vouches for the samples, so the delay is the path's
            meter.restart()
        if meter and index and (is_broken or is_uncounted):
            lost[0] += max(int(is_broken), round(late * (meter.rate or 0)))
            meter.restart()
        numbers = index + np.arange(len(samples)) + np.cumsum(lost) - (0 if index else lost[0])
        index, is_broken = int(numbers[-1]) + 1, False
        if meter:
            meter.add(index, arrival.time)
        edges = [0, *np.flatnonzero(np.diff(numbers) > 1) + 1, len(numbers)]
        yield arrival.time, [Piece(int(numbers[a]), samples[a:b], celsius[a:b]) for a, b in pairwise(edges)]


def _send(publisher: Publisher, pieces: list[Piece], origin: float) -> None:
    """`origin` is the time of index 0."""
    starts = [n for n, (a, b) in enumerate(pairwise(pieces), start=1) if b.index > a.index + len(a.samples)]
    for first, stop in pairwise([0, *starts, len(pieces)]):
        celsius = np.concatenate([piece.celsius for piece in pieces[first:stop]])
        known = celsius[np.isfinite(celsius)]
        publisher.skip(pieces[first].index - publisher.index)
        publisher.send(
            np.concatenate([piece.samples for piece in pieces[first:stop]]),
            time=origin + publisher.index / publisher.rate,
            temperature=float(known.mean()) if len(known) else None,
        )

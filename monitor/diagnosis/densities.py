"""SACOM's samples as an inspector's answer: intervals, and the marginals behind them."""

from dataclasses import dataclass

import numpy as np

from monitor.diagnosis.listing import SiteDensity
from monitor.diagnosis.sites.domain import Place, mixed, shares
from sensors.arrays import FloatArray

Interval = tuple[float, float]

TAIL = 0.02  # either side of a 95 % interval; the rest is left for places too unlikely to list
UNLIKELY = 0.01
BINS = 48
MAX_BINS = 200  # along the beam, where places lie far apart


@dataclass(frozen=True)
class Location:
    position: float
    places: list[Interval]  # the likeliest first
    compliance: float
    compliances: Interval
    is_wide: bool
    density: SiteDensity | None = None


def summarise(places: list[Place], length: float, is_wide: bool, length_error: float) -> Location:
    """`length_error` is the share by which the beam may be longer than it was said to be."""
    belief = shares(places)
    places = [places[k] for k in np.argsort(-belief) if belief[k] >= UNLIKELY]
    whole = mixed(places)
    position, width, compliance, probability = (
        whole.position,
        whole.width,
        whole.compliance,
        whole.measure.probability,
    )

    best = places[0]
    at, size = (
        _quantiles(values, best.measure.probability, 0.5)[0] for values in (best.position, best.compliance)
    )
    low, high = _quantiles(compliance, probability, TAIL, 1 - TAIL)
    sizes = (min(low, size), max(high, size))
    intervals = _merged([_interval(place, length, length_error) for place in places])

    position_range, compliance_range, width_range = (
        _quantiles(values, probability, 5e-4, 1 - 5e-4) for values in (position, compliance, width)
    )
    narrowest = min(high - low for low, high in intervals)
    bins = int(np.clip(12 * np.ptp(position_range) / max(narrowest, 1e-9), BINS, MAX_BINS))
    joint, position_edges, compliance_edges = np.histogram2d(
        position, compliance, (bins, BINS), (position_range, compliance_range), weights=probability
    )
    widths, width_edges = np.histogram(width, BINS // 2, (0, width_range[1]), weights=probability)
    density = SiteDensity(
        position_edges.tolist(),
        compliance_edges.tolist(),
        joint.round(6).tolist(),
        width_edges.tolist(),
        widths.tolist(),
        whole.measure.effective_samples,
        whole.measure.outside,
    )
    return Location(at, intervals, size, sizes, is_wide, density)


def _interval(place: Place, length: float, length_error: float) -> Interval:
    """One that nearly touches an end is taken to it, since a crack is often right at the clamp."""
    low, high = _quantiles(place.position, place.measure.probability, TAIL, 1 - TAIL)
    low, high = low * min(1 + length_error, 1), high * max(1 + length_error, 1)
    near = (high - low) / 4
    return 0.0 if low < near else low, length if high > length - near else high


def _merged(intervals: list[Interval]) -> list[Interval]:
    """Those that all but touch become one. The order of likelihood is kept."""
    merged: list[Interval] = []
    for low, high in intervals:
        for k, (other_low, other_high) in enumerate(merged):
            if max(low, other_low) - min(high, other_high) < (high - low + other_high - other_low) / 10:
                merged[k] = min(low, other_low), max(high, other_high)
                break
        else:
            merged.append((low, high))
    return merged if len(merged) == len(intervals) else _merged(merged)


def _quantiles(values: FloatArray, probability: FloatArray, *levels: float) -> list[float]:
    has_weight = probability > 1e-6 / len(probability)
    return np.quantile(
        values[has_weight], levels, weights=probability[has_weight], method="inverted_cdf"
    ).tolist()

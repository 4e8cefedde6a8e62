"""Keeps each site's sizes from record to record, and forecasts from them."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.diagnosis.forecast import COUNT, STRAY_SD, TIME, History, Trend, fit_trend, times_to_limit
from monitor.pipeline.depth import limit_compliance
from monitor.pipeline.naming import Ruler, is_placed
from monitor.pipeline.results import Damage, Forecast, Interval, SiteSize

VERSION = 1  # of the plain form
MOST_SITES = 4
SAME_SITE = 0.07  # of the length: a site's position wanders by an element or so from record to record
# A history is fitted again after this share of its span or of the time left, or when a size is a surprise.
REFIT_SHARE = 0.02
MOST_BEHIND = 20
LEAST_SD = 1e-9  # m
# The relative error that all of a site's sizes share, and that of turning a depth into compliance.
SCALE_SD = 0.06
DEPTH_SD = 0.07

DAY = 86400.0
HORIZON = 200 * 365 * DAY  # a later date is no date
PERIODS = (("an hour", 3600.0), ("a day", DAY), ("a month", 30.44 * DAY), ("a year", 365.25 * DAY))
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
SUBJECT = "The damage"
CAVEAT = "This is an extrapolation, and no assessment of safety."
UNPLACED = (
    "The damage is not located, so its forecast holds for only one of the places that fit. "
    "At another, it may be larger, and nearer to a limit."
)


@dataclass(frozen=True)
class Site:
    position: float
    history: History
    forecast: Forecast | None = None
    fitted_at: float = 0.0
    left: float = np.inf  # until the limit, at the earliest
    behind: int = 0  # records in a row that were dated before the history's end


@dataclass(frozen=True)
class Growth:
    """The sites' histories. Where records carry no dates, time is counted in records."""

    record: int = 0
    is_dated: bool = True
    before: tuple[Site, ...] = ()  # without that record, whose next window would replace its last
    sites: tuple[Site, ...] = ()  # the latest seen first


def follow_growth(
    config: BeamConfig, growth: Growth, record: int, date: float | None, sizes: list[SiteSize]
) -> tuple[Growth, Forecast | None]:
    """With one more record or window. The forecast is of the site that would reach the limit first."""
    is_dated = date is not None
    before = growth.before if record == growth.record else growth.sites
    if is_dated != growth.is_dated:
        if before and not is_dated:
            return growth, None
        before = ()
    time = float(record) if date is None else date
    seen, unseen = [], list(before)
    for size in _joined(sizes, SAME_SITE * config.length)[:MOST_SITES]:
        distances = [abs(site.position - size.position_m) for site in unseen]
        is_known = bool(distances) and min(distances) < SAME_SITE * config.length
        site = unseen.pop(int(np.argmin(distances))) if is_known else Site(size.position_m, History())
        seen.append(_with_size(config, site, time, size, is_dated))
    first = min(seen, key=lambda site: site.fitted_at + site.left, default=None)
    forecast = first.forecast if first else None
    if forecast and len(seen) > 1:  # a single site's place is the diagnosis's to tell, which does it better
        subject = f"{SUBJECT} near {Ruler.along(config.length).place(forecast.position_m)}"
        forecast = replace(forecast, reason=forecast.reason.replace(SUBJECT, subject, 1))
    return Growth(record, is_dated, before, (*seen, *unseen)[:MOST_SITES]), forecast


def doubts_of_forecast(config: BeamConfig, damage: list[Damage]) -> list[str]:
    """The sizes in a history are those at the smoother's place, which the diagnosis may not bear out."""
    return [UNPLACED] if damage and not any(is_placed(config.length, site) for site in damage) else []


def to_plain(growth: Growth) -> dict[str, Any]:
    """As JSON can hold it. Forecasts are left out, for they follow from the histories."""

    def plain(sites: tuple[Site, ...]) -> list[dict[str, Any]]:
        return [
            {"position": s.position, "bins": s.history.bins.tolist(), "recent": s.history.recent.tolist()}
            for s in sites
        ]

    return {
        "version": VERSION, "record": growth.record, "is_dated": growth.is_dated,
        "before": plain(growth.before), "sites": plain(growth.sites),
    }  # fmt: skip


def from_plain(plain: dict[str, Any]) -> Growth:
    def sites(listed: list[dict[str, Any]]) -> tuple[Site, ...]:
        return tuple(Site(s["position"], History(np.array(s["bins"]), np.array(s["recent"]))) for s in listed)

    return Growth(plain["record"], plain["is_dated"], sites(plain["before"]), sites(plain["sites"]))


def _joined(sizes: list[SiteSize], reach: float) -> list[SiteSize]:
    """One crack may be shared between neighbouring places. The largest comes first, and keeps its place."""
    joined: list[SiteSize] = []
    for size in sizes:
        if not np.isfinite(size.position_m + size.compliance_m + size.compliance_sd_m):
            continue
        for k, other in enumerate(joined):
            if abs(other.position_m - size.position_m) < reach:
                sd = max(other.compliance_sd_m, size.compliance_sd_m)
                joined[k] = SiteSize(other.position_m, other.compliance_m + size.compliance_m, sd)
                break
        else:
            joined.append(size)
    return joined


def _with_size(config: BeamConfig, site: Site, time: float, size: SiteSize, is_dated: bool) -> Site:
    bins, sd = site.history.bins, max(size.compliance_sd_m, LEAST_SD)
    is_later = bins[:, TIME] > time
    # A clock has gone back. Whichever side has more records is believed, and the other is left out.
    if site.behind + 1 < min(bins[is_later, COUNT].sum(), MOST_BEHIND):
        return replace(site, behind=site.behind + 1)
    history = replace(site.history, bins=bins[~is_later]).with_size(time, size.compliance_m, sd)
    position = site.position + (size.position_m - site.position) / min(len(history.recent), 10)
    site, limit = (
        replace(site, position=position, history=history, behind=0),
        limit_compliance(config, position),
    )
    span = time - history.bins[0, TIME]
    if (
        site.forecast
        and 0 <= time - site.fitted_at < REFIT_SHARE * min(span, max(site.left, span / 10))
        and abs(size.compliance_m - site.forecast.compliance_m) < STRAY_SD * sd + SCALE_SD * size.compliance_m
        and limit == site.forecast.limit_compliance_m
    ):
        return site
    return _forecast(config, site, fit_trend(history), limit, time, is_dated)


def _forecast(
    config: BeamConfig, site: Site, trend: Trend, limit: float | None, now: float, is_dated: bool
) -> Site:
    size = float(np.median(trend.sizes))
    low, rate, high = np.quantile(trend.rates, (0.025, 0.5, 0.975)).tolist()
    if trend.is_growing:
        low, high = low * (1 - SCALE_SD), high * (1 + SCALE_SD)
    forecast = Forecast("", site.position, size, trend.is_growing, limit_compliance_m=limit)
    if is_dated and trend.is_enough:
        forecast = replace(
            forecast, growth_m_per_day=rate * DAY, growth_interval_m_per_day=(low * DAY, high * DAY)
        )
    early = np.inf
    if not trend.is_growing:
        reason = _no_growth_words(trend, max(high, (high - low) / 2), is_dated)
        if limit is not None and size >= limit:
            early, reason = 0.0, f"{SUBJECT} is already at or past the limit. {reason.replace(SUBJECT, 'It')}"
    elif limit is None:
        reason = f"{SUBJECT} {_growth_words(trend, rate, (low, high), is_dated)}. Set a limit to get a date."
    else:
        limit_sd = float(np.hypot(SCALE_SD, DEPTH_SD if config.limit and config.limit.depth_ratio else 0))
        left = np.quantile(times_to_limit(trend, limit, limit_sd), (0.025, 0.5, 0.975)).tolist()
        early = left[0]
        reason = (
            f"{SUBJECT} {_limit_words(trend.end, left, is_dated)}. "
            f"It {_growth_words(trend, rate, (low, high), is_dated)}. {CAVEAT}"
        )
        if is_dated:
            first, likely, last = (trend.end + wait if wait < HORIZON else None for wait in left)
            forecast = replace(forecast, limit_time=likely, limit_time_interval=(first, last))
    return replace(site, forecast=replace(forecast, reason=reason), fitted_at=now, left=early)


def _no_growth_words(trend: Trend, most: float, is_dated: bool) -> str:
    if not trend.is_enough:
        return f"{SUBJECT} has had its present size for too few records to say whether it grows."
    unseen = _millimetres(most * (trend.end - trend.start))
    before = ", though it changed before that" if trend.follows_break else ""
    return (
        f"{SUBJECT} shows no clear growth {_since(trend, is_dated)}{before}. "
        f"It could have grown by up to {unseen} mm of extra beam in that time."
    )


def _growth_words(trend: Trend, rate: float, interval: Interval, is_dated: bool) -> str:
    period, seconds = _period(trend, is_dated)
    now, low, high = (_millimetres(value * seconds) for value in (rate, *interval))
    pace = ", and speeding up" if np.quantile(trend.powers, 0.025) > 0.25 else ""
    return f"is growing by {now} mm of extra beam {period} ({low} to {high}){pace}"


def _limit_words(now: float, left: list[float], is_dated: bool) -> str:
    early, likely, late = left
    if likely == 0:
        return "has probably reached the limit"
    if not is_dated:
        return (
            f"could reach the limit in as few as {early:.0f} more records, and most likely in {likely:.0f}, "
            "if it goes on as seen. The records carry no dates"
        )
    if early >= HORIZON:
        return "would not reach the limit for centuries, if it goes on as seen"
    first, middle, last = (_date(now + min(wait, HORIZON), likely) for wait in left)
    words = f"could reach the limit as early as {first}" if early else "could be at the limit already"
    if likely >= HORIZON:
        return words
    return f"{words}. If it goes on as seen, the likeliest date is {middle}" + (
        f" and the latest is {last}" if late < HORIZON else ""
    )


def _since(trend: Trend, is_dated: bool) -> str:
    span = trend.end - trend.start
    return f"since {_date(trend.start, span)}" if is_dated else f"over the last {span + 1:.0f} records"


def _period(trend: Trend, is_dated: bool) -> tuple[str, float]:
    """The longest that the history spans."""
    spanned = [period for period in PERIODS if period[1] <= trend.end - trend.start]
    return (spanned or PERIODS[:1])[-1] if is_dated else ("a record", 1.0)


def _date(time: float, span: float) -> str:
    """With the hour, where days matter."""
    try:
        moment = EPOCH + timedelta(seconds=time)
    except OverflowError:  # a clock that does not count Unix seconds
        return f"{time:.0f} s"
    return f"{moment.day} {moment:%B %Y}" + (f", {moment:%H:%M} UTC" if span < 5 * DAY else "")


def _millimetres(metres: float) -> str:
    return np.format_float_positional(1000 * metres, 2, fractional=False, trim="-")

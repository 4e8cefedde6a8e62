"""The iterative ensemble smoother: one more window, against the records in its lag.

A member holds what lasts (each element's damage, or each mode's shift) and what passes (the weather, and the
damping). Each pass takes every member through the beam's model. From their predictions come the weather's
covariance, the record's place in the lag, and the evidence for a lasting change. What lasts is then updated
from the pooled records, and what passes from the latest one.

It departs from the paper's filter in four ways. A window's samples enter through the modes fitted to them, so
members cannot drift out of phase. The update is iterated. Overall stiffness takes the place of the undamaged
twin. And the prior is sparse.
"""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.change import Change
from monitor.baseline.departure import Departure, bending_change
from monitor.baseline.noise import Shifts
from monitor.baseline.reference import Reference
from monitor.modal.record import RecordModes
from monitor.smoother import ensemble
from monitor.smoother.alarm import Evidence, scores, weigh
from monitor.smoother.damping import follow_damping
from monitor.smoother.lag import Lag
from monitor.smoother.sites import site_sizes
from monitor.smoother.sparse import MAX_ELEMENTS, Choice, hidden_sd, single_out
from monitor.smoother.state import Finding, Lasting, Posterior, Settings, Spread, Tracking
from sensors.arrays import FloatArray

MAX_PASSES = 8
SETTLED = 0.3  # χ² by which the model, at the new estimate, may differ from what the members predicted
FIRST_SPREAD = 0.05  # of members newly set free, about the amount that singled their place out
LOST = 2.0  # times the threshold: the statistic where the baseline's modes have given way to others


def smooth(
    reference: Reference, settings: Settings, tracking: Tracking, record: RecordModes, departure: Departure
) -> Tracking:
    least = LOST * reference.climate.weather.threshold if departure.is_lost else None
    if departure.shifts is None:
        return replace(tracking, latest=None, finding=Finding(departure, least))
    window = Window(reference, settings, tracking, record, departure, departure.shifts)
    for _ in range(MAX_PASSES):
        seen = window.predict()
        if window.set_free(seen):
            continue
        if window.update(seen):
            break
    seed = [settings.seed, record.record]
    count = len(window.passing)
    damping = follow_damping(tracking.earlier_damping, departure.modes, reference.modes, count, seed)
    finding = Finding(departure, max(seen.evidence.statistic, least or 0), window.posterior(seen, damping))
    return replace(tracking, latest=seen.entry, damping=damping, lasting=window.lasting, finding=finding)


@dataclass(frozen=True)
class Pass:
    """What the members predicted."""

    effects: FloatArray  # (member, mode): of each one's lasting change
    lasting_slopes: FloatArray
    passing_slopes: FloatArray
    measured: FloatArray  # the record's shifts, as they would be if the weather acted linearly
    noise: FloatArray  # their covariance without that weather
    covariance: FloatArray  # and with it
    entry: Lag
    evidence: Evidence


class Window:
    """The members, while they take in one window."""

    def __init__(
        self,
        reference: Reference,
        settings: Settings,
        tracking: Tracking,
        record: RecordModes,
        departure: Departure,
        shifts: Shifts,
    ) -> None:
        self.reference, self.record, self.departure, self.shifts = reference, record, departure, shifts
        self.earlier, self.tracks = tracking.earlier, departure.tracks
        self.forward = forward = reference.forward
        sizes = [
            len(forward.is_daily),
            forward.modes + MAX_ELEMENTS * bool(forward.model),
            *[forward.modes] * 2,
        ]
        count = max(settings.members, sum(sizes) + 1)  # so that the members span the state and the noise
        draws = ensemble.standard_draws(count, sum(sizes), settings.seed)
        self.weather, self.slab, self.pool_draws, self.record_draws = np.split(
            draws, np.cumsum(sizes)[:-1], 1
        )
        self.passing = self.weather  # the weather is new with each record
        self.lasting = tracking.lasting or Lasting(np.empty(0, int), np.empty((count, 0)))
        self.choice: Choice | None = None
        self.change: Change | None = None
        self.effects = np.zeros((count, forward.modes))  # of each member's lasting change on the modes

        before = tracking.finding.posterior if tracking.finding else None
        known = before.shifts.mean if before else None
        if known is None and len(self.lasting.places):
            known = self._through_model(self.lasting.members.mean(axis=0)[None], 0 * self.weather[:1], 0.0)[0]
        physical = forward.uneven_covariance[np.ix_(self.tracks, self.tracks)]
        self.expected = reference.climate.expect(
            self.tracks, shifts, record.temperature, physical, None if known is None else known[self.tracks]
        )
        apart = abs(record.time - self.earlier.first_time[0]) if self.earlier and record.is_dated else np.inf
        self.persistent = reference.climate.persistent(self.expected, apart)

    def predict(self) -> Pass:
        """Every member through the model, and beside them their mean in calm weather."""
        lasting, tracks, expected = self.lasting.members, self.tracks, self.expected
        predicted = self._through_model(
            np.vstack([lasting, lasting.mean(axis=0)]),
            np.vstack([self.passing, 0 * self.passing[0]]),
            expected.common_sd,
        )
        predicted, calm = predicted[:-1], predicted[-1]
        plane = ensemble.regress(np.hstack([lasting, self.passing]), predicted)
        lasting_slopes, passing_slopes = np.split(plane.slopes, [lasting.shape[1]])
        effects = predicted - self.passing @ passing_slopes
        curvature = effects.mean(axis=0) - calm
        measured = self.shifts.values - expected.mean - curvature[tracks]

        daily, steady = (
            passing_slopes[np.ix_(rows, tracks)] for rows in (self.forward.is_daily, ~self.forward.is_daily)
        )
        noise = self.shifts.noise + self.shifts.doubt + expected.covariance
        noise = noise + plane.unexplained[np.ix_(tracks, tracks)]
        covariance = noise + steady.T @ steady + daily.T @ daily
        shared = np.array([self.shifts.doubt + self.persistent + steady.T @ steady, daily.T @ daily])
        entry = Lag.of_record(
            self.record.record, self.record.time, self.forward.modes, tracks, measured, covariance, shared
        )
        evidence = weigh(entry.then(self.earlier), self.forward, self._threshold)
        if self.departure.unmodulated is not None:
            # A crack that opens and closes blurs the frequencies, which is no excuse for their change.
            plain = covariance - self.shifts.noise + self.departure.unmodulated
            alone = Lag.of_record(0, 0.0, self.forward.modes, tracks, measured, plain, shared).pools()
            evidence = replace(
                evidence, statistic=max(evidence.statistic, float(scores(alone, self.forward)[0]))
            )
        return Pass(
            effects - curvature, lasting_slopes, passing_slopes, measured, noise, covariance, entry, evidence
        )

    def set_free(self, seen: Pass) -> bool:
        """Sets free the places that the evidence calls for, and no others. True if that moved members."""
        before = self.lasting.places
        if seen.evidence.statistic < self._threshold:
            self.choice, self.change = None, None
            self.lasting = Lasting(before[:0], self.lasting.members[:, :0])
            return len(before) > 0
        self.change = self._bending_change(seen.evidence)
        if self.choice is not None:
            return False
        carried = self._whole(self.lasting.members).mean(axis=0)
        self.choice = single_out(self.reference, seen.evidence, self.change, carried)
        places = np.flatnonzero(self.choice.amounts)
        amounts = self.choice.amounts[places]
        if np.array_equal(places, before) and np.allclose(self.lasting.members.mean(axis=0), amounts, 0.5, 0):
            return False
        self.lasting = Lasting(places, amounts * (1 + FIRST_SPREAD * self.slab[:, : len(places)]))
        return True

    def update(self, seen: Pass) -> bool:
        """True once the model agrees with the members' regression at their new mean."""
        tracks, lasting, effects, error = self.tracks, self.lasting.members, seen.effects, 0.0
        if self.choice is not None:
            evidence, error = seen.evidence, self.choice.unfollowed
            pooled, amounts = evidence.is_seen, self.choice.amounts[self.lasting.places]
            lasting = ensemble.update(
                lasting,
                (evidence.shifts - effects)[:, pooled],
                seen.lasting_slopes[:, pooled],
                amounts + self._slab_sd(amounts) * self.slab[:, : len(amounts)],
                evidence.covariance[np.ix_(pooled, pooled)] + error * np.eye(pooled.sum()),
                self.pool_draws[:, pooled],
            )
            effects = effects + (lasting - self.lasting.members) @ seen.lasting_slopes
        slopes, unfollowed = seen.passing_slopes[:, tracks], error * np.eye(len(tracks))
        misfit = seen.measured - effects[:, tracks] - self.passing @ slopes
        self.passing = ensemble.update(
            self.passing, misfit, slopes, self.weather, seen.noise + unfollowed, self.record_draws[:, tracks]
        )
        self.lasting, self.effects = replace(self.lasting, members=lasting), effects

        state = lasting.mean(axis=0)[None], self.passing.mean(axis=0)[None]
        curvature = self.shifts.values - self.expected.mean - seen.measured
        linear = effects.mean(axis=0)[tracks] + curvature + state[1][0] @ slopes
        off = self._through_model(*state, self.expected.common_sd)[0, tracks] - linear
        return bool(off @ np.linalg.solve(seen.covariance + unfollowed, off) < SETTLED)

    def posterior(self, seen: Pass, damping: FloatArray | None) -> Posterior:
        evidence, elements = seen.evidence, self.forward.elements
        state, effects = self._whole(self.lasting.members), self.effects
        if self.choice is None:
            doubt = hidden_sd(self.forward.element_signatures, evidence.shifts, evidence.covariance)
            shifts = Spread(0 * evidence.shifts, np.sqrt(np.diag(evidence.covariance)))
        else:
            doubt = self.choice.doubt[:elements]
            shifts = _spread(effects, self.choice.doubt[elements:])
        error = self.choice.model_variance if self.choice else 0.0
        sites = site_sizes(self.forward, self.lasting, self.tracks, seen.measured, seen.covariance, error)
        overall = np.mean(self.shifts.values - effects[:, self.tracks], axis=1)
        fit_sd = np.sqrt(self.shifts.noise.mean())
        return Posterior(
            evidence, self.change, seen.entry.precision[0], _spread(state[:, :elements], doubt), shifts,
            _spread(overall, fit_sd), None if damping is None else _spread(damping), sites,
            self.expected.common_limit, self.expected.warnings,
        )  # fmt: skip

    @property
    def _threshold(self) -> float:
        return self.reference.climate.weather.threshold

    def _whole(self, lasting: FloatArray) -> FloatArray:
        state = np.zeros((len(lasting), self.forward.elements + self.forward.modes))
        state[:, self.lasting.places] = lasting
        return state

    def _through_model(self, lasting: FloatArray, passing: FloatArray, common_sd: float) -> FloatArray:
        return self.forward(self._whole(lasting), passing, common_sd)

    def _bending_change(self, evidence: Evidence) -> Change | None:
        pooled = np.flatnonzero(evidence.is_seen)
        return bending_change(
            self.reference, self.departure, pooled, evidence.shifts[pooled],
            evidence.covariance[np.ix_(pooled, pooled)], self.expected.common_limit,
            float(np.sqrt(np.trace(self.forward.uneven_covariance))),
        )  # fmt: skip

    def _slab_sd(self, amounts: FloatArray) -> FloatArray:
        """Wide enough to leave each place to the data: as large as the largest of its kind."""
        is_element = self.lasting.places < self.forward.elements
        return np.where(is_element, *(np.abs(amounts[k]).max(initial=0) for k in (is_element, ~is_element)))


def _spread(members: FloatArray, doubt: FloatArray | float = 0.0) -> Spread:
    return Spread(members.mean(axis=0), np.hypot(members.std(axis=0, ddof=1), doubt))

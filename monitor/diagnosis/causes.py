"""The probability of each cause of a change: its prior, times how well it predicted the data."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import logsumexp

from monitor.baseline.change import Comparison
from monitor.baseline.gaussians import log_density
from monitor.diagnosis.evidence import SIZE_SD, Scorer, size_belief
from monitor.diagnosis.sites.fit import SiteFit
from monitor.diagnosis.sites.search import fit_sites
from monitor.diagnosis.supports import SupportScan, scan_supports
from sensors.arrays import FloatArray

CauseName = Literal["lost-stiffness", "mass", "support", "weather", "unexplained"]
Kind = Literal[
    "cracks", "crack at a clamp", "even loss", "mass added", "mass removed", "even mass", "support",
    "weather", "frost", "unexplained",
]  # fmt: skip

# Of alarms on beams that someone thought worth watching. A tie goes to lost stiffness: it costs most to miss.
PRIORS: dict[Kind, tuple[CauseName, float]] = {
    "cracks": ("lost-stiffness", 0.36),
    "crack at a clamp": ("lost-stiffness", 0.09),
    "even loss": ("lost-stiffness", 0.002),
    "mass added": ("mass", 0.14),
    "mass removed": ("mass", 0.06),
    "even mass": ("mass", 0.03),
    "support": ("support", 0.15),
    "weather": ("weather", 0.05),
    "frost": ("weather", 0.03),
    "unexplained": ("unexplained", 0.09),
}
WILDER = (2.0, 4.0)  # weather, as a multiple of what the alarm allows for
WILD_COMMON = 2.0  # and for all frequencies together, of its limit
ANY_SIZE = 4.0  # the price of a family that takes its size from the data


@dataclass(frozen=True)
class Account:
    """One kind of change, at its best fit."""

    kind: Kind
    log_evidence: float
    sites: SiteFit | None = None
    support: SupportScan | None = None
    probability: float = 0.0

    @property
    def cause(self) -> CauseName:
        return PRIORS[self.kind][0]


def weigh_causes(comparison: Comparison, cracks: list[SiteFit], is_outdoor: bool) -> list[Account]:
    """The likeliest first."""
    change, nothing = comparison.change, 0 * comparison.model.grid
    backwards = comparison.with_change(change.reversed())
    added, removed = (fit_sites(c, "mass", nothing, to_beat=cracks[0].cost) for c in (comparison, backwards))
    scans = scan_supports(comparison)
    misfits = [fits[0].misfit for fits in (cracks, added, removed)] + [scan.misfits.min() for scan in scans]
    score = Scorer(len(change.modes), min(*misfits, comparison.freedom - len(change.modes)))

    anything = score.of_spread(comparison.with_change(change, model_error=1.0)) - np.log(ANY_SIZE)
    wild = [
        score.of_spread(comparison.with_change(replace(change, shift_covariance=covariance), model_error=0.0))
        for covariance in _wilder(change.shift_covariance, change.common_limit)
    ]
    accounts = [
        Account("cracks", score.of_sites(comparison, "compliance", cracks), cracks[0]),
        Account("mass added", score.of_sites(comparison, "mass", added), added[0]),
        Account("mass removed", score.of_sites(backwards, "mass", removed), removed[0]),
        Account("weather", _mean(wild)),
        Account("unexplained", anything),
        *_even_accounts(comparison, score),
        *_support_accounts(comparison, score, scans),
        *_frost_accounts(change.shifts, anything, is_outdoor),
    ]
    return _ranked(accounts)


def weigh_without_model(
    shifts: FloatArray, covariance: FloatArray, common_limit: float, is_outdoor: bool
) -> list[Account]:
    """With no beam to try them on, a crack, a mass and a support are all `unexplained`."""
    anything = log_density(shifts, covariance + np.mean(shifts**2) * np.eye(len(shifts))) - np.log(ANY_SIZE)
    all_others = sum(prior for cause, prior in PRIORS.values() if cause != "weather")
    if shifts.min() > 0:  # mass that is taken off raises every frequency, as frost does
        all_others += PRIORS["mass removed"][1] * (2.0 ** len(shifts) - 1)
    accounts = [
        Account("unexplained", anything + np.log(all_others / PRIORS["unexplained"][1])),
        Account("weather", _mean([log_density(shifts, each) for each in _wilder(covariance, common_limit)])),
        *_frost_accounts(shifts, anything, is_outdoor),
    ]
    return _ranked(accounts)


def by_cause(accounts: list[Account]) -> list[tuple[CauseName, float, Account]]:
    """Each cause, the likeliest first, with its probability and its likeliest account."""
    groups: dict[CauseName, list[Account]] = {}
    for account in accounts:
        groups.setdefault(account.cause, []).append(account)
    totals = [
        (cause, min(sum(a.probability for a in group), 1.0), group[0]) for cause, group in groups.items()
    ]
    return sorted(totals, key=lambda total: -total[1])


def _wilder(covariance: FloatArray, common_limit: float) -> list[FloatArray]:
    return [factor**2 * covariance + (WILD_COMMON * common_limit) ** 2 for factor in WILDER]


def _frost_accounts(shifts: FloatArray, anything: float, is_outdoor: bool) -> list[Account]:
    """Frost may raise the frequencies in any pattern, so all of its belief lies on one pattern of signs."""
    return [Account("frost", anything + len(shifts) * np.log(2))] if is_outdoor and shifts.min() > 0 else []


def _even_accounts(comparison: Comparison, score: Scorer) -> list[Account]:
    """All frequencies move by one share: a coat of ice, or the whole beam softer."""
    common = comparison.common
    shift = float(common @ comparison.measured / (common @ common))
    misfit = float(np.sum((comparison.measured - shift * common) ** 2))
    fit = score.of_fit(comparison, misfit, SIZE_SD * shift * common[None])
    share = np.array([2 * abs(shift) + 1e-12])
    mass = Account("even mass", fit + size_belief(share, "mass") + np.log(0.8 if shift < 0 else 0.2))
    return [mass, Account("even loss", fit + size_belief(share, "compliance"))] if shift < 0 else [mass]


def _support_accounts(comparison: Comparison, score: Scorer, scans: list[SupportScan]) -> list[Account]:
    """A crack right at a clamp bends just as a loose clamp does."""
    each = [score.of_scan(comparison, scan.misfits) for scan in scans]
    accounts = [Account("support", _mean(each), support=scans[int(np.argmax(each))])] if scans else []
    at_clamps = [
        evidence
        for evidence, scan in zip(each, scans, strict=True)
        if [change.kind for change in scan.changes] == ["clamp"] and not scan.is_stiffer
    ]
    return [*accounts, Account("crack at a clamp", _mean(at_clamps))] if at_clamps else accounts


def _ranked(accounts: list[Account]) -> list[Account]:
    belief = np.array([account.log_evidence + np.log(PRIORS[account.kind][1]) for account in accounts])
    probability = np.exp(belief - logsumexp(belief))
    return [replace(accounts[k], probability=float(probability[k])) for k in np.argsort(-belief)]


def _mean(log_evidences: list[float]) -> float:
    return float(logsumexp(log_evidences) - np.log(len(log_evidences)))

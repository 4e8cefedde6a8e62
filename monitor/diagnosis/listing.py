"""A diagnosis's evidence, as results list it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Profile:
    """The regularized estimate, on equal elements."""

    loss: list[float]
    regularization: float  # λ


@dataclass(frozen=True)
class SiteDensity:
    """SACOM's marginals for one site, as the probability in each bin."""

    position_edges_m: list[float]
    compliance_edges_m: list[float]
    position_compliance: list[list[float]]  # (position, compliance)
    width_edges_m: list[float]
    width: list[float]
    effective_samples: float
    probability_outside: float  # in cells that no sample reached; about half for a sharp crack


@dataclass(frozen=True)
class Shift:
    """One mode's relative change of frequency from the baseline, less what all modes share."""

    number: int
    measured: float
    sd: float
    fitted: float


@dataclass(frozen=True)
class Fit:
    """How well the reported damage explains the change."""

    shifts: list[Shift]
    misfit: float  # χ² for each degree of freedom: about 1 or less is a fit
    explained: float  # share of the change's χ²

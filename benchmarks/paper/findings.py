"""What either set of settings makes of one record."""

from dataclasses import dataclass

import numpy as np

from benchmarks.reference import BEAM
from sensors.arrays import FloatArray


@dataclass(frozen=True)
class Marginals:
    """SACOM's, as the probability in each bin."""

    position_edges: FloatArray
    compliance_edges: FloatArray
    position_compliance: FloatArray
    width_edges: FloatArray
    width: FloatArray
    effective_samples: float


@dataclass(frozen=True)
class Findings:
    verdict: str  # the paper gives none: its reader judges the figures
    ensemble_loss: FloatArray | None  # of each of equal elements, like `profile`
    profile: FloatArray | None
    marginals: Marginals | None = None
    position: float = np.nan
    compliance: float = np.nan


def edges(loss: FloatArray) -> FloatArray:
    return np.linspace(0, BEAM["length"], loss.shape[-1] + 1)


def peak_position(loss: FloatArray) -> float:
    return float((loss.argmax() + 0.5) * BEAM["length"] / len(loss))

"""Many changed copies of one beam at once, as an ensemble needs them.

Each copy has its own amounts of a few fixed patterns of compliance, and its own change of the supports. The
patterns' matrices are made once, so a copy costs one small eigensolve.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.beam.geometry import Beam
from monitor.beam.reduced import ReducedModel, Response
from sensors.arrays import FloatArray


@dataclass(frozen=True)
class SupportChange:
    """One way in which the supports may change. A positive amount stiffens the beam.

    `axial`: log(1 + N / P), for an added tension N and the further compression P that would buckle the beam.
    `clamp`: compliance taken out of a clamp, over L. `pin`: rotational stiffness added, over EI / L.
    `seat`: vertical flexibility taken out of a support, over L³ / EI.
    """

    kind: Literal["axial", "clamp", "pin", "seat"]
    position: float = 0.0


def support_changes(beam: Beam) -> tuple[SupportChange, ...]:
    """An axial force can change where the beam is held in two places, or is known to carry one."""
    held = [support.position for support in beam.supports if support.translational_stiffness > 0]
    return (
        *([SupportChange("axial")] if len(held) > 1 or beam.axial_force else []),
        *(SupportChange("clamp" if s.rotational_stiffness else "pin", s.position) for s in beam.supports),
        *(SupportChange("seat", position) for position in held),
    )


class VariedBeam:
    """`compliances` is (pattern, grid). Amounts are (copy, pattern), and then one for each of `changes`."""

    def __init__(
        self, model: ReducedModel, compliances: FloatArray, changes: tuple[SupportChange, ...]
    ) -> None:
        self._model = model
        kinds = np.array(["compliance"] * len(compliances) + [change.kind for change in changes])
        self._is_axial, self._is_spring = kinds == "axial", np.isin(kinds, ["axial", "pin"])
        matrices = [(model.moments.T * pattern) @ model.moments for pattern in compliances]
        matrices += [_matrix(model, change) for change in changes]
        self._flexibilities = np.array([m for m, s in zip(matrices, self._is_spring, strict=True) if not s])
        self._springs = np.array([m for m, s in zip(matrices, self._is_spring, strict=True) if s])

    def log_omega(self, amounts: FloatArray) -> FloatArray:
        return self._log_omega(np.asarray(np.linalg.eigvalsh(self._flexibility(amounts)), float))

    def respond(self, amounts: FloatArray) -> Response:
        inverse, vectors = np.linalg.eigh(self._flexibility(amounts))
        vectors = vectors[..., : -self._model.count - 1 : -1]
        vectors = vectors * np.where(np.diagonal(vectors, axis1=-2, axis2=-1) < 0, -1, 1)[..., None, :]
        return Response(self._log_omega(inverse), (self._model.at_sensors @ vectors).mT)

    def _log_omega(self, inverse: FloatArray) -> FloatArray:
        return np.asarray(-np.log(np.maximum(inverse[..., : -self._model.count - 1 : -1], 1e-30)) / 2)

    def _flexibility(self, amounts: FloatArray) -> FloatArray:
        """In the basis. Its eigenvalues are 1/ω²."""
        model, n = self._model, len(self._model.omega)
        matrix = np.diag(model.energies) + np.zeros((len(amounts), 1, 1))
        if len(self._flexibilities):
            matrix += np.tensordot(amounts[:, ~self._is_spring], self._flexibilities, 1)
        if len(model.energies) > n:
            relief = np.linalg.solve(matrix[:, n:, n:], matrix[:, n:, :n])
            matrix = matrix[:, :n, :n] - matrix[:, :n, n:] @ relief
        if len(self._springs):
            sizes = amounts[:, self._is_spring]
            sizes = np.where(self._is_axial[self._is_spring], np.expm1(np.clip(sizes, -4, 4)), sizes)
            matrix = np.linalg.solve(np.eye(n) + matrix @ np.tensordot(sizes, self._springs, 1), matrix)
        return np.asarray(matrix / np.outer(model.omega, model.omega))


def _matrix(model: ReducedModel, change: SupportChange) -> FloatArray:
    """What a unit amount adds: to the flexibility, or for a spring to the stiffness over ω ωᵀ."""
    beam, grid = model.beam, model.grid
    if change.kind == "axial":
        slopes = np.gradient(model.on_grid, grid, axis=0, edge_order=2) / model.omega
        geometric = (slopes.T * np.convolve(np.diff(grid), [0.5, 0.5])) @ slopes
        return np.asarray(geometric / np.linalg.eigvalsh(geometric)[-1])
    support = [support.position for support in beam.supports].index(change.position)
    rigidity = float(beam.flexural_rigidity(change.position))
    factor, acting = {
        "clamp": (-beam.length, model.moments[round(change.position / grid[1])]),
        "pin": (rigidity / beam.length, model.support_rotations[support] / model.omega),
        "seat": (-(beam.length**3) / rigidity, model.reactions[support]),
    }[change.kind]
    return factor * np.outer(acting, acting)

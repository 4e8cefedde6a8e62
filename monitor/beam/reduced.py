"""The modes of a changed beam, and their derivatives, from a few modes of the intact one.

Damage adds compliance, so the model is written in flexibilities. With the intact modes' bending moments ψ(x)
scaled to unit energy, compliance c(x) turns the identity into C = I + ∫ c ψ ψᵀ dx, and the modes are those of
Ω⁻¹ C Ω⁻¹. That is linear in c, holds for a sharp crack anywhere, and converges in few modes. A beam with more
supports than it needs can also carry moments without load; those join ψ and are condensed out, as
do the moments that an axial force holds. Added mass is the mirror image: it acts through the modes'
deflections, and a free beam's rigid-body modes join those and are condensed out.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from monitor.beam.geometry import Beam
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.beam.moments import axial_stresses, modal_moments, self_stresses
from sensors.arrays import FloatArray

Cause = Literal["compliance", "mass"]  # what was added to the beam, in m or in kg

GRID_POINTS = 401  # a change is told at these points; a crack between two is shared by them
MESH_ELEMENTS = 50
ELEMENTS_PER_MODE = 6  # keeps the highest mode's frequency within 0.01 % on beams with many modes
SPARE_MODES = 12  # in the basis beyond those reported; a change of frequency is then right to 0.3 %


@dataclass(frozen=True)
class Response:
    log_omega: FloatArray  # (..., mode)
    shapes: FloatArray  # (..., mode, sensor), of unit modal mass


class ReducedModel:
    """`omega`, `at_sensors` and `on_grid` are the basis: `count` bending modes and some to spare.

    `moments` has a column for each of those, then the moments without load, and `reactions` has each column's
    force on each support. `energies` holds the sign of each column's energy, which is negative only for those
    that a compression holds.
    """

    def __init__(self, beam: Beam, sensors: tuple[float, ...], count: int) -> None:
        self.beam, self.count = beam, count
        self.grid = np.linspace(0, beam.length, GRID_POINTS)
        mesh = estimation_mesh(beam, count)
        basis = natural_modes(mesh.stiffness(), mesh.mass, count + SPARE_MODES)
        self.omega = basis.omega
        motions = np.hstack([basis.vectors, mesh.rigid_modes])
        self._deflections = mesh.observation(self.grid) @ motions
        self.on_grid = self._deflections[:, : len(self.omega)]
        self.at_sensors, self._rigid_at_sensors = np.hsplit(
            mesh.observation(sensors) @ motions, [len(self.omega)]
        )
        elastic = np.hstack([modal_moments(mesh, basis, self.grid), self_stresses(beam, self.grid)])
        axial = axial_stresses(mesh, self.grid)
        moments, self.reactions = np.vsplit(np.hstack([elastic, axial]), [GRID_POINTS])
        self.moments = moments / np.sqrt(beam.flexural_rigidity(self.grid))[:, None]
        self.support_rotations = mesh.with_held(basis.vectors)[1::2][mesh.support_nodes]
        self.energies = np.repeat([1.0, np.sign(beam.axial_force)], [elastic.shape[1], axial.shape[1]])

    def elements(self, count: int) -> FloatArray:
        """Spreads each of `count` equal elements' compliance over the grid; shape (element, grid)."""
        return _element_shares(count)

    def element_compliances(self, count: int) -> FloatArray:
        """What a unit of each element's d / (1 - d) adds at each grid point."""
        return self.elements(count) * self.beam.length / count

    def respond(self, added: FloatArray, cause: Cause = "compliance") -> Response:
        """The modes with `added`, of shape (..., grid), on the beam."""
        inverse, _, shapes, _ = self._solve(added, cause)
        return self._response(inverse, shapes)

    def linearise(self, added: FloatArray, cause: Cause = "compliance") -> tuple[Response, Response]:
        """The modes, and their derivatives by the amount at each grid point, which is the leading axis.

        A shape's derivative leaves its scale free.
        """
        inverse, vectors, shapes, matrix = self._solve(added, cause)
        n, fields = len(self.omega), self._fields(cause)
        yielding = np.linalg.solve(matrix[n:, n:], fields[:, n:].T).T
        fields = fields[:, :n] - yielding @ matrix[n:, :n]
        # How strongly each point acts on each mode.
        reach = (fields / self.omega if cause == "compliance" else fields) @ vectors
        own = reach[:, : self.count]
        gaps = inverse[: self.count, None] - inverse
        np.fill_diagonal(gaps, np.inf)
        mixing = 1 / gaps if cause == "compliance" else inverse / gaps
        moved = np.tensordot(reach, mixing.T[:, :, None] * shapes.T[:, None, :], 1)
        if cause == "mass":
            moved -= (yielding @ self._rigid_at_sensors.T)[:, None, :]
        log_omega = -(own**2) / 2 / (inverse[: self.count] if cause == "compliance" else 1)
        return self._response(inverse, shapes), Response(log_omega, own[:, :, None] * moved)

    @cached_property
    def intact(self) -> tuple[Response, Response]:
        return self.linearise(0 * self.grid)

    def _fields(self, cause: Cause) -> FloatArray:
        return self.moments if cause == "compliance" else self._deflections

    def _response(self, inverse: FloatArray, shapes: FloatArray) -> Response:
        return Response(-np.log(inverse[..., : self.count]) / 2, shapes[..., : self.count].mT)

    def _solve(
        self, added: FloatArray, cause: Cause
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """1/ω², the vectors in the basis and at the sensors, and the matrix before it was condensed."""
        n, fields = len(self.omega), self._fields(cause)
        intact = np.diag(self.energies) if cause == "compliance" else np.eye(fields.shape[1])
        matrix = intact + (fields.T * added[..., None, :]) @ fields
        relief = np.linalg.solve(matrix[..., n:, n:], matrix[..., n:, :n])
        condensed = matrix[..., :n, :n] - matrix[..., :n, n:] @ relief
        inverse, vectors = np.linalg.eigh(condensed / np.outer(self.omega, self.omega))
        at_sensors = self.at_sensors
        if cause == "mass":
            vectors = vectors / self.omega[:, None] / np.sqrt(inverse)[..., None, :]
            at_sensors = at_sensors - self._rigid_at_sensors @ relief
        inverse, vectors = inverse[..., ::-1], vectors[..., ::-1]
        vectors = vectors * np.where(np.diagonal(vectors, axis1=-2, axis2=-1) < 0, -1, 1)[..., None, :]
        return inverse, vectors, at_sensors @ vectors, matrix


@lru_cache(maxsize=512)
def reduced_model(beam: Beam, sensors: tuple[float, ...], count: int) -> ReducedModel:
    """A worker meets the same beams again and again."""
    return ReducedModel(beam, sensors, count)


def estimation_mesh(beam: Beam, count: int) -> Mesh:
    return Mesh(beam, max(MESH_ELEMENTS, ELEMENTS_PER_MODE * count))


@lru_cache(maxsize=8)
def _element_shares(count: int) -> FloatArray:
    edges = np.linspace(0, GRID_POINTS - 1, count + 1)
    reach = np.clip(edges[:, None] - np.arange(GRID_POINTS), -1, 1)
    share = np.diff(reach - reach * np.abs(reach) / 2, axis=0)  # integrals of the grid's hat functions
    share /= share.sum(axis=1, keepdims=True)
    share.flags.writeable = False
    return share

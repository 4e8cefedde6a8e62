"""The modes of a changed beam, and their derivatives, from a few modes of the intact one.

Damage adds compliance, so the model is written in flexibilities. With the intact modes' bending moments ψ(x)
scaled to unit energy, compliance c(x) turns the identity into C = I + ∫ c ψ ψᵀ dx, and the modes are those of
Ω⁻¹ C Ω⁻¹. That is linear in c, holds for a sharp crack anywhere, and converges in few modes. A beam with more
supports than it needs can also carry moments without load; those join ψ and are condensed out.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from scipy.linalg import null_space

from monitor.beam import hermite
from monitor.beam.geometry import Beam
from monitor.beam.mesh import Mesh
from monitor.beam.modes import Modes, natural_modes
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
    def __init__(self, beam: Beam, sensors: tuple[float, ...], count: int) -> None:
        self.beam, self.count = beam, count
        self.grid = np.linspace(0, beam.length, GRID_POINTS)
        mesh = estimation_mesh(beam, count)
        basis = natural_modes(mesh.stiffness(), mesh.mass, count + SPARE_MODES)
        self.omega = basis.omega
        self.at_sensors = mesh.observation(sensors) @ basis.vectors
        self.on_grid = mesh.observation(self.grid) @ basis.vectors
        moments = np.hstack([_modal_moments(mesh, basis, self.grid), _self_stresses(beam, self.grid)])
        self.moments = moments / np.sqrt(beam.flexural_rigidity(self.grid))[:, None]

    def elements(self, count: int) -> FloatArray:
        """Spreads each of `count` equal elements' compliance over the grid; shape (element, grid)."""
        return _element_shares(count)

    def element_compliances(self, count: int) -> FloatArray:
        """What a unit of each element's d / (1 - d) adds at each grid point."""
        return self.elements(count) * self.beam.length / count

    def respond(self, added: FloatArray, cause: Cause = "compliance") -> Response:
        """The modes with `added`, of shape (..., grid), on the beam."""
        inverse, vectors, _ = self._solve(added, cause)
        return self._response(inverse, vectors)

    def linearise(self, added: FloatArray, cause: Cause = "compliance") -> tuple[Response, Response]:
        """The modes, and their derivatives by the amount at each grid point, which is the leading axis.

        A shape's derivative leaves its scale free.
        """
        inverse, vectors, fields = self._solve(added, cause)
        reach = fields @ vectors  # how strongly each point acts on each mode
        own = reach[:, : self.count]
        gaps = inverse[: self.count, None] - inverse
        np.fill_diagonal(gaps, np.inf)
        mixing = 1 / gaps if cause == "compliance" else inverse / gaps
        through = mixing.T[:, :, None] * (self.at_sensors @ vectors).T[:, None, :]
        shapes = own[:, :, None] * np.tensordot(reach, through, 1)
        log_omega = -(own**2) / 2 / (inverse[: self.count] if cause == "compliance" else 1)
        return self._response(inverse, vectors), Response(log_omega, shapes)

    @cached_property
    def intact(self) -> tuple[Response, Response]:
        return self.linearise(0 * self.grid)

    def _response(self, inverse: FloatArray, vectors: FloatArray) -> Response:
        return Response(
            -np.log(inverse[..., : self.count]) / 2, (self.at_sensors @ vectors[..., : self.count]).mT
        )

    def _solve(self, added: FloatArray, cause: Cause) -> tuple[FloatArray, FloatArray, FloatArray]:
        """1/ω² and vectors in the basis, and the fields through which a further change would act."""
        n = len(self.omega)
        fields = self.moments if cause == "compliance" else self.on_grid
        matrix = np.eye(fields.shape[1]) + (fields.T * added[..., None, :]) @ fields
        if cause == "mass":
            inverse, vectors = np.linalg.eigh(matrix / np.outer(self.omega, self.omega))
            vectors = vectors / self.omega[:, None] / np.sqrt(inverse)[..., None, :]
        else:
            relief = np.linalg.solve(matrix[..., n:, n:], matrix[..., n:, :n])
            condensed = matrix[..., :n, :n] - matrix[..., :n, n:] @ relief
            inverse, vectors = np.linalg.eigh(condensed / np.outer(self.omega, self.omega))
            if added.ndim == 1:
                fields = (fields[:, :n] - fields[:, n:] @ relief) / self.omega
        inverse, vectors = inverse[..., ::-1], vectors[..., ::-1]
        like_intact = np.where(np.diagonal(vectors, axis1=-2, axis2=-1) < 0, -1, 1)
        return inverse, vectors * like_intact[..., None, :], fields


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


def _modal_moments(mesh: Mesh, modes: Modes, grid: FloatArray) -> FloatArray:
    """Bending moment over ω. End forces give it far more exactly than the cubics' curvature does."""
    motion = np.zeros((len(mesh.free), len(modes.omega)))
    motion[mesh.free] = modes.vectors
    local = motion[mesh.unknowns]
    forces = mesh.element_stiffnesses() @ local - modes.omega**2 * (mesh.element_masses @ local)
    moment_and_shear = np.stack([-forces[:, 1], forces[:, 0], forces[:, 3], -forces[:, 2]], axis=1)
    element, xi = mesh.locate(grid)
    values = hermite.shape_functions(xi, mesh.lengths[element])
    return np.asarray(np.einsum("gi,gim->gm", values, moment_and_shear[element]) / modes.omega)


def _self_stresses(beam: Beam, grid: FloatArray) -> FloatArray:
    """Bending moments that the supports' reactions can hold among themselves, scaled to unit energy."""
    beyond = np.append(grid, [2 * beam.length, 3 * beam.length])
    reactions = [(np.maximum(beyond - s.position, 0), s.translational_stiffness) for s in beam.supports]
    for support in beam.supports:
        acts = (beyond > support.position) | (support.position == 0)
        reactions.append((acts * 1.0, support.rotational_stiffness))
    moments, springs = (np.array(part) for part in zip(*(r for r in reactions if r[1] > 0), strict=True))
    balanced = null_space(moments[:, -2:].T)  # nothing is left past the end
    fields = moments[:, :-2].T @ balanced
    weights = np.convolve(np.diff(grid), [0.5, 0.5]) / beam.flexural_rigidity(grid)
    energy = (fields.T * weights) @ fields + (balanced.T / springs) @ balanced
    return np.linalg.solve(np.linalg.cholesky(energy), fields.T).T

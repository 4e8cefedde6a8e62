"""A beam cut into cubic elements: its matrices, and its deflection anywhere."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import eigh

from monitor.beam import hermite
from monitor.beam.damage import Crack
from monitor.beam.geometry import RIGID, Beam
from sensors.arrays import BoolArray, FloatArray, IntArray


class Mesh:
    """About `elements` equal elements, with a node at every support and change of section.

    Matrices and vectors span the free unknowns only.
    """

    def __init__(self, beam: Beam, elements: int) -> None:
        self.beam = beam
        corners = [0.0, *(s.end for s in beam.segments), *(s.position for s in beam.supports)]
        stretches = [
            np.linspace(left, right, max(1, round(elements * (right - left) / beam.length)), endpoint=False)
            for left, right in pairwise(sorted(corners))
            if right - left > 1e-6 * beam.length
        ]
        self.nodes = np.concatenate([*stretches, [beam.length]])
        self.lengths = np.diff(self.nodes)
        self.centres = self.nodes[:-1] + self.lengths / 2
        self.unknowns = 2 * np.arange(len(self.lengths))[:, None] + np.arange(4)  # of each element
        self._rigidity, self._shear = beam.flexural_rigidity(self.centres), beam.shear_rigidity(self.centres)
        self._strains = hermite.shear_strains(self.lengths, self._rigidity, self._shear)
        self._springs = np.zeros(2 * len(self.nodes))
        self.support_nodes = [int(np.abs(self.nodes - s.position).argmin()) for s in beam.supports]
        for support, node in zip(beam.supports, self.support_nodes, strict=True):
            self._springs[2 * node : 2 * node + 2] += (
                support.translational_stiffness,
                support.rotational_stiffness,
            )
        self.free: BoolArray = self._springs < RIGID

    def with_held(self, vectors: FloatArray) -> FloatArray:
        """Vectors over all unknowns: each node's deflection, then its rotation."""
        whole = np.zeros((len(self.free), vectors.shape[1]))
        whole[self.free] = vectors
        return whole

    def locate(self, positions: Sequence[float] | FloatArray) -> tuple[IntArray, FloatArray]:
        """The element that holds each position, and how far along it that is, from 0 to 1."""
        element = np.searchsorted(self.nodes[1:-1], positions)
        return element, (np.asarray(positions) - self.nodes[element]) / self.lengths[element]

    def observation(self, positions: Sequence[float] | FloatArray) -> FloatArray:
        """B, such that B u is the deflection at the positions."""
        element, xi = self.locate(positions)
        rows = np.zeros((len(element), len(self.free)))
        values = hermite.deflections(xi, self.lengths[element], self._strains[element])
        np.put_along_axis(rows, self.unknowns[element], values, 1)
        return rows[:, self.free]

    def element_stiffnesses(self, loss: FloatArray | float = 0.0, cracks: Sequence[Crack] = ()) -> FloatArray:
        """Without the axial force. Damage takes stiffness in bending, and none in shear."""
        flexibility = hermite.flexibilities(self.lengths, self._rigidity * (1 - loss), self._shear)
        for crack, element, xi in zip(cracks, *self.locate([c.position for c in cracks]), strict=True):
            flexibility[element] += (
                crack.compliance / self._rigidity[element] * np.outer([1 - xi, xi], [1 - xi, xi])
            )
        return hermite.stiffness_matrices(self.lengths, flexibility)

    @cached_property
    def element_masses(self) -> FloatArray:
        beam = self.beam
        matrices = hermite.mass_matrices(
            self.lengths, self._strains, beam.mass_per_length(self.centres), beam.rotary_inertia(self.centres)
        )
        element, xi = self.locate([load.position for load in beam.masses])
        values = hermite.deflections(xi, self.lengths[element], self._strains[element])
        loads = np.array([load.mass for load in beam.masses])
        np.add.at(matrices, element, loads[:, None, None] * values[:, :, None] * values[:, None, :])
        return matrices

    @cached_property
    def element_geometric_stiffnesses(self) -> FloatArray:
        return hermite.geometric_matrices(self.lengths, self._strains)

    def stiffness(self, loss: FloatArray | float = 0.0, cracks: Sequence[Crack] = ()) -> FloatArray:
        """K(d), for a stiffness loss d in each element and any sharp cracks, under the beam's axial force.

        Rigid-body modes are lifted to the top of the spectrum. That changes no other mode, so the lowest
        modes of any beam are its bending modes, and a static load is balanced by inertia.
        """
        matrix = self._elastic_stiffness(loss, cracks)
        if self.beam.axial_force:
            matrix += self.beam.axial_force * self.geometric_stiffness
        if self.rigid_modes.size:
            inertia = self.mass @ self.rigid_modes
            matrix += np.max(np.diag(matrix) / np.diag(self.mass)) * inertia @ inertia.T
        return matrix

    @cached_property
    def geometric_stiffness(self) -> FloatArray:
        """What one newton of tension adds to the stiffness."""
        return self._assemble(self.element_geometric_stiffnesses)

    @cached_property
    def rigid_modes(self) -> FloatArray:
        """Of unit modal mass; shape (unknown, mode). A beam that its supports hold has none."""
        offset, slope = self.beam.rigid_motions
        motions = np.empty((len(self.free), len(slope)))
        motions[0::2], motions[1::2] = offset + np.outer(self.nodes, slope), slope
        motions = motions[self.free]
        return np.linalg.solve(np.linalg.cholesky(motions.T @ self.mass @ motions), motions.T).T

    def buckling(self, count: int = 1) -> tuple[FloatArray, FloatArray]:
        """The lowest compressions, in N, that buckle a beam held by its supports, and its shapes under them.

        Each shape has unit elastic energy, vᵀ K v. The beam's own axial force plays no part.
        """
        size = len(self.mass)
        inverse, shapes = eigh(
            self.geometric_stiffness, self._elastic_stiffness(), subset_by_index=(size - count, size - 1)
        )
        return 1 / inverse[::-1], shapes[:, ::-1]

    @cached_property
    def mass(self) -> FloatArray:
        return self._assemble(self.element_masses)

    def _elastic_stiffness(self, loss: FloatArray | float = 0.0, cracks: Sequence[Crack] = ()) -> FloatArray:
        return self._assemble(self.element_stiffnesses(loss, cracks)) + np.diag(self._springs[self.free])

    def _assemble(self, matrices: FloatArray) -> FloatArray:
        whole = np.zeros((len(self.free), len(self.free)))
        np.add.at(whole, (self.unknowns[:, :, None], self.unknowns[:, None, :]), matrices)
        return whole[np.ix_(self.free, self.free)]

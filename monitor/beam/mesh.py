"""A beam cut into Hermite elements: its matrices, and its deflection anywhere."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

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
        self._springs = np.zeros(2 * len(self.nodes))
        for support in beam.supports:
            node = np.abs(self.nodes - support.position).argmin()
            self._springs[2 * node : 2 * node + 2] += (
                support.translational_stiffness,
                support.rotational_stiffness,
            )
        self.free: BoolArray = self._springs < RIGID

    def locate(self, positions: Sequence[float] | FloatArray) -> tuple[IntArray, FloatArray]:
        """The element that holds each position, and how far along it that is, from 0 to 1."""
        element = np.searchsorted(self.nodes[1:-1], positions)
        return element, (np.asarray(positions) - self.nodes[element]) / self.lengths[element]

    def observation(self, positions: Sequence[float] | FloatArray) -> FloatArray:
        """B, such that B u is the deflection at the positions."""
        element, xi = self.locate(positions)
        rows = np.zeros((len(element), len(self.free)))
        np.put_along_axis(rows, self.unknowns[element], hermite.shape_functions(xi, self.lengths[element]), 1)
        return rows[:, self.free]

    def element_stiffnesses(self, loss: FloatArray | float = 0.0, cracks: Sequence[Crack] = ()) -> FloatArray:
        rigidity = self.beam.flexural_rigidity(self.centres)
        flexibility = hermite.flexibilities(self.lengths, rigidity * (1 - loss))
        for crack, element, xi in zip(cracks, *self.locate([c.position for c in cracks]), strict=True):
            flexibility[element] += (
                crack.compliance / rigidity[element] * np.outer([1 - xi, xi], [1 - xi, xi])
            )
        return hermite.stiffness_matrices(self.lengths, flexibility)

    @cached_property
    def element_masses(self) -> FloatArray:
        matrices = hermite.mass_matrices(self.lengths, self.beam.mass_per_length(self.centres))
        loads = self.beam.masses
        for load, element, xi in zip(loads, *self.locate([m.position for m in loads]), strict=True):
            values = hermite.shape_functions(xi, self.lengths[element])
            matrices[element] += load.mass * np.outer(values, values)
        return matrices

    def stiffness(self, loss: FloatArray | float = 0.0, cracks: Sequence[Crack] = ()) -> FloatArray:
        """K(d), for a stiffness loss d in each element and any sharp cracks."""
        return self._assemble(self.element_stiffnesses(loss, cracks)) + np.diag(self._springs[self.free])

    @cached_property
    def mass(self) -> FloatArray:
        return self._assemble(self.element_masses)

    def _assemble(self, matrices: FloatArray) -> FloatArray:
        whole = np.zeros((len(self.free), len(self.free)))
        np.add.at(whole, (self.unknowns[:, :, None], self.unknowns[:, None, :]), matrices)
        return whole[np.ix_(self.free, self.free)]

"""Bending moments along a beam: those of its modes, and those that it can hold without any load.

Each is a column, scaled to unit energy: the moment at each point of a grid, then each support's reaction.
"""

import numpy as np
from scipy.linalg import null_space

from monitor.beam import hermite
from monitor.beam.geometry import Beam
from monitor.beam.mesh import Mesh
from monitor.beam.modes import Modes
from sensors.arrays import FloatArray

BUCKLING_SHAPES = (4, 40)  # the fewest and most through which an axial force acts on the kink at a crack
FELT = 30.0  # a shape that buckles at more times the force than this hardly feels it


def modal_moments(mesh: Mesh, modes: Modes, grid: FloatArray) -> FloatArray:
    return _moments(mesh, modes.vectors, modes.omega, mesh.beam.axial_force, grid) / modes.omega


def axial_stresses(mesh: Mesh, grid: FloatArray) -> FloatArray:
    """Moments that the axial force holds in a kinked beam. In compression their energy is minus one.

    The force acts as one more spring on each buckling shape, and each spring is one more redundant support.
    """
    force = mesh.beam.axial_force
    if not force:
        return np.empty((len(grid) + len(mesh.beam.supports), 0))
    loads, shapes = mesh.buckling(BUCKLING_SHAPES[1])
    count = max(int(np.sum(loads < FELT * abs(force))), BUCKLING_SHAPES[0])
    loads, shapes = loads[:count], shapes[:, :count]
    return _moments(mesh, shapes, 0.0, -loads, grid) * np.sqrt(np.abs(force / (loads + force)))


def self_stresses(beam: Beam, grid: FloatArray) -> FloatArray:
    """Moments that the supports' reactions can hold among themselves."""
    if not beam.supports:
        return np.empty((len(grid), 0))
    beyond = np.append(grid, [2 * beam.length, 3 * beam.length])
    reactions = []  # each one's moment, its shear force, its place and its spring
    for support in beam.supports:
        acts = 1.0 * ((beyond > support.position) | (support.position == 0))
        reactions.append(
            (acts * (beyond - support.position), acts, support.position, support.translational_stiffness)
        )
        reactions.append((acts, 0 * acts, support.position, support.rotational_stiffness))
    moments, shears, places, springs = map(np.array, zip(*(r for r in reactions if r[3] > 0), strict=True))
    balanced = null_space(moments[:, -2:].T)  # nothing is left past the end
    forces = shears[:, -1] * (places == [[support.position] for support in beam.supports]) @ balanced
    moments, shears = moments[:, :-2].T @ balanced, shears[:, :-2].T @ balanced
    lengths = np.convolve(np.diff(grid), [0.5, 0.5])
    energy = (
        (moments.T * lengths / beam.flexural_rigidity(grid)) @ moments
        + (shears.T * lengths / beam.shear_rigidity(grid)) @ shears
        + (balanced.T / springs) @ balanced
    )
    return np.linalg.solve(np.linalg.cholesky(energy), np.vstack([moments, forces]).T).T


def _moments(
    mesh: Mesh, vectors: FloatArray, omega: FloatArray | float, tension: FloatArray | float, grid: FloatArray
) -> FloatArray:
    """The elements' end forces give moments far more exactly than the cubics' curvature does."""
    local = mesh.with_held(vectors)[mesh.unknowns]
    forces = (
        mesh.element_stiffnesses() @ local
        + tension * (mesh.element_geometric_stiffnesses @ local)
        - omega**2 * (mesh.element_masses @ local)
    )
    outward = np.array([[-1.0], [1.0]])
    transverse, moment, rotation = outward * forces[:, 0::2], outward * forces[:, 1::2], local[:, 1::2]
    shear_rigidity = mesh.beam.shear_rigidity(mesh.centres)[:, None, None]
    shear = (transverse - tension * rotation) / (1 + tension / shear_rigidity)
    gradient = -shear - omega**2 * mesh.beam.rotary_inertia(mesh.centres)[:, None, None] * rotation
    ends = np.stack([moment, gradient], axis=2).reshape(local.shape)
    element, xi = mesh.locate(grid)
    moments = np.einsum("gi,gim->gm", hermite.shape_functions(xi, mesh.lengths[element]), ends[element])
    at_nodes = np.pad(forces[:, 0], ((0, 1), (0, 0))) + np.pad(forces[:, 2], ((1, 0), (0, 0)))
    return np.vstack([moments, at_nodes[mesh.support_nodes]])

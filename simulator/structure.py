"""The beam as it truly is in one record: as built, damaged and loaded."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from monitor.beam.cracks import crack_compliance
from monitor.beam.damage import Crack, added_compliance, stiffness_loss
from monitor.beam.geometry import RIGID, Beam, PointMass, Support
from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.config.beam import BeamConfig
from monitor.config.simulation import ChangedSupport, SimulatedDamage, SimulatedMass
from sensors.arrays import FloatArray, IntArray
from sensors.errors import InputError
from simulator.growth import share_in
from simulator.heat import CELLS

ELEMENTS = 100  # the paper's, and finer than any estimator's
MODES = 40  # as many as that mesh holds to 0.2 %
MASS_POINTS = 200  # that a spread mass is shared among


@dataclass(frozen=True)
class Weakening:
    """A stiffness loss over a stretch, or without a length in the one element at `position`."""

    position: float
    loss: float
    length: float | None = None


@dataclass(frozen=True)
class TrueBeam:
    beam: Beam
    weakenings: tuple[Weakening, ...] = ()
    cracks: tuple[Crack, ...] = ()
    breathing: tuple[Crack, ...] = ()  # these open and close; its modes are those with all of them closed
    uneven: tuple[float, ...] = ()  # the weather's factor on the stiffness of each of `CELLS` equal stretches


@dataclass(frozen=True)
class TrueModes:
    """Of unit modal mass, at room temperature."""

    omega: FloatArray
    at_sensors: FloatArray  # (sensor, mode)
    deflections: FloatArray  # (node, mode)
    slopes: FloatArray  # (node, mode)
    moments: FloatArray  # (node, mode), positive where the beam sags
    nodes: FloatArray
    vectors: FloatArray  # (free unknown, mode)
    inertia: FloatArray  # the mass matrix times those

    def along(self, nodal: FloatArray, positions: FloatArray) -> FloatArray:
        """(position, mode), between the nodes."""
        return np.transpose([np.interp(positions, self.nodes, mode) for mode in nodal.T])


def true_beam(config: BeamConfig, number: int) -> TrueBeam:
    truth = config.simulation
    beam = config.beam.stiffened(truth.stiffness_factor)
    supports = tuple(_softened(support, beam, truth.clamp_compliance) for support in beam.supports)
    for change in truth.changed_supports:
        if change.is_in(number):
            supports = _changed(supports, change)
    gone = {removed.position for removed in truth.removed_masses if removed.is_in(number)}
    masses = [mass for mass in beam.masses if mass.position not in gone]
    masses += [PointMass(position, truth.sensor_mass) for position in config.sensors if truth.sensor_mass]
    for added in truth.added_masses:
        if added.is_in(number):
            masses += _point_masses(added, added.share_in(number), beam.length)
    present = [(damage, share_in(damage, number)) for damage in truth.damage if damage.is_in(number)]
    return TrueBeam(
        replace(beam, supports=supports, masses=tuple(masses)),
        tuple(Weakening(d.position, share * d.loss, d.length) for d, share in present if d.loss is not None),
        tuple(crack(config, d, share) for d, share in present if d.loss is None and not d.breathing),
        tuple(crack(config, d, share) for d, share in present if d.breathing),
    )


def crack(config: BeamConfig, damage: SimulatedDamage, share: float = 1.0) -> Crack:
    """The sharp crack, when it has grown to `share` of its compliance or depth."""
    if damage.depth_ratio is None:
        return Crack(damage.position, share * (damage.compliance or 0.0))
    section = config.section_at(damage.position)
    if section is None or not section.is_rectangle:
        raise InputError(
            f'beam "{config.name}": the simulated crack at {damage.position:g} m has a depth_ratio, but the '
            "beam has no section there that is a rectangle. Give it one, or the crack a compliance"
        )
    return Crack(damage.position, float(crack_compliance(share * damage.depth_ratio, section.height)))


@lru_cache(maxsize=64)
def true_modes(truth: TrueBeam, sensors: tuple[float, ...]) -> TrueModes:
    mesh = Mesh(truth.beam, ELEMENTS)
    losses = element_losses(mesh, truth)
    modes = natural_modes(mesh.stiffness(losses, truth.cracks), mesh.mass, MODES)
    nodal = np.zeros((len(mesh.free), len(modes.omega)))
    nodal[mesh.free] = modes.vectors
    end_forces = mesh.element_stiffnesses(losses, truth.cracks) @ nodal[mesh.unknowns]
    return TrueModes(
        modes.omega,
        mesh.observation(sensors) @ modes.vectors,
        nodal[0::2],
        nodal[1::2],
        np.vstack([end_forces[:, 1], -end_forces[-1, 3]]),
        mesh.nodes,
        modes.vectors,
        mesh.mass @ modes.vectors,
    )


def cells(mesh: Mesh) -> IntArray:
    """Which of the weather's cells each element lies in."""
    return np.asarray(CELLS * mesh.centres / mesh.beam.length).astype(int)


def element_losses(mesh: Mesh, truth: TrueBeam) -> FloatArray:
    """Compliances add, so an element that a stretch covers in part gets that part's."""
    compliance = np.zeros_like(mesh.lengths)
    for weak in truth.weakenings:
        if weak.length is None:
            covered = mesh.lengths * (np.arange(len(mesh.lengths)) == mesh.locate([weak.position])[0])
        else:
            covered = np.diff(np.clip(mesh.nodes - weak.position, -weak.length / 2, weak.length / 2))
        compliance += added_compliance(np.array(weak.loss), covered)
    loss = stiffness_loss(compliance, mesh.lengths)
    return 1 - (1 - loss) * np.array(truth.uneven)[cells(mesh)] if truth.uneven else loss


def _changed(supports: tuple[Support, ...], change: ChangedSupport) -> tuple[Support, ...]:
    support = next((s for s in supports if s.position == change.position), Support(change.position, 0.0, 0.0))
    if change.rotational_stiffness is not None:
        support = replace(support, rotational_stiffness=change.rotational_stiffness)
    if change.translational_stiffness is not None:
        support = replace(support, translational_stiffness=change.translational_stiffness)
    return (*(s for s in supports if s.position != change.position), support)


def _softened(support: Support, beam: Beam, compliance: float) -> Support:
    if support.rotational_stiffness < RIGID or not compliance:
        return support
    return replace(support, rotational_stiffness=float(beam.flexural_rigidity(support.position)) / compliance)


def _point_masses(added: SimulatedMass, share: float, beam_length: float) -> list[PointMass]:
    if added.position is None:
        ends = np.array([0, beam_length])
    elif added.length is None:
        return [PointMass(added.position, share * added.mass)]
    else:
        ends = np.clip(added.position + added.length * np.array([-0.5, 0.5]), 0, beam_length)
    positions = np.linspace(ends[0], ends[1], 2 * MASS_POINTS + 1)[1::2]
    return [PointMass(float(position), share * added.mass / MASS_POINTS) for position in positions]

"""The changes of the supports that could explain a change of the modes, each scanned over its sizes."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from monitor.baseline.change import Comparison
from monitor.beam.varied import SupportChange, VariedBeam, support_changes
from sensors.arrays import FloatArray

# The largest of each, stiffer and softer, in the units of SupportChange. Sizes are log-uniform below that.
LARGEST = {"axial": (1.5, -1.5), "clamp": (0.02, -1.0), "pin": (20.0, -0.5), "seat": (-0.02,)}
SOLVED = np.linspace(0, 4, 17)  # decades below the largest
SCANNED = np.linspace(0, 4, 1000)


@dataclass(frozen=True)
class SupportScan:
    changes: tuple[SupportChange, ...]  # that happen together
    is_stiffer: bool
    misfits: FloatArray  # χ² at each size


def scan_supports(comparison: Comparison) -> list[SupportScan]:
    """Each support alone, and all of one kind together, as frost would change them."""
    changes = support_changes(comparison.model.beam)
    if not changes:
        return []
    beam = VariedBeam(comparison.model, np.empty((0, len(comparison.model.grid))), changes)
    groups: list[tuple[SupportChange, ...]] = [(change,) for change in changes]
    groups += [tuple(change for change in changes if change.kind == kind) for kind in LARGEST]
    scans = []
    for group in dict.fromkeys(filter(None, groups)):
        for largest in LARGEST[group[0].kind]:
            sizes, scanned = (largest * 10.0 ** -decades[:, None] for decades in (SOLVED, SCANNED))
            predicted = comparison.predicted(beam.respond(sizes * [change in group for change in changes]))
            misses = make_interp_spline(SOLVED, predicted / sizes)(SCANNED) * scanned - comparison.measured
            scans.append(SupportScan(group, largest > 0, np.sum(misses**2, axis=1)))
    return scans

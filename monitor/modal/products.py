"""Peaks that the modes make of each other, through a sensor or a structure that is not quite linear.

A product lies at a sum of whole multiples of its parents' frequencies, is weaker than they are, and dies
with them. A true mode can do all that too: a pinned beam's frequencies are as 1, 4, 9, 16 and 25. So a peak
must also show two of three signs: its parents' phase, their shape, and other products of the same parents.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from monitor.modal.estimates import ModalEstimates, unit
from monitor.modal.listing import PeakKind
from sensors.arrays import BoolArray

Mix = tuple[tuple[int, int], ...]  # each parent, with its multiple; the carrier first

# Multiples of the carrier and of a mode below it.
MULTIPLES = np.array(
    [(n, 0) for n in range(2, 11)]
    + [(n, sign * m) for n, m in [(2, 1), (2, 2), *((1, m) for m in range(1, 12))] for sign in (1, -1)]
)
NEAR_SD = 4.0
NEAR_WIDTHS = 0.15  # of the peak's half width, beside those standard deviations
VAGUE = 0.03  # of the peak's frequency: so unsure a match would fit anything
DECAY_FACTOR = 1.5
WEAKER = 0.3  # than the stronger parent
LOPSIDED = 4.0  # a sum may be this many times its difference, or the reverse
LONE = 0.05  # of its carrier: a larger side band would not come alone
SIDE = 1 / 3  # of the carrier's frequency: a mode this slow makes side bands around it
SAME_SHAPE = 0.8
TEETH = 4  # lines that make a comb
SHARPER = 0.1  # their damping ratio over the mode's, at most
IN_STEP = 0.05  # of their spacing


@dataclass(frozen=True)
class Product:
    kind: PeakKind
    mix: Mix  # empty where the multiples are too high to tell


@dataclass(frozen=True)
class _Claim:
    """That a peak is one product."""

    peak: int
    mix: Mix
    kind: PeakKind
    is_alike: bool  # in shape

    @property
    def order(self) -> int:
        return sum(abs(multiple) for _, multiple in self.mix)

    @property
    def parents(self) -> set[int]:
        return {parent for parent, _ in self.mix}

    @property
    def comes_first(self) -> bool:
        """Any distortion shows in one of these before it shows in the rest."""
        return self.order <= {"harmonic": 3, "side-band": 2}.get(self.kind, 0)

    def vouches_for(self, other: "_Claim") -> bool:
        is_related = self.parents & other.parents if other.comes_first else self.parents <= other.parents
        return self.peak not in other.parents and (
            self.mirrors(other) or (self.comes_first and bool(is_related))
        )

    def is_in_row_with(self, other: "_Claim") -> bool:
        """Both are harmonics of one mode, or side bands of one carrier by one mode."""
        return (
            self.kind == other.kind
            and self.parents == other.parents
            and self.kind in ("harmonic", "side-band")
        )

    def mirrors(self, other: "_Claim") -> bool:
        """One is the sum and the other the difference."""
        (carrier, *rest) = self.mix
        return bool(rest) and other.mix == (carrier, *((parent, -multiple) for parent, multiple in rest))


def products(
    peaks: ModalEstimates,
    rate: float,
    can_mix: BoolArray,
    is_locked: Callable[[int, Mix], bool],
    must_be_locked: bool = False,
) -> dict[int, Product]:
    """Each peak that is a product of peaks that `can_mix`.

    `is_locked` says whether a peak keeps its parents' phase. Under a random load that is proof.
    """
    claims = [claim for claim in _claims(peaks, rate) if can_mix[list(claim.parents)].all()]
    found = dict.fromkeys(_rattle(peaks, can_mix), Product("harmonic", ()))
    for claim in sorted(claims, key=lambda claim: (-peaks.amplitude[claim.peak], claim.order)):
        if {claim.peak, *claim.parents} & found.keys():
            continue
        kin = [other for other in claims if other.peak != claim.peak and other.vouches_for(claim)]
        size = peaks.amplitude[claim.peak]
        is_mirrored = any(
            claim.mirrors(other) and size < LOPSIDED * peaks.amplitude[other.peak] for other in kin
        )
        if size > WEAKER * peaks.amplitude[list(claim.parents)].max():
            is_possible = claim.is_alike and (
                is_mirrored or any(claim.is_in_row_with(other) for other in kin)
            )
        else:
            is_possible = (
                claim.comes_first or is_mirrored or any(size < peaks.amplitude[other.peak] for other in kin)
            )
        if claim.kind == "side-band" and not kin:
            is_possible &= bool(size < LONE * peaks.amplitude[claim.mix[0][0]])
        is_next = any(
            claim.is_in_row_with(other) and abs(other.order - claim.order) <= 2 and other.peak in found
            for other in claims
        )
        signs = claim.is_alike + bool(kin) + is_next
        is_shown = signs >= 2 and not must_be_locked
        if is_possible and (is_shown or (signs + must_be_locked > 0 and is_locked(claim.peak, claim.mix))):
            found[claim.peak] = Product(claim.kind, claim.mix)
    return found


def _rattle(peaks: ModalEstimates, can_mix: BoolArray) -> list[int]:
    """A part that knocks once in each cycle of a mode makes a comb of lines, far sharper than modes are."""
    omega, damping_ratio, lines = peaks.omega, peaks.decay / peaks.omega, set()
    if len(omega) <= TEETH:
        return []
    for mode in np.flatnonzero(can_mix):
        sharp = np.flatnonzero(
            (damping_ratio < SHARPER * damping_ratio[mode])
            & (peaks.amplitude < WEAKER * peaks.amplitude[mode])
        )
        apart = np.abs(omega[sharp, None] - omega[sharp]) / omega[mode]
        is_in_step = (np.abs(apart - apart.round()) < IN_STEP) & (apart < 2 * TEETH)
        teeth = [len(set(steps[fits].round())) for steps, fits in zip(apart, is_in_step, strict=True)]
        lines |= {int(line) for line, count in zip(sharp, teeth, strict=True) if count >= TEETH}
    return sorted(lines)


def _claims(peaks: ModalEstimates, rate: float) -> list[_Claim]:
    """Every product that fits a peak in frequency, decay and size."""
    omega, decay, amplitude = peaks.omega, peaks.decay, peaks.amplitude
    if len(omega) < 2:
        return []
    is_pair = np.where(
        MULTIPLES[:, 1, None, None] == 0, np.eye(len(omega), dtype=bool), omega[:, None] > omega
    )
    row, carrier, other = np.nonzero(is_pair)
    n, m = MULTIPLES[row].T
    turn = 2 * np.pi * rate  # what lies past half the rate is folded back, unless a filter took it out
    place = np.abs((n * omega[carrier] + m * omega[other] + turn / 2) % turn - turn / 2)
    sd = omega * np.hypot(peaks.log_omega_sd, peaks.log_omega_misfit / 2)  # the misfit is nearer a bound
    spread = np.sqrt(sd[:, None] ** 2 + (n * sd[carrier]) ** 2 + (m * sd[other]) ** 2)
    is_near = np.abs(omega[:, None] - place) < NEAR_SD * spread + NEAR_WIDTHS * decay[:, None]
    is_near &= NEAR_SD * spread < VAGUE * omega[:, None]
    claims = []
    for peak, k in zip(*np.nonzero(is_near), strict=True):
        a, b, slack = int(carrier[k]), int(other[k]), NEAR_SD * spread[peak, k]
        is_side = n[k] == 1 and omega[b] < SIDE * omega[a]
        # Smooth distortion multiplies the envelopes. A crack that opens and closes keeps one parent's.
        fastest = n[k] * decay[a] + abs(m[k]) * decay[b]
        slowest = decay[a] if is_side or not m[k] else fastest
        if (
            peak in (a, b)
            or (abs(m[k]) > 2 and not is_side)
            or not slowest / DECAY_FACTOR - slack < decay[peak] < fastest * DECAY_FACTOR + slack
            or amplitude[peak] > (amplitude[a] if is_side else min(amplitude[a], amplitude[b]))
        ):
            continue
        shapes = peaks.shapes
        distorted = unit(shapes[a] ** n[k] * shapes[b] ** abs(m[k]))
        is_alike = (
            max(abs(shapes[peak] @ shapes[a]), np.abs(shapes[peak]) @ np.abs(distorted)) ** 2 > SAME_SHAPE
        )
        kind: PeakKind = (
            "side-band" if is_side else "sum" if m[k] > 0 else "difference" if m[k] else "harmonic"
        )
        mix = ((a, int(n[k])), (b, int(m[k])))[: 2 if m[k] else 1]
        claims.append(_Claim(int(peak), mix, kind, bool(is_alike)))
    return claims

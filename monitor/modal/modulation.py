"""What side bands say of the modes' own frequencies.

A crack that closes for half of each cycle of a slow mode moves the faster modes between two frequencies. A
mode that lasts many such cycles rings at their mean. One that dies within a cycle rings at whichever it met,
and shows no sign of it, so its error must come from the others.
"""

from dataclasses import replace

import numpy as np

from monitor.modal.estimates import ModalEstimates
from monitor.modal.products import Product

NOTABLE = 0.03  # a side band's amplitude over its carrier's; a sensor's distortion gives less


def with_modulation(
    peaks: ModalEstimates, modes: list[int], mixed: dict[int, Product]
) -> tuple[ModalEstimates, tuple[str, ...]]:
    """Each carrier at the middle of its side bands, the errors that modulation adds, and a warning of it."""
    modulators = [
        made.mix[-1][0] for made in mixed.values() if made.mix and made.kind in ("side-band", "harmonic")
    ]
    if not modulators:
        return peaks, ()
    slow = min(modulators, key=lambda mode: peaks.omega[mode])
    omega, beat = peaks.omega.copy(), peaks.omega[slow]
    faster = [mode for mode in modes if omega[mode] > beat]
    swing, strongest = peaks.log_omega_misfit[faster].max(initial=0), 0.0
    for mode in faster:
        lines = [(mode, 0)] + [
            (peak, made.mix[1][1])
            for peak, made in mixed.items()
            if made.kind == "side-band" and (made.mix[0][0], made.mix[1][0]) == (mode, slow)
        ]
        members, steps = np.array(lines).T
        power = peaks.amplitude[members] ** 2
        # The spectrum's mean and spread are those of the frequency itself, whichever line is the tallest.
        middle = np.average(steps, weights=power)
        omega[mode] += round(middle) * beat
        swing = max(swing, np.sqrt(np.average((steps - middle) ** 2, weights=power)) * beat / omega[mode])
        strongest = max(strongest, np.sqrt(power[1:].max(initial=0) / power[0]))
    misfit = peaks.log_omega_misfit.copy()
    misfit[faster] = np.maximum(
        misfit[faster], swing * peaks.decay[faster] / np.hypot(peaks.decay[faster], beat)
    )
    hz = beat / (2 * np.pi)
    warning = (
        f"The record is not steady: faster modes change with each swing of the one at {hz:.4g} Hz, as with a "
        "loose joint or a crack that opens and closes. Such a crack is deeper than it seems."
    )
    return replace(peaks, omega=omega, log_omega_misfit=misfit), (warning,) * bool(strongest > NOTABLE)

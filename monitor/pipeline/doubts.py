"""What the baseline found odd about the configured beam, and the peaks that it left out, as sentences."""

import numpy as np

from monitor.baseline.reference import Reference
from monitor.config.beam import BeamConfig
from monitor.modal.listing import PEAK_KINDS
from monitor.modal.pairing import NEAR
from monitor.modal.record import RecordModes
from monitor.pipeline.naming import Ruler, sensor_name
from monitor.pipeline.results import LeftOut
from monitor.pipeline.wording import listed


def model_warnings(config: BeamConfig, reference: Reference) -> list[str]:
    if reference.mismatch:
        return [
            "The configured beam does not fit the baseline, so its modes are watched but damage cannot be "
            f"located. {reference.mismatch}"
        ]
    if reference.built is None:
        return []
    doubts, ruler, warnings = reference.built.doubts, Ruler.along(config.length), []
    measured_hz, model_hz = reference.modes.omega / (2 * np.pi), reference.built.as_built.omega / (2 * np.pi)
    if doubts.stiffness is not None:
        warnings.append(
            f"The beam is {100 * doubts.stiffness:.0f} % as stiff as configured. A length of "
            f"{config.length * (1 + doubts.length_error):.3g} m in place of {config.length:g} m would "
            "explain that, so positions may be off. Check the length, the section and the material."
        )
    warnings += [
        f"The mode shapes fit better with {sensor_name(config, sensor)} near {ruler.place(position)}, "
        "so it is not used to locate damage. Check its position."
        for sensor, position in doubts.misplaced.items()
    ]
    warnings += [
        f"The peak at {measured_hz[track]:.4g} Hz does not fit mode {number + 1} of the model, at "
        f"{model_hz[number]:.4g} Hz, so it is not used to locate damage. "
        "Check the dimensions, the sensors' positions and any masses on the beam."
        for number, track in doubts.dropped.items()
    ]
    if doubts.unlike:
        modes = listed([f"mode {number + 1} (MAC {mac:.2f})" for number, mac in doubts.unlike.items()])
        warnings.append(
            f"The measured shape differs from the model's in {modes}. "
            "Check the sensors' positions and the length."
        )
    return warnings


def left_out(reference: Reference, records: list[RecordModes]) -> list[LeftOut]:
    peaks = []
    if reference.built:
        dropped = {track: number for number, track in reference.built.doubts.dropped.items()}
        for track in np.flatnonzero(reference.numbers < 0).tolist():
            reason = "The model has no bending mode here. It may be torsion, or a sideways mode."
            if track in dropped:
                reason = f"It is near the model's mode {dropped[track] + 1}, but does not fit it."
            peaks.append(LeftOut(float(reference.modes.omega[track] / (2 * np.pi)), reason, True))
    peaks += [
        LeftOut(frequency, "It comes and goes in the baseline's records, or a peak close to it does.", False)
        for frequency in reference.tracks.passing_hz
    ]
    for peak in (peak for record in records for peak in record.other_peaks):
        if all(abs(peak.frequency_hz - other.frequency_hz) > NEAR * other.frequency_hz for other in peaks):
            reason = f"It is no mode of the structure ({peak.kind}: {PEAK_KINDS[peak.kind]})."
            peaks.append(LeftOut(peak.frequency_hz, reason, False))
    return sorted(peaks, key=lambda peak: peak.frequency_hz)

"""The paper's simulated study, which every benchmark starts from."""

from typing import Any

from monitor.config.beam import BeamConfig
from monitor.config.file import convert

Keys = dict[str, Any]  # a table of the configuration

BEAM: Keys = {
    "name": "reference",
    "length": 1.4,
    "flexural_rigidity": 131.25,
    "mass_per_length": 2.3,
    "sensors": [0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4],
    "sample_rate": 512,
}
POSITION = 0.259  # the middle of element 19 of 100
LOSSES = {"case 1": 0.125, "case 2": 0.25, "case 3": 0.375, "case 4": 0.5}


def configure(beam: Keys = BEAM, **simulation: Any) -> BeamConfig:
    return convert(beam | {"simulation": simulation}, BeamConfig, "benchmark")


def weakened(loss: float, position: float = POSITION) -> Keys:
    """The paper's damage: one element of the simulator's loses stiffness."""
    return {"damage": [{"position": position, "loss": loss}]}


def compliance_of(loss: float, length: float = BEAM["length"]) -> float:
    """Of that loss in a hundredth of the length."""
    return length / 100 * loss / (1 - loss)


def cracked(loss: float, *positions: float, length: float = BEAM["length"]) -> Keys:
    """Sharp cracks, each as compliant as that loss."""
    return {"damage": [{"position": at, "compliance": compliance_of(loss, length)} for at in positions]}

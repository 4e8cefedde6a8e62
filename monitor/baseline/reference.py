"""The healthy structure: its modes, how they scatter, and the model corrected to them."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.baseline.built import Built, build
from monitor.baseline.climate import Climate
from monitor.baseline.drawing import Drawing
from monitor.baseline.matching import Mismatch
from monitor.baseline.noise import FrequencyNoise, learn_frequency_noise
from monitor.baseline.observations import observe
from monitor.baseline.seasons import learn_climate
from monitor.baseline.tracks import Tracks, learn_tracks
from monitor.baseline.weather import ForwardModel, Weather, forward_model
from monitor.modal.estimates import ModalEstimates
from monitor.modal.record import RecordModes
from monitor.modal.sensor_check import Faults, without
from sensors.arrays import FloatArray, IntArray

# The least share of a common shift by which modes may differ. A soft clamp adds to it.
UNEVEN_WEATHER = 0.005
UNEVEN_WITHOUT_MODEL = 0.1  # a frame or a bridge is of more than one material
MOST_UNEVEN = 0.15  # a larger share is a pattern of its own, which the climate learns
SHAPE_FLOOR = 1e-3
UNSEEN_SHAPE_SCATTER = 5e-3  # assumed from one record, and less from more


@dataclass(frozen=True)
class Reference:
    """What a new record is compared with."""

    tracks: Tracks  # their `shapes_sd` is what to expect of a new record beyond its own noise
    numbers: IntArray  # of each track in the model, from 0; -1 for a mode that the model lacks
    noise: FrequencyNoise
    climate: Climate
    sensor_noise: FloatArray
    faults: Faults
    built: Built | None
    mismatch: str | None  # why the configured beam is not used
    elements: int  # equal ones, in which the smoother follows damage

    @property
    def modes(self) -> ModalEstimates:
        return self.tracks.modes

    @property
    def forward(self) -> ForwardModel:
        model = self.built.model if self.built else None
        return forward_model(model, tuple(self.numbers.tolist()), self.climate.weather, self.elements)


def learn_reference(
    records: list[RecordModes], drawing: Drawing | None, weather: Weather, elements: int
) -> Reference:
    tracks, pairs = learn_tracks(records)
    faults = {s: kind for s, kind in records[-1].faults.items() if all(s in r.faults for r in records)}
    built, mismatch, numbers = None, None, np.full(len(tracks.modes), -1)
    uneven = UNEVEN_WITHOUT_MODEL
    if drawing:
        strained = [s for s, quantity in enumerate(records[-1].quantities) if quantity == "strain"]
        columns = None if tracks.columns is None else np.array(tracks.columns)
        try:
            built = build(drawing, tracks.modes, columns, strained)
        except Mismatch as error:
            mismatch = str(error)
        else:
            numbers[built.match.tracks], faults = built.match.numbers, built.match.faults | faults
            softness = built.match.calibration.clamp_compliances(drawing.beam).sum() / drawing.beam.length
            uneven = UNEVEN_WEATHER + min(softness, 0.1) / 2

    paired = [(record, *pair) for record, pair in zip(records, pairs, strict=True) if len(pair[0])]
    observations = [observe(record, found, known, tracks.modes) for record, found, known in paired]
    forward = forward_model(built.model if built else None, tuple(numbers.tolist()), weather, elements)
    noise = learn_frequency_noise(observations, forward.uneven_parts)
    shifts = [
        (known, noise.shifts(rows), record.temperature)
        for (record, _, known), rows in zip(paired, observations, strict=True)
    ]
    climate = learn_climate(
        weather, shifts, noise.sizes.record, float(np.clip(noise.uneven_weather, uneven, MOST_UNEVEN))
    )
    if len(dates := [record.time for record in records if record.is_dated]) > 1:
        climate = replace(climate, spacing=float(np.median(np.abs(np.diff(dates)))))
    sensors = tracks.modes.shapes.shape[1]
    sensor_noise = np.median([r.noise for r in records if len(r.noise) == sensors] or [np.empty(0)], axis=0)
    return Reference(
        _with_scatter(tracks, faults, len(records)), numbers, noise, climate,
        without(faults, sensor_noise), faults, built, mismatch, elements,
    )  # fmt: skip


def _with_scatter(tracks: Tracks, faults: Faults, records: int) -> Tracks:
    scatter = np.maximum(tracks.shape_scatter, max(SHAPE_FLOOR, UNSEEN_SHAPE_SCATTER / records))
    sd = np.sqrt(tracks.modes.shapes_sd**2 + scatter[:, None] ** 2 * (1 + 1 / records))
    modes = replace(tracks.modes, shapes=without(faults, tracks.modes.shapes), shapes_sd=sd)
    return replace(tracks, modes=modes)

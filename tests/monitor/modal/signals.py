"""Vibration from closed forms, for the tests of this folder."""

import numpy as np
from scipy.signal import lfilter

from monitor.config.beam import BeamConfig
from monitor.config.file import convert
from monitor.pipeline.listening import Listening, block_at, listen
from sensors.recordings.recording import Recording, Run

NO_MODEL = convert({"name": "any", "model": "none"}, BeamConfig, "test")


def times(seconds, rate):
    return np.arange(round(seconds * rate))[:, None] / rate


def decay(t, hz, damping_ratio, phase=0.0):
    return (
        (t >= 0)
        * np.exp(-2 * np.pi * hz * damping_ratio * np.maximum(t, 0))
        * np.cos(2 * np.pi * hz * t + phase)
    )


def driven(load, hz, damping_ratio, rate):
    """One mode under the load, of unit variance."""
    pole = np.exp(2 * np.pi * hz * (1j - damping_ratio) / rate)
    motion = lfilter([1], np.poly([pole, pole.conj()]).real, load)
    return motion[:, None] / motion.std()


def recording(samples, rate, noise=1e-3, seed=0, force=None, quantities=()):
    samples = samples + noise * np.random.default_rng(seed).normal(size=samples.shape)
    names = tuple(f"c{k}" for k in range(samples.shape[1]))
    return Recording("test", names, float(rate), (Run(0, samples, force=force),), quantities=quantities)


def hz(record):
    return record.modes.omega / (2 * np.pi)


def errors(record):
    return np.hypot(record.modes.log_omega_sd, record.modes.log_omega_misfit)


def kinds(record):
    return {round(peak.frequency_hz): peak.kind for peak in record.other_peaks}


def streamed(config, recordings, usual_noise=None):
    """The records that a running monitor hears."""
    listening, found = Listening(), {}
    for one in recordings:
        for run in one.runs:
            position = 0
            while position < len(run.samples):
                block = block_at(config, one, run, position, listening.cursor)
                heard = listen(config, usual_noise, listening, block)
                assert heard.consumed > 0 or heard.listening.cursor != listening.cursor
                position, listening = position + heard.consumed, heard.listening
                if heard.record:
                    found[heard.record.record] = heard.record
    return list(found.values())

"""Rows of frequencies from a fine mesh, as a table would give them."""

from functools import cache

import numpy as np

from monitor.beam.mesh import Mesh
from monitor.beam.modes import natural_modes
from monitor.modal.tables import row_record
from monitor.pipeline.follow import Progress, take_record
from monitor.pipeline.learning import learn_baseline
from tests.support import beam_config

INDOOR = beam_config(exposure="indoor")


@cache
def frequencies(element=0, loss=0.0, modes=5):
    """With that loss in one of the smoother's 25 elements."""
    mesh = Mesh(INDOOR.beam, 100)
    stiffness = mesh.stiffness(loss * (np.arange(100) // 4 == element))
    return natural_modes(stiffness, mesh.mass, modes).frequencies_hz


class Table:
    def __init__(self, config=INDOOR, noise=1e-4, healthy=None, learned=60, seed=0):
        self.config, self.noise, self.random, self.count = config, noise, np.random.default_rng(seed), 0
        self.healthy = frequencies() if healthy is None else healthy
        self.baseline = learn_baseline(config, [self.row() for _ in range(learned)])
        self.progress = Progress()

    def row(self, values=None):
        values = self.healthy if values is None else values
        self.count += 1
        errors = self.noise * self.random.standard_normal(len(values)) + 5e-4 * self.random.standard_normal()
        return row_record(self.count, 600.0 * self.count, values * np.exp(errors))

    def take(self, record):
        step = take_record(self.config, self.baseline, self.progress, record)
        self.progress = step.progress
        return step.reading

    def follow(self, values, rows):
        return [self.take(self.row(values)) for _ in range(rows)]

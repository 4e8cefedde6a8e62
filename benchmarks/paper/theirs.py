"""The paper's settings: its filter, three modes, a pooled covariance, a fixed λ, and uniform samples."""

from dataclasses import replace

import numpy as np

from benchmarks.paper.findings import Findings, Marginals
from benchmarks.reference import BEAM, configure
from monitor.baseline.change import Change, Comparison
from monitor.beam.reduced import reduced_model
from monitor.config.beam import BeamConfig
from monitor.diagnosis.regularization import regularize
from monitor.diagnosis.sites.domain import Place, SiteMap, uniform
from monitor.diagnosis.sites.fit import SiteFit
from monitor.modal.power import sensor_noise
from monitor.modal.ringdown_fit import fit_ringdown
from monitor.smoother.paper_filter import paper_filter
from sensors.arrays import FloatArray
from sensors.recordings.recording import Recording
from simulator.records import simulate_recording

MODES = 3
ELEMENTS = 50
SPREAD = 0.1  # λ. The paper picks it by eye, and does not say what it picked
SAMPLES = 5_000_000
MAX_COMPLIANCE = 0.015
SHRINKAGE = 0.5
BINS = 30
PLUCKS = 5

DRAWING = configure()
MODEL = reduced_model(configure(BEAM | {"flexural_rigidity": 133}).beam, DRAWING.sensors, MODES)


class PooledComparison(Comparison):
    """Whitened by the pooled covariance alone.

    A `Change` cannot carry that: it has no place for what shapes share with each other and with frequencies.
    """

    def __init__(self, change: Change, pooled: FloatArray) -> None:
        self._pooled = pooled
        super().__init__(MODEL, np.ones(len(change.sensors)), change)

    def _covariance(self, shape_change: FloatArray, model_error: float, common_sd: float) -> FloatArray:
        return self._pooled


def modal_data(samples: FloatArray) -> FloatArray:
    """The paper's 24 values: the log frequencies, and then the shapes, each positive at the free end."""
    modes = fit_ringdown(samples, DRAWING.sample_rate, sensor_noise(samples)).modes
    nearest = np.abs(np.log(modes.omega / MODEL.omega[:MODES, None])).argmin(axis=1)
    shapes = modes.shapes[nearest]
    return np.append(np.log(modes.omega[nearest]), shapes * np.sign(shapes[:, -1:]))


def complete_recording(truth: BeamConfig, number: int) -> Recording:
    """The paper's data need all three modes, so a pluck that happens to cancel one is done again."""
    for attempt in range(PLUCKS):
        recording = simulate_recording(truth, number + 1000 * attempt)
        if np.allclose(modal_data(recording.runs[0].samples)[:MODES], np.log(MODEL.omega[:MODES]), atol=0.1):
            return recording
    raise RuntimeError(f"none of {PLUCKS} plucks gave all {MODES} modes")


def pooled_covariance(data: FloatArray) -> FloatArray:
    """The mean of each case's sample covariance; `data` is (case, record, value).

    Twenty degrees of freedom cannot span 24 values, and the paper does not say how it inverts this. A
    pseudo-inverse would drop the differences between the frequencies, which are what places a crack. So it is
    shrunk halfway towards its blocks: the frequencies, and each shape.
    """
    covariance = np.mean([np.cov(case.T) for case in data], axis=0)
    block = np.append(np.full(MODES, -1), np.repeat(np.arange(MODES), len(DRAWING.sensors)))
    same = block[:, None] == block
    shapes = data.mean(axis=(0, 1)) * (block >= 0)
    by_length = same * np.outer(shapes, shapes)  # a shape's length is fixed, and says nothing
    return np.asarray(np.where(same, 1, 1 - SHRINKAGE) * covariance + by_length)


def compare(data: FloatArray, healthy_mean: FloatArray, covariance: FloatArray) -> Comparison:
    shapes, healthy_shapes = (values[MODES:].reshape(MODES, -1) for values in (data, healthy_mean))
    sensors = np.arange(shapes.shape[1])
    shifts = (data - healthy_mean)[:MODES]
    of_shifts = covariance[:MODES, :MODES]
    change = Change(np.arange(MODES), shifts, of_shifts, 0.0, sensors, shapes, healthy_shapes, 0 * shapes)
    return PooledComparison(change, covariance)


def one_site(comparison: Comparison) -> SiteMap:
    """The fast forward map, drawn about the one sharp crack that fits best."""
    grid, site = comparison.model.grid, np.zeros((1, 3))
    for _ in range(4):
        site_map = SiteMap(comparison, SiteFit(site, 0.0), 0)
        compliance, _, misfit = site_map.best_compliance(site_map.signatures(grid, 0 * grid))
        best = np.where(compliance <= MAX_COMPLIANCE, misfit, np.inf).argmin()
        site = np.array([[grid[best], 0.0, compliance[best]]])
    return site_map


def examine(samples: FloatArray | None, comparison: Comparison, is_damaged: bool, seed: int) -> Findings:
    """Without `samples` the filter is left out. So is SACOM on an intact beam, as in the paper."""
    findings = Findings("", None, regularize(comparison, ELEMENTS, SPREAD).loss)
    if samples is not None:
        *_, last = paper_filter(DRAWING.beam, DRAWING.sensors, samples, DRAWING.sample_rate, seed=seed)
        findings = replace(findings, ensemble_loss=last.loss)
    if not is_damaged:
        return findings
    place = uniform(one_site(comparison), MAX_COMPLIANCE, SAMPLES, np.random.default_rng(seed))
    position, compliance = np.array([place.position, place.compliance]) @ place.measure.probability
    return replace(findings, marginals=_marginals(place), position=position, compliance=compliance)


def _marginals(place: Place) -> Marginals:
    weights = place.measure.probability
    held = weights > 1e-6 * weights.max()
    joint, *edges = np.histogram2d(place.position[held], place.compliance[held], BINS, weights=weights[held])
    width, width_edges = np.histogram(place.width, BINS, (0, 0.2), weights=weights)
    return Marginals(edges[0], edges[1], joint, width_edges, width, place.measure.effective_samples)

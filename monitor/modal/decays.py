"""Least squares for a sum of decaying sinusoids, on chosen bins of a finite record's transform.

A pole is s = -δ + iθ, per sample. The amplitudes are linear and are solved for at every step (variable
projection), so only the poles are searched. The transform is exact for a record that has not died away.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sensors.arrays import ComplexArray, FloatArray

MAX_STEPS = 15
SETTLED = 0.05  # a step that gains less χ² than this, in units of the noise, is the last
FREE_SAMPLES = 2  # at the start: the background takes up whatever they hold
BACKGROUND_TERMS = 3 + FREE_SAMPLES
CHUNK_BINS = 1024  # whose terms fit in the processor's cache
SMOOTHNESS = 16  # a block of bins is this many times narrower than its distance from the nearest pole


@dataclass(frozen=True)
class Decays:
    poles: ComplexArray
    coefficients: FloatArray  # (term, sensor): cosines, sines, then the background
    pole_variance: FloatArray  # (2, pole): of δ and of θ, for unit noise
    amplitude_variance: FloatArray  # (pole,)
    cost: float

    @property
    def amplitudes(self) -> FloatArray:
        """(pole, cosine or sine, sensor)"""
        return self.coefficients[:-BACKGROUND_TERMS].reshape(2, len(self.poles), -1).swapaxes(0, 1)

    @cached_property
    def phasors(self) -> ComplexArray:
        """(pole, sensor): the motion is the real part of phasor · exp(pole · sample)."""
        return np.asarray(self.amplitudes[:, 0] - 1j * self.amplitudes[:, 1])

    @cached_property
    def directions(self) -> ComplexArray:
        """The phasors at unit length. They stay complex, as velocity is out of phase with acceleration."""
        return np.asarray(self.phasors / (np.linalg.norm(self.phasors, axis=1, keepdims=True) + 1e-300))

    def residual(self, transform: ComplexArray, length: int) -> ComplexArray:
        """What the fit leaves of a record's transform, at every bin."""
        delay, background = _every_bin(length)
        # A pole and its conjugate share one fraction, (a + b·delay) / ((1 - z·delay) (1 - z*·delay)).
        turn = np.exp(self.poles)[:, None]
        residues = self.phasors * (1 - np.exp(self.poles * length))[:, None]
        factors = np.vstack(
            [residues.real, -(residues * turn.conj()).real, self.coefficients[-BACKGROUND_TERMS:]]
        )
        factors /= np.sqrt(length)
        residual = transform.copy()
        for start in range(0, len(delay), CHUNK_BINS):
            part = slice(start, start + CHUNK_BINS)
            fractions = np.reciprocal((1 - turn * delay[part]) * (1 - turn.conj() * delay[part]))
            terms = np.concatenate([fractions, fractions * delay[part], background[:, part]])
            residual[part] -= (factors.T @ terms.view(float)).view(complex).T
        return residual


@dataclass(frozen=True)
class _Blocks:
    """Neighbouring bins, averaged wherever the model is smooth across them."""

    delay: ComplexArray  # exp(-iθ) at each block's centre
    background: ComplexArray
    weight: FloatArray  # of each row of the data, which keeps its noise at one
    data: FloatArray  # each block's real part, then its imaginary part


def fit_decays(transform: ComplexArray, weights: FloatArray, length: int, poles: ComplexArray) -> Decays:
    """Levenberg-Marquardt from the given poles.

    `transform` is (bin, sensor), scaled by 1/√length. `weights` bring each bin's noise to one, or are zero.
    """
    blocks = _blocks(transform, weights, length, poles)
    best, curvature, gradient = _evaluate(blocks, length, poles)
    caution = 1e-3
    for _ in range(MAX_STEPS):
        step = np.linalg.solve(curvature + caution * np.diag(np.diag(curvature)), gradient).astype(float)
        if 2 * step @ gradient < SETTLED * max(1.0, best.cost / blocks.data.size):
            break
        trial = _evaluate(blocks, length, _moved(best.poles, step, length))
        if trial[0].cost < best.cost:
            (best, curvature, gradient), caution = trial, caution / 10
        else:
            caution = max(10 * caution, 0.1)
    return best


def _moved(poles: ComplexArray, step: FloatArray, length: int) -> ComplexArray:
    """No pole leaves its own peak in one step, or grows."""
    spacing = 2 * np.pi / length
    reach = spacing - poles.real
    decay, angle = np.clip(step.reshape(2, -1), -reach, reach)
    decay = np.maximum(decay - poles.real, np.maximum(-poles.real / 10, 1e-3 / length))
    return -np.minimum(decay, 1.0) + 1j * np.clip(poles.imag + angle, spacing / 2, np.pi - spacing / 2)


def _evaluate(blocks: _Blocks, length: int, poles: ComplexArray) -> tuple[Decays, FloatArray, FloatArray]:
    """The best amplitudes for these poles, and the normal equations of a step in (δ, θ)."""
    count, linear = len(poles), 2 * len(poles) + BACKGROUND_TERMS
    data, terms = blocks.data, _terms(poles, blocks, length).view(float)
    terms *= blocks.weight
    gram = terms @ terms.T
    gram.flat[:: len(gram) + 1] *= 1 + 1e-12
    inverse = np.linalg.inv(gram[:linear, :linear])
    coefficients = inverse @ (terms[:linear] @ data)
    residual = data - terms[:linear].T @ coefficients
    # A change of δ or θ mixes the slope terms n·cos and n·sin; shape (parameter, slope term, sensor).
    cosines, sines, own = coefficients[:count], coefficients[count : 2 * count], np.arange(count)
    by_pole = np.zeros((2, count, 2, count, data.shape[1]))
    by_pole[:, own, :, own] = np.array([[-cosines, -sines], [sines, -cosines]]).transpose(2, 0, 1, 3)
    mixing = by_pole.reshape(2 * count, 2 * count, -1)
    slopes = gram[linear:, linear:] - gram[linear:, :linear] @ inverse @ gram[:linear, linear:]
    flat = mixing.reshape(2 * count, -1)
    curvature = flat @ (slopes @ mixing).reshape(2 * count, -1).T + 1e-9 * np.eye(2 * count)
    gradient = flat @ (terms[linear:] @ residual).ravel()
    # Unit noise gives the real and the imaginary part of a bin a variance of ½ each.
    pole_variance = np.abs(np.linalg.inv(curvature).diagonal()).reshape(2, count) / 2
    amplitude_variance = np.abs(inverse.diagonal()[: 2 * count]).reshape(2, count).sum(axis=0) / 4
    fit = Decays(
        poles, coefficients, pole_variance, amplitude_variance, 2 * float(np.vdot(residual, residual))
    )
    return fit, curvature, gradient


def _blocks(transform: ComplexArray, weights: FloatArray, length: int, poles: ComplexArray) -> _Blocks:
    bins = np.flatnonzero(weights)
    away = np.abs(np.append(poles, 0)[:, None] * length / (2 * np.pi) - 1j * bins).min(axis=0)
    label = np.cumsum(np.minimum(SMOOTHNESS / away, 1) + (np.diff(bins, prepend=0) > 1)).astype(int)
    starts = np.flatnonzero(np.diff(label, prepend=-1))
    sizes = np.diff(starts, append=len(bins))
    weight = weights[bins[starts] + sizes // 2] * np.sqrt(sizes)
    means = np.add.reduceat(transform[bins], starts) * (weight / sizes)[:, None]
    delay = np.exp(-2j * np.pi * (bins[starts] + (sizes - 1) / 2) / length)
    data = np.stack([means.real, means.imag], axis=1).reshape(2 * len(means), -1)
    return _Blocks(delay, _background(delay), np.repeat(weight / np.sqrt(length), 2), data)


def _terms(poles: ComplexArray, blocks: _Blocks, length: int) -> ComplexArray:
    """Transforms of the cosines, the sines, the background and the slope terms; shape (term, bin)."""
    both = np.concatenate([poles, poles.conj()])[:, None]
    turn, end = np.exp(both) * blocks.delay, np.exp(both * length)
    ratio = np.reciprocal(1 - turn)
    series = (1 - end) * ratio
    slopes = (turn * series - length * end) * ratio
    return np.concatenate([*_real_pairs(series), blocks.background, *_real_pairs(slopes)])


def _background(delay: ComplexArray) -> ComplexArray:
    """A cubic drift, and the first two samples, which stand in for the skirts of modes not fitted."""
    drift = np.divide(1, 1 - delay, out=np.zeros_like(delay), where=delay != 1)
    return np.stack([drift, drift * drift, drift * drift * drift, np.ones_like(delay), delay])


@lru_cache(maxsize=4)
def _every_bin(length: int) -> tuple[ComplexArray, ComplexArray]:
    delay = np.exp(-2j * np.pi * np.arange(length // 2 + 1) / length)
    return delay, _background(delay)


def _real_pairs(series: ComplexArray) -> list[ComplexArray]:
    up, down = series[: len(series) // 2], series[len(series) // 2 :]
    return [(up + down) * 0.5, (up - down) * -0.5j]

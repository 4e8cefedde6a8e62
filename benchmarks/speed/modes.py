"""Finding the modes, beside pyOMA2's covariance-driven subspace identification.

Ours is told nothing. The peer is spared the picking: at each model order its pole nearest the truth is taken,
and then the median over the upper half of the orders.
"""

import contextlib
import io
import logging
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.figures import Figure, amount
from benchmarks.reference import BEAM, Keys, configure
from benchmarks.speed.timing import timed, timed_in_turn
from monitor.modal.ambient_fit import fit_ambient
from monitor.modal.power import sensor_noise
from monitor.modal.ringdown_fit import fit_ringdown
from sensors.arrays import FloatArray
from simulator.records import simulate_record, vibration

RATE = BEAM["sample_rate"]
RECORDS = 40
RECORDS_WITH_UNCERTAINTY = 2  # the peer is slow at that
BLOCK_ROWS, MAX_ORDER = 20, 30  # its default, and room for twice the six modes' poles and more
SAME_MODE = 0.02


def ring_down(seed: int) -> Iterator[Figure]:
    samples, truth = _records(BEAM, seed)
    (ours, found), (peer, poles) = timed_in_turn(
        lambda each: fit_ringdown(each, RATE, sensor_noise(each)).modes.omega, _subspace, samples
    )
    uncertain, _ = timed(partial(_subspace, calc_unc=True), samples[:RECORDS_WITH_UNCERTAINTY], warm_up=False)
    yield from _lines(ours, found, peer, poles, truth, faster=10, better=3)
    yield amount("SSI-cov with its uncertainty", 1000 * uncertain, "ms")


def ambient(seed: int) -> Iterator[Figure]:
    samples, truth = _records(BEAM | {"excitation": "ambient"}, seed)
    (ours, found), (peer, poles) = timed_in_turn(
        lambda each: fit_ambient(each, RATE, sensor_noise(each)).modes.omega, _subspace, samples
    )
    yield from _lines(ours, found, peer, poles, truth, faster=3, better=1)


def _records(beam: Keys, seed: int) -> tuple[list[FloatArray], list[FloatArray]]:
    config = configure(beam, seed=seed)
    samples = [simulate_record(config, number).samples for number in range(RECORDS)]
    return samples, [np.abs(vibration(config, number).pole) for number in range(RECORDS)]


def _subspace(samples: FloatArray, calc_unc: bool = False) -> FloatArray:
    """ω of each pole; shape (pole, order)."""
    from pyoma2.algorithms import SSI
    from pyoma2.setup import SingleSetup

    logging.getLogger("pyoma2").setLevel(logging.ERROR)
    algorithm = SSI(name="ssi", method="cov", br=BLOCK_ROWS, ordmax=MAX_ORDER, calc_unc=calc_unc)
    with contextlib.redirect_stderr(io.StringIO()):  # its progress bars
        setup = SingleSetup(samples, fs=RATE)
        setup.add_algorithms(algorithm)
        setup.run_all()
    assert algorithm.result and algorithm.result.Fn_poles is not None
    return np.asarray(2 * np.pi * algorithm.result.Fn_poles[:, MAX_ORDER // 2 :])


def _error_ppm(found: FloatArray, true: float) -> float:
    """`found` is (pole, order). A mode that was missed is infinitely wrong."""
    errors = np.nan_to_num(found / true - 1, nan=np.inf)
    nearest = np.take_along_axis(errors, np.abs(errors).argmin(axis=0)[None], 0)
    near = nearest[np.abs(nearest) < SAME_MODE]
    return 1e6 * abs(float(np.median(near))) if len(near) else np.inf


def _lines(
    ours: float,
    found: list[FloatArray],
    peer: float,
    poles: list[FloatArray],
    truth: list[FloatArray],
    faster: float,
    better: float,
) -> Iterator[Figure]:
    our_errors, peer_errors = (
        [_error_ppm(each, omega) for each, true in zip(answers, truth, strict=True) for omega in true]
        for answers in ([np.append(omega, np.inf)[:, None] for omega in found], poles)
    )
    yield amount("ours, with standard deviations", 1000 * ours, "ms")
    yield amount("SSI-cov, without", 1000 * peer, "ms")
    yield amount("  ours is faster by", peer / ours, "x", at_least=faster)
    for whose, errors in (("our", our_errors), ("SSI-cov's", peer_errors)):
        missed = f"{np.isinf(errors).sum()} of {len(errors)} modes missed"
        yield amount(f"{whose} median frequency error ({missed})", float(np.median(errors)), "ppm")
    yield amount(
        "  ours is smaller by", float(np.median(peer_errors) / np.median(our_errors)), "x", at_least=better
    )

"""The size of each damaged site as one record alone gives it, for following its growth.

A sharp crack that is spread over two elements seems up to a fifth larger than it is. So a narrow site is
sized as a sharp crack, at the point that best matches what its elements do.
"""

import numpy as np

from monitor.baseline.weather import ForwardModel
from monitor.smoother.state import Lasting, Site
from sensors.arrays import FloatArray, IntArray

FREE_SD = 10.0  # of a factor on the pooled estimate: wide enough to leave it to the record
NARROW = 0.9  # elements: the standard deviation along the beam of a site that is taken as a crack


def site_sizes(
    forward: ForwardModel,
    lasting: Lasting,
    tracks: IntArray,
    measured: FloatArray,
    covariance: FloatArray,
    model_variance: float,
) -> tuple[Site, ...]:
    """`measured` is the record's shifts of the modes `tracks`. The model's error is the same in every record,
    so it weighs the modes, and is no part of a size's error.
    """
    model, is_element = forward.model, lasting.places < forward.elements
    if model is None or not is_element.any():
        return ()
    places, amounts = lasting.places[is_element], lasting.members.mean(axis=0)[is_element]
    group = np.cumsum(np.diff(places, prepend=-2) > 1) - 1
    belongs = (np.arange(group[-1] + 1)[:, None] == group) * amounts
    added = belongs @ model.element_compliances(forward.elements)[places]  # (site, grid)
    precision = np.asarray(np.linalg.inv(covariance + model_variance * np.eye(len(tracks))))
    reach = model.beam.length / forward.elements
    signatures = forward.crack_signatures[:, tracks]
    added = np.array([_sharpened(site, model.grid, reach, signatures, precision) for site in added])

    response, slopes = model.linearise(added.sum(axis=0))
    numbers, is_bending = forward.numbers[tracks], forward.is_bending[tracks]
    misfit = measured - is_bending * (response.log_omega - np.log(model.omega[: model.count]))[numbers]
    # A mode with a lasting shift of its own says nothing of the sites.
    own_shifts = tracks == lasting.places[~is_element, None] - forward.elements
    patterns = np.vstack([added @ slopes.log_omega[:, numbers] * is_bending, own_shifts])
    information = patterns @ precision @ patterns.T + np.eye(len(patterns)) / FREE_SD**2
    gain = np.linalg.solve(information, patterns @ precision)[: len(added)]
    unseen = np.diag(np.linalg.inv(information))[: len(added)] / FREE_SD
    sizes, spreads = added.sum(axis=1), np.sqrt(np.sum(gain @ covariance * gain, axis=1) + unseen**2)
    positions = np.abs(added) @ model.grid / np.abs(added).sum(axis=1)
    columns = positions, sizes * (1 + gain @ misfit), np.abs(sizes) * spreads
    sites = [Site(*values) for values in zip(*(column.tolist() for column in columns), strict=True)]
    return tuple(sorted(sites, key=lambda site: -site.compliance))


def _sharpened(
    added: FloatArray, grid: FloatArray, reach: float, signatures: FloatArray, precision: FloatArray
) -> FloatArray:
    """The compliance at each point of the grid, gathered into one of them unless the site is wide."""
    shares = np.abs(added) / np.abs(added).sum()
    away = grid - shares @ grid
    if shares @ away**2 > (NARROW * reach) ** 2:
        return added
    near = np.flatnonzero(np.abs(away) < reach / 2)
    weighted = signatures[near] @ precision
    matches, norms = weighted @ (added @ signatures), np.sum(weighted * signatures[near], axis=1) + 1e-300
    # Where the modes cannot tell the points apart, as when few are seen, the middle one wins.
    best = np.argmax(matches**2 / norms - (2 * away[near] / reach) ** 2)
    return np.where(np.arange(len(grid)) == near[best], added.sum(), 0.0)

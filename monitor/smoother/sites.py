"""The size of each damaged site as one record alone gives it, for following its growth."""

import numpy as np

from monitor.baseline.weather import ForwardModel
from monitor.smoother.state import Lasting, Site
from sensors.arrays import FloatArray

FREE_SD = 10.0  # of a factor on the pooled estimate: wide enough to leave it to the record


def site_sizes(
    forward: ForwardModel, lasting: Lasting, slopes: FloatArray, misfit: FloatArray, covariance: FloatArray
) -> tuple[Site, ...]:
    """`misfit` is the record's shifts less those of the members' mean. `slopes` is (place, mode)."""
    amounts, is_element = lasting.members.mean(axis=0), lasting.places < forward.elements
    if forward.model is None or not is_element.any():
        return ()
    group = np.cumsum((np.diff(lasting.places, prepend=-2) > 1) | ~is_element) - 1
    belongs = (np.arange(group[-1] + 1)[:, None] == group) * amounts
    patterns = belongs @ slopes
    weighted = np.linalg.solve(covariance, patterns.T)
    spread = np.linalg.inv(patterns @ weighted + np.eye(len(patterns)) / FREE_SD**2)
    factors, length = 1 + spread @ (misfit @ weighted), forward.model.beam.length / forward.elements
    sites = [
        Site(
            float(np.average(lasting.places + 0.5, weights=np.abs(belongs[k])) * length),
            float(factors[k] * belongs[k].sum() * length),
            float(np.sqrt(spread[k, k]) * abs(belongs[k].sum()) * length),
        )
        for k in np.unique(group[is_element])
    ]
    return tuple(sorted(sites, key=lambda site: -site.compliance))

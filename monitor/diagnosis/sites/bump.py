"""The paper's bump. It is laid in compliance and keeps its integral, so at width zero it is a sharp crack."""

import numpy as np

from sensors.arrays import FloatArray

# A site is a row of: position, width squared (in which the data are smooth at zero) and amount.
POSITION, WIDTH_SQUARED, AMOUNT = range(3)


def bumps(grid: FloatArray, positions: FloatArray, widths_squared: FloatArray | float) -> FloatArray:
    """Each bump's share at each grid point. The narrowest is just wide enough to move smoothly."""
    spread = np.asarray(widths_squared)[..., None] + (0.8 * grid[1]) ** 2
    values = np.exp(-np.minimum((grid - positions[..., None]) ** 2 / spread, 100))
    return np.asarray(values / values.sum(axis=-1, keepdims=True))


def laid(grid: FloatArray, sites: FloatArray) -> FloatArray:
    return np.asarray(sites[:, AMOUNT] @ bumps(grid, sites[:, POSITION], sites[:, WIDTH_SQUARED]))


def site_slopes(grid: FloatArray, sites: FloatArray) -> FloatArray:
    """The derivative of `laid` by each parameter; shape (site, parameter, grid)."""
    position, width_squared, amount = sites.T
    step = 1e-3 * grid[1]
    here = bumps(grid, position, width_squared)
    moved = (bumps(grid, position + step, width_squared) - here) / step
    widened = (bumps(grid, position, width_squared + step * grid[1]) - here) / (step * grid[1])
    return np.stack([amount[:, None] * moved, amount[:, None] * widened, here], axis=1)

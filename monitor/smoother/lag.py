"""The smoother's lag: the latest records, kept so that any number of them can be pooled.

Each record is weighed by the inverse of its own covariance, weather included. Noise then averages out, but
what records share does not: the baseline's own error, and weather that stays. So the pool's covariance is
that of independent records, plus the covariance between records. Older ones are kept in ever larger blocks.
"""

from dataclasses import dataclass, fields

import numpy as np

from monitor.baseline.gaussians import symmetric_root
from sensors.arrays import BoolArray, FloatArray, IntArray

LARGEST_BLOCK = 128  # records; with two blocks of each size, the lag holds up to 510
UNSEEN_VARIANCE = 1.0  # of the shift of a mode that no pooled record has
DAY = 86_400.0
STEADY_SUN = 0.5  # share of the sun's variance that comes back each day


@dataclass(frozen=True)
class Pools:
    """Weighted means of shifts. The first axis is the pool."""

    records: IntArray
    shifts: FloatArray
    covariance: FloatArray

    @property
    def is_seen(self) -> BoolArray:
        return np.diagonal(self.covariance, axis1=-2, axis2=-1) < UNSEEN_VARIANCE / 2


@dataclass(frozen=True)
class Lag:
    """Sums over blocks of records, the latest block first."""

    records: IntArray
    first_record: IntArray
    first_time: FloatArray
    precision: FloatArray  # Σ W, for each record's inverse covariance W
    information: FloatArray  # Σ W y
    sources: FloatArray  # (block, 2, mode, mode): Σ W √S, for the part S that stays, and for the sun's
    squares: FloatArray  # the same of W S W

    @classmethod
    def of_record(
        cls,
        record: int,
        time: float,
        modes: int,
        tracks: IntArray,
        shifts: FloatArray,
        covariance: FloatArray,
        shared: FloatArray,
    ) -> "Lag":
        """`shared` holds the two parts of the covariance that other records may have too."""
        rows, columns = np.ix_(tracks, tracks)
        precision, sources = np.zeros((modes, modes)), np.zeros((2, modes, modes))
        weights = np.linalg.inv(covariance)
        precision[rows, columns] = weights = (weights + weights.T) / 2
        sources[:, rows, columns] = weights @ symmetric_root(shared)
        sums = (1, record, time, precision, precision[:, tracks] @ shifts, sources, sources @ sources.mT)
        return cls(*(np.array([value]) for value in sums))

    def then(self, earlier: "Lag | None") -> "Lag":
        if earlier is None:
            return self
        return Lag(*(np.concatenate([getattr(self, f.name), getattr(earlier, f.name)]) for f in fields(self)))

    def latest(self, blocks: int) -> "Lag":
        return Lag(*(getattr(self, field.name)[:blocks] for field in fields(self)))

    def thinned(self) -> "Lag":
        """Of three blocks of one size, the two older ones become one."""
        sizes, starts = self.records.tolist(), list(range(len(self.records)))
        for k in range(2, len(sizes)):
            while k < len(sizes) and sizes[k - 2] == sizes[k] < LARGEST_BLOCK:
                sizes[k - 1 : k + 1], starts[k:] = [2 * sizes[k]], starts[k + 1 :]
        oldest = np.append(starts[1:], len(self.records)).astype(int) - 1
        sums = (self.precision, self.information, self.sources, self.squares)
        merged = Lag(
            np.array(sizes), self.first_record[oldest], self.first_time[oldest],
            *(np.add.reduceat(values, starts) for values in sums),
        )  # fmt: skip
        return merged.latest(len(sizes) - (sizes.count(LARGEST_BLOCK) > 2))

    def pools(self) -> Pools:
        """Of the latest block, of the latest two, and so on."""
        shifts, independent = _means(self.precision.cumsum(axis=0), self.information.cumsum(axis=0))
        sources = self.sources.cumsum(axis=0)
        between = sources @ sources.mT - self.squares.cumsum(axis=0)
        days = np.maximum((self.first_time[0] - self.first_time) / DAY, 1)[:, None, None]
        between = between[:, 0] + (STEADY_SUN + (1 - STEADY_SUN) / days) * between[:, 1]
        covariance = independent + independent @ between @ independent
        return Pools(self.records.cumsum(), shifts, (covariance + covariance.mT) / 2)

    def innovations(self) -> Pools:
        """How each pool but the whole differs from the records before it. What they share cancels."""
        later, later_error = _means(self.precision.cumsum(axis=0)[:-1], self.information.cumsum(axis=0)[:-1])
        earlier, earlier_error = _means(
            self.precision[::-1].cumsum(axis=0)[-2::-1], self.information[::-1].cumsum(axis=0)[-2::-1]
        )
        return Pools(self.records.cumsum()[:-1], later - earlier, later_error + earlier_error)


def _means(precision: FloatArray, information: FloatArray) -> tuple[FloatArray, FloatArray]:
    covariance = np.linalg.inv(precision + np.eye(precision.shape[-1]) / UNSEEN_VARIANCE)
    return (covariance @ information[..., None])[..., 0], np.asarray(covariance)

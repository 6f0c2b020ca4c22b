"""Learning curves over several seeds (Leite, *Active Learning for Fraud Detection*, 4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from strategies.arrays import Floats


def resample(steps: Floats, values: Floats, grid: Floats) -> Floats:
    """A curve at other steps. It is undefined before its first value, and keeps its last."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(grid), np.nan)
    return np.interp(grid, steps[known], values[known], left=np.nan)


@dataclass(frozen=True, eq=False)
class Band:
    """The 10th, 50th and 90th percentiles of some runs. A run with no model yet counts as 0.

    >>> band = Band.of(np.array([0.0, 10.0]), [np.array([0.0, 1.0]), np.array([0.0, 0.5])])
    >>> band.median_area, round(band.spread_area, 3)
    (0.375, 0.2)
    """

    steps: Floats
    low: Floats
    median: Floats
    high: Floats

    @classmethod
    def of(cls, steps: Floats, curves: Sequence[Floats]) -> Self:
        return cls(steps, *np.percentile(np.nan_to_num(curves), [10, 50, 90], axis=0))

    @property
    def median_area(self) -> float:
        """The area under the median, over the width: divide by the full-data model's value."""
        return self._height(self.median)

    @property
    def spread_area(self) -> float:
        """The area between the 10th and 90th percentiles, over the width."""
        return self._height(self.high - self.low)

    def _height(self, values: Floats) -> float:
        width = np.ptp(self.steps)
        return float(np.trapezoid(values, self.steps) / width if width else values.mean())

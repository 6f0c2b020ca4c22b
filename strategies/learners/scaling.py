"""Models that need every value present and on a common scale."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from strategies.arrays import Floats, Matrix
from strategies.errors import InputError
from strategies.learners.fitted import Fitted

#: Rows are scored this many at a time, which bounds the memory.
_CHUNK = 2_048


@dataclass(frozen=True, eq=False)
class Scaler:
    """Standardises columns, after putting the median in place of a missing value."""

    median: Floats
    mean: Floats
    #: One over the standard deviation. A column that was constant has 0, and so is ignored.
    gain: Floats

    @classmethod
    def fit(cls, x: Matrix) -> Self:
        known = np.isfinite(x)
        ordered = np.sort(np.where(known, x, np.inf).astype(np.float64), axis=0)
        count = known.sum(axis=0)
        middle = np.take_along_axis(ordered, np.array([(count - 1) // 2, count // 2]), axis=0)
        median = np.where(count > 0, middle.mean(axis=0), 0.0)
        filled = np.where(known, x, median)
        varies = np.ptp(filled, axis=0) > 0
        gain = np.divide(1, filled.std(axis=0), out=np.zeros(len(median)), where=varies)
        return cls(median, filled.mean(axis=0), gain)

    def fill(self, x: Matrix) -> Floats:
        if x.shape[1:] != self.median.shape:
            raise InputError(
                f"The model needs {len(self.median)} columns, not a table of {x.shape}."
            )
        return np.where(np.isfinite(x), x, self.median)

    def __call__(self, x: Matrix) -> Floats:
        return (self.fill(x) - self.mean) * self.gain


@dataclass(frozen=True, eq=False)
class Scaled(Fitted):
    """A model behind a scaler, explained by occlusion unless it knows a better way."""

    scaler: Scaler

    @abstractmethod
    def _score(self, x: Matrix) -> Floats:
        """The model's output before `_squash`, where it does not saturate."""

    @abstractmethod
    def _squash(self, score: Floats) -> Floats:
        """Bring scores between 0 and 1."""

    def predict(self, x: Matrix) -> Floats:
        return self._squash(self._scores(x))

    def contributions(self, x: Matrix) -> Floats:
        """How far the score falls when one value is replaced by its column's median."""
        actual, falls, occluded = self._scores(x), np.empty(x.shape), np.array(x, np.float32)
        for j in range(x.shape[1]):
            occluded[:, j] = np.nan
            falls[:, j] = actual - self._scores(occluded)
            occluded[:, j] = x[:, j]
        return falls

    def _scores(self, x: Matrix) -> Floats:
        chunks = (self._score(x[start : start + _CHUNK]) for start in range(0, len(x), _CHUNK))
        return np.concatenate([np.empty(0), *chunks])

"""The two families, and the awkward input that every member is spared."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Floats, Matrix
from strategies.errors import InputError
from strategies.learners.fitted import Constant, Fitted
from strategies.parts import Choice

LARGEST = np.finfo(np.float32).max


class Learner(Choice, family="learner"):
    """Learns risk from labels. A new kind implements `learn`."""

    def fit(
        self, x: Matrix, y: ArrayLike, rng: np.random.Generator, weights: ArrayLike | None = None
    ) -> Fitted:
        """`x` may hold NaN, and `y` is 1 for a fraud. One class alone gives a constant."""
        x, targets = _finite(x), np.asarray(y, np.float64)
        weight = np.ones(len(x)) if weights is None else np.asarray(weights, np.float64)
        if not targets.shape == weight.shape == (len(x),):
            raise InputError(f"A learner needs one label and one weight for each of {len(x)} rows.")
        if not (np.isfinite(targets).all() and np.isfinite(weight).all() and (weight >= 0).all()):
            raise InputError("Labels and weights must be finite, and no weight may be negative.")
        if not (kept := weight > 0).all():
            x, targets, weight = x[kept], targets[kept], weight[kept]
        if not len(x):
            return Constant(0.0)
        if targets.min() == targets.max():
            return Constant(float(targets[0]))
        if not _varies(x):
            return Constant(float(np.average(targets, weights=weight)))
        return self.learn(x, targets, weight, rng)

    @abstractmethod
    def learn(self, x: Matrix, y: Floats, weights: Floats, rng: np.random.Generator) -> Fitted:
        """Fit on rows that differ, with both classes present and every weight positive."""


class Detector(Choice, family="detector"):
    """Learns what is usual, without labels. A new kind implements `learn`."""

    def fit(self, x: Matrix, rng: np.random.Generator) -> Fitted:
        x = _finite(x)
        return self.learn(x, rng) if _varies(x) else Constant(0.5)

    @abstractmethod
    def learn(self, x: Matrix, rng: np.random.Generator) -> Fitted:
        """Fit on rows that differ."""


def balance(y: Floats, weights: Floats) -> Floats:
    """Give the two classes equal weight, and keep the total.

    >>> balance(np.array([0, 0, 0, 1.0]), np.full(4, 3.0))
    array([2., 2., 2., 6.])
    """
    fraud = y > 0
    totals = np.where(fraud, weights[fraud].sum(), weights[~fraud].sum())
    return weights * weights.sum() / (2 * totals)


def _finite(x: Matrix) -> Matrix:
    x = np.ascontiguousarray(x, np.float32)
    return np.clip(x, -LARGEST, LARGEST) if np.isinf(x).any() else x


def _varies(x: Matrix) -> bool:
    def differ(rows: Matrix) -> bool:
        return bool(((rows != x[:1]) & ~(np.isnan(rows) & np.isnan(x[:1]))).any())

    return differ(x[:2]) or differ(x)

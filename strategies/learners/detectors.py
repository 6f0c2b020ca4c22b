"""Outlier detectors, for the cold start and for ODAL."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field
from scipy.special import chdtri

from strategies.arrays import Floats, Matrix, Rows
from strategies.learners.base import Detector
from strategies.learners.fitted import Fitted
from strategies.learners.forests import TreeCount
from strategies.learners.growing import Grower
from strategies.learners.scaling import Scaled, Scaler
from strategies.learners.trees import Trees

#: Added to standardised variances, so that constant or collinear columns can be inverted.
_RIDGE = 1e-3
_MOST_STEPS = 30


@dataclass(frozen=True, eq=False)
class Isolation(Fitted, kind="isolation"):
    """A node's value is the expected length of a path through it."""

    trees: Trees
    sample: int

    @classmethod
    def from_sklearn(cls, forest: Any) -> Self:
        """Take over a fitted IsolationForest that uses every column. The scores stay the same."""
        trees = [
            Trees.from_sklearn(t, t.compute_node_depths() - 1 + _path_length(t.n_node_samples))
            for t in (estimator.tree_ for estimator in forest.estimators_)
        ]
        return cls(Trees.concat(trees), forest.max_samples_)

    def predict(self, x: Matrix) -> Floats:
        usual = len(self.trees) * _path_length(np.array(self.sample))
        return np.exp2(-self.trees.total(x) / usual)

    def contributions(self, x: Matrix) -> Floats:
        return -self.trees.credit(x) / len(self.trees)


class IsolationForest(Detector, kind="isolation-forest"):
    """Liu et al., Isolation Forest: few random cuts are needed to set an odd row apart."""

    trees: TreeCount = 100
    #: The rows that each tree sees.
    sample: Annotated[int, Field(ge=2, le=16_384)] = 256

    def learn(self, x: Matrix, rng: np.random.Generator) -> Fitted:
        size = min(self.sample, len(x))
        bags = np.array([rng.choice(len(x), size, replace=False) for _ in range(self.trees)])
        if len(x) > bags.size:
            x, bags = x[bags.ravel()], np.arange(bags.size).reshape(bags.shape)
        grower = Grower(x, math.ceil(math.log2(size)), min_leaf=1, tries=1, random_thresholds=True)
        # With a different target for each row no node is pure, and with one try none is compared.
        targets = np.arange(len(x), dtype=np.float64)
        trees, rows, depth = grower.grow(targets, np.ones(len(x)), bags, rng)
        return Isolation(replace(trees, value=depth + _path_length(rows)), size)


@dataclass(frozen=True, eq=False)
class Ellipse(Scaled, kind="ellipse"):
    centre: Floats
    precision: Floats

    def contributions(self, x: Matrix) -> Floats:
        """The terms of the squared Mahalanobis distance."""
        offset = self.scaler(x) - self.centre
        return offset @ self.precision * offset

    def _score(self, x: Matrix) -> Floats:
        return np.maximum(self.contributions(x).sum(axis=1), 0)

    def _squash(self, score: Floats) -> Floats:
        return 1 - 1 / (1 + np.sqrt(score / len(self.centre)))


class EllipticEnvelope(Detector, kind="elliptic-envelope"):
    """The Mahalanobis distance from the tightest half of the rows.

    It follows Rousseeuw and Van Driessen, A Fast Algorithm for the Minimum Covariance Determinant
    Estimator, with one start at the median, and a ridge that lets columns outnumber rows.
    """

    #: The most rows that it is fitted on.
    sample: Annotated[int, Field(ge=2)] = 5_000

    def learn(self, x: Matrix, rng: np.random.Generator) -> Fitted:
        if len(x) > self.sample:
            x = x[rng.choice(len(x), self.sample, replace=False)]
        scaler = Scaler.fit(x)
        z, freedom = scaler(x), max(1, int(np.count_nonzero(scaler.gain)))
        half = min(len(x), math.ceil((len(x) + freedom + 1) / 2))

        def around(rows: Rows) -> Ellipse:
            centre = z[rows].mean(axis=0)
            covariance = (z[rows] - centre).T @ (z[rows] - centre) / len(rows)
            return Ellipse(scaler, centre, np.linalg.inv(covariance + _RIDGE * np.eye(len(centre))))

        distances = ((z - np.median(z, axis=0)) ** 2).sum(axis=1)
        support = np.empty(0, np.intp)
        for _ in range(_MOST_STEPS):
            nearest = np.sort(np.argsort(distances, kind="stable")[:half])
            if np.array_equal(nearest, support):
                break
            support, distances = nearest, around(nearest)._score(x)
        # The reweighting step takes back every row that a normal distribution would explain.
        limit = np.median(distances) * chdtri(freedom, 0.025) / chdtri(freedom, 0.5)
        return around(np.flatnonzero(distances <= limit))


def _path_length(rows: Any) -> Floats:
    """Liu's c(n): the mean depth at which a search fails in a binary search tree of n keys."""
    n = np.maximum(rows, 2.0)
    return np.where(rows > 2, 2 * (np.log(n - 1) + np.euler_gamma) - 2 * (n - 1) / n, rows - 1.0)

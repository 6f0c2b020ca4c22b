"""Forests: the mean of many trees."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from strategies.arrays import Floats, Matrix
from strategies.learners.base import Learner, balance
from strategies.learners.fitted import Fitted, entropy
from strategies.learners.growing import Grower
from strategies.learners.scoring import Indices
from strategies.learners.trees import Trees

Share = Annotated[float, Field(gt=0, le=1)]
TreeCount = Annotated[int, Field(ge=1, le=10_000)]
#: 0 sets no limit.
Depth = Annotated[int, Field(ge=0, le=1_000)]
LeafSize = Annotated[PositiveInt, Field(le=1_000_000)]

#: Trees grow in groups whose bags hold about this many rows, which bounds the memory.
_GROUP_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class Forest(Fitted, kind="forest"):
    trees: Trees

    @classmethod
    def from_sklearn(cls, forest: Any) -> Self:
        """Take over a fitted scikit-learn forest of two classes. The scores stay the same."""
        trees = (estimator.tree_ for estimator in forest.estimators_)
        return cls(Trees.concat([Trees.from_sklearn(t, t.value[:, 0, 1]) for t in trees]))

    def predict(self, x: Matrix) -> Floats:
        return self.trees.total(x) / len(self.trees)

    def contributions(self, x: Matrix) -> Floats:
        return self.trees.credit(x) / len(self.trees)

    def members(self, x: Matrix) -> Floats:
        return self.trees.value[self.trees.leaves(x)]

    def mean_entropy(self, x: Matrix) -> Floats:
        return self.trees.total(x, entropy(self.trees.value)) / len(self.trees)


class _Bagging(Learner):
    trees: TreeCount = 100
    depth: Depth = 0
    min_leaf: LeafSize = 1
    #: The columns that compete for each split: the square root of their number, or a share.
    features: Literal["sqrt"] | Share = "sqrt"
    #: Weigh the classes equally.
    balanced: bool = False

    _random_thresholds: ClassVar[bool] = False

    def learn(self, x: Matrix, y: Floats, weights: Floats, rng: np.random.Generator) -> Fitted:
        width = x.shape[1]
        tries = math.isqrt(width) if self.features == "sqrt" else int(self.features * width)
        grower = Grower(x, self.depth, self.min_leaf, max(1, tries), self._random_thresholds)
        weights = balance(y, weights) if self.balanced else weights
        group = max(1, _GROUP_ROWS // len(x))
        counts = [min(group, self.trees - done) for done in range(0, self.trees, group)]
        parts = [grower.grow(y, weights, self._bags(y, count, rng), rng).trees for count in counts]
        trees = Trees.concat(parts)
        # Rounding must not carry a mean of labels past 1.
        np.clip(trees.value, y.min(), y.max(), out=trees.value)
        return Forest(trees)

    @abstractmethod
    def _bags(self, y: Floats, count: int, rng: np.random.Generator) -> Indices:
        """The rows of each of `count` trees."""


class RandomForest(_Bagging, kind="random-forest"):
    """Breiman's random forest. The defaults are Leite's: 200 trees of depth 3."""

    trees: TreeCount = 200
    depth: Depth = 3

    def _bags(self, y: Floats, count: int, rng: np.random.Generator) -> Indices:
        return rng.integers(len(y), size=(count, len(y)), dtype=np.uint32)


class ExtraTrees(_Bagging, kind="extra-trees"):
    """Geurts et al., Extremely Randomized Trees: every tree sees every row and cuts at random."""

    _random_thresholds: ClassVar[bool] = True

    def _bags(self, y: Floats, count: int, rng: np.random.Generator) -> Indices:
        return np.broadcast_to(np.arange(len(y), dtype=np.uint32), (count, len(y)))


class BalancedForest(_Bagging, kind="balanced-forest"):
    """Dal Pozzolo et al.: each tree sees all of the rarer class and its own sample of the other."""

    #: Rows of the commoner class for each row of the rarer one.
    ratio: PositiveFloat = 1.0

    def _bags(self, y: Floats, count: int, rng: np.random.Generator) -> Indices:
        rare, common = sorted((np.flatnonzero(y > 0), np.flatnonzero(y <= 0)), key=len)
        size = math.ceil(min(len(common), self.ratio * max(1, len(rare))))
        bags = [np.append(rare, rng.choice(common, size, replace=False)) for _ in range(count)]
        return np.array(bags, np.uint32)

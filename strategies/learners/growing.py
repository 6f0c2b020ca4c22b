"""Growing many trees on one table."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from strategies.arrays import Floats, Matrix
from strategies.learners import splitting
from strategies.learners.scoring import Indices
from strategies.learners.trees import Trees


class Grown(NamedTuple):
    """Trees whose values are mean targets, with each node's training weight and depth."""

    trees: Trees
    weight: Floats
    depth: Indices


@dataclass(frozen=True, eq=False)
class Grower:
    """A table, transposed and sorted once for all the trees that will grow on it."""

    x: Matrix
    #: 0 sets no limit.
    depth: int
    min_leaf: int
    #: How many columns compete for each split. Those that cannot be split do not count.
    tries: int
    random_thresholds: bool = False

    def grow(
        self, y: Floats, weights: Floats, bags: NDArray[np.integer], rng: np.random.Generator
    ) -> Grown:
        """Grow one tree on each row of `bags`, which lists rows of the table with repeats."""
        most = 2 * bags.shape[1]
        room = len(bags) * (min(most, 2 << self.depth) if self.depth else most)
        types = np.uint32, np.float32, np.bool_, np.uint32, np.float64, np.float64, np.uint32
        nodes = splitting.Nodes._make(np.empty(room, dtype) for dtype in types)
        roots = np.empty(len(bags), np.uint32)
        count = splitting.grow(
            self._columns,
            self._ranks,
            np.array(y, np.float64),
            np.array(weights, np.float64),
            np.array(bags, np.uint32, order="C"),
            (self.depth or -1, self.min_leaf, self.tries),
            rng,
            roots,
            nodes,
        )
        used = splitting.Nodes._make(array[:count].copy() for array in nodes)
        return Grown(Trees(self.x.shape[1], roots, *used[:5]), used.weight, used.depth)

    @cached_property
    def _columns(self) -> Matrix:
        return np.array(self.x.T, np.float32, order="C")

    @cached_property
    def _ranks(self) -> Indices:
        """Each value's place in its column: missing values last, and ties in the order of rows."""
        if self.random_thresholds:
            return np.empty((0, 0), np.uint32)
        ranks = np.empty(self._columns.shape, np.uint32)
        places = np.arange(len(self.x))
        for column, rank in zip(self._columns, ranks, strict=True):
            # One integer holds the value's order and the row: far quicker than a stable argsort.
            bits = column.view(np.int32)
            keys = np.where(np.isnan(column), 0x7FFFFFFF, bits ^ ((bits >> 31) & 0x7FFFFFFF))
            rank[np.sort(keys.astype(np.int64) << 32 | places) & 0xFFFFFFFF] = places
        return ranks

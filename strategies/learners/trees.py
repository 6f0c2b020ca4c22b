"""Decision trees as flat arrays, whoever grew them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from strategies.arrays import Floats, Mask, Matrix, Rows
from strategies.errors import InputError
from strategies.learners import scoring
from strategies.learners.base import LARGEST
from strategies.learners.scoring import Indices, Tiles

#: Of this many rows, a tile must be reached by `_BUSY` for a whole block to cross it sooner than
#: those rows would walk.
_SCOUTS, _BUSY = 128, 9

_NO_LEAVES, _NO_CREDIT = np.empty((0, 0), np.uint32), np.empty((0, 0))
_NO_VISITS = np.empty(0, np.uint32)


@dataclass(frozen=True, eq=False)
class Trees:
    """One entry per node. A row goes to `left`, or to `left + 1` if it exceeds the threshold.

    A leaf is its own `left`, and its threshold is infinite.
    """

    width: int
    roots: Indices
    feature: Indices
    threshold: NDArray[np.float32]
    missing_right: Mask
    left: Indices
    value: Floats

    @classmethod
    def from_links(
        cls,
        width: int,
        *,
        left: Rows,
        right: Rows,
        feature: Rows,
        threshold: Floats,
        missing_right: Mask,
        value: Floats,
    ) -> Self:
        """Read one tree of another library. Node 0 is its root, and a leaf's `left` is negative."""
        inner = left >= 0
        order = np.append(0, np.column_stack([left[inner], right[inner]]))
        splits = inner[order]
        first_child = 2 * np.cumsum(inner) - 1
        return cls(
            width=width,
            roots=np.zeros(1, np.uint32),
            feature=np.where(splits, feature[order], 0).astype(np.uint32),
            threshold=np.where(splits, _round_down(threshold[order]), np.float32(np.inf)),
            missing_right=splits & missing_right[order],
            left=np.where(splits, first_child[order], np.arange(len(order))).astype(np.uint32),
            value=value[order],
        )

    @classmethod
    def from_sklearn(cls, tree: Any, value: Floats) -> Self:
        """Read a scikit-learn estimator's `tree_`, with a value for each of its nodes."""
        return cls.from_links(
            tree.n_features,
            left=tree.children_left,
            right=tree.children_right,
            feature=tree.feature,
            threshold=tree.threshold,
            missing_right=tree.missing_go_to_left == 0,
            value=value,
        )

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        starts = np.cumsum([0, *(len(part.left) for part in parts[:-1])], dtype=np.uint32)
        moved = [
            replace(part, roots=part.roots + start, left=part.left + start)
            for part, start in zip(parts, starts, strict=True)
        ]
        names = [field.name for field in fields(cls) if field.name != "width"]
        arrays = {name: np.concatenate([getattr(part, name) for part in moved]) for name in names}
        return cls(width=parts[0].width, **arrays)

    def __len__(self) -> int:
        return len(self.roots)

    def total(self, x: Matrix, value: Floats | None = None) -> Floats:
        """The sum over trees of the value of each row's leaf."""
        x = self._checked(x)
        total = np.zeros(len(x))
        gaps = bool(np.isnan(x.min(initial=0)))
        splits = scoring.Splits(self._offsets[gaps], self.threshold, self.left)
        if self._shallow:
            tiles, leaves = self._shallow
            bundles = self._bundles if value is None else scoring.bundled(value[leaves])
            scoring.sum_shallow(x, gaps, splits, tiles, bundles, total)
        else:
            value = self.value if value is None else value
            scoring.sum_deep(x, gaps, splits, self.roots, self._busy_tiles(x), value, total)
        return total

    def leaves(self, x: Matrix) -> Indices:
        """The leaf of each row (columns) in each tree (rows)."""
        leaves = np.empty((len(self), len(x)), np.uint32)
        self._trace(x, leaves=leaves)
        return leaves

    def credit(self, x: Matrix) -> Floats:
        """Each column's part in `total` minus the roots' values (Saabas's path attribution)."""
        credit = np.zeros(x.shape)
        self._trace(x, credit=credit)
        return credit

    def _trace(
        self,
        x: Matrix,
        *,
        leaves: Indices = _NO_LEAVES,
        credit: Floats = _NO_CREDIT,
        visits: Indices = _NO_VISITS,
    ) -> None:
        nodes = self.feature, self.threshold, self.missing_right, self.left, self.value
        scoring.trace(self._checked(x), self.roots, *nodes, leaves, credit, visits)

    def _checked(self, x: Matrix) -> Matrix:
        """Kernels do not check their indices."""
        x = np.require(x, np.float32, ["C", "W", "E"])
        if x.shape[1:] != (self.width,):
            raise InputError(f"The model needs {self.width} columns, not a table of {x.shape}.")
        return x

    @cached_property
    def _offsets(self) -> tuple[Indices, Indices]:
        """Where each node's column lies in a block without missing values, and in one with them."""
        plain = self.feature * np.uint32(scoring.STRIDE)
        return plain, plain + self.missing_right * np.uint32(self.width * scoring.STRIDE)

    @cached_property
    def _shallow(self) -> tuple[Indices, Indices] | None:
        """Each tree's only tile and its leaves, if no tree is deeper than that."""
        tiles, exits = self._tiles(self.roots)
        return (tiles, exits) if (self.left[exits] == exits).all() else None

    @cached_property
    def _bundles(self) -> Floats:
        return scoring.bundled(self.value[self._tiles(self.roots)[1]])

    def _tiles(self, tops: Indices) -> tuple[Indices, Indices]:
        """The seven nodes from each top down, and the eight below. A leaf repeats downwards."""
        levels = [tops[:, np.newaxis]]
        for width in (2, 4, 8):
            left = self.left[levels[-1]]
            levels.append(np.dstack([left, left + (left != levels[-1])]).reshape(len(tops), width))
        return np.hstack(levels[:-1]), levels[-1]

    def _busy_tiles(self, x: Matrix) -> Tiles:
        """The tiles that enough of a sample of `x` reaches. They change only the speed.

        So those of the first long table serve for the later ones too.
        """
        is_long = len(x) >= 4 * _SCOUTS
        if is_long not in self._scouted:
            self._scouted[is_long] = self._scout(x[:: len(x) // _SCOUTS] if is_long else x[:0])
        return self._scouted[is_long]

    @cached_property
    def _scouted(self) -> dict[bool, Tiles]:
        return {}

    def _scout(self, sample: Matrix) -> Tiles:
        visits = np.zeros(len(self.left), np.uint32)
        self._trace(sample, visits=visits)
        tops, reached = [self.roots[:0]], self.roots
        while len(busy := reached[visits[reached] >= _BUSY]):
            tops.append(busy)
            reached = self._tiles(busy)[1].ravel()
        # A child is numbered after its parent, and a tree after the one before.
        ordered = np.sort(np.concatenate(tops))
        starts = np.append(np.searchsorted(ordered, self.roots), len(ordered))
        return Tiles(*self._tiles(ordered), starts.astype(np.uint32))


def _round_down(threshold: Floats) -> NDArray[np.float32]:
    """The float32 that splits every float32 as `threshold` does."""
    exact = np.clip(threshold, -LARGEST, LARGEST)
    nearest = exact.astype(np.float32)
    return np.nextafter(nearest, -LARGEST, out=nearest, where=nearest > exact)

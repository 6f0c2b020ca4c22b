"""Kernels that send rows down trees.

Rows go through in blocks that are turned column-major and stay in the processor's cache. Three
levels of a tree make a tile. A whole block crosses a tile at once: all seven comparisons are made
and one of eight exits is selected, with no branch, so the compiler vectorises it. Indices are
unsigned, which spares numba's check for negative ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from strategies.arrays import Floats, Mask, Matrix
from strategies.kernels import kernel, step

Indices = NDArray[np.uint32]

#: A multiple of 64, the rows in one word of marks.
BLOCK = 1_024
#: A block's columns lie this far apart. A power of two would map them all to the same cache sets.
STRIDE = BLOCK + 16
#: So many shallow trees share one look-up.
BUNDLE = 3
_DIGITS = np.outer(8 ** np.arange(BUNDLE)[::-1], np.arange(8)).astype(np.uint32)


class Splits(NamedTuple):
    """By node: where its column starts in a block, its threshold and its left child."""

    offset: Indices
    threshold: Matrix
    left: Indices


class Tiles(NamedTuple):
    """By tile, parents first: its seven nodes in level order, and the eight nodes below them."""

    nodes: Indices
    exits: Indices
    #: Where each tree's tiles begin, and where the last tree's end.
    starts: Indices


@kernel
def _aligned(size: int, dtype: type) -> NDArray[Any]:
    """Zeros that begin at a cache line, so that no vector straddles two."""
    space: NDArray[Any] = np.zeros(size + 64, dtype)
    start = (-np.int64(space.ctypes.data) & 63) // space.itemsize
    return space[start : start + size]


@step
def _load(x: Matrix, gaps: bool, block: Matrix) -> None:
    """Transpose rows into the block.

    NaN exceeds no threshold, so it goes left. A split that sends it right reads a second copy of
    the column, in which it is infinite. Either way a split is a single comparison.
    """
    count, width = x.shape
    for r in range(count):
        for j in range(width):
            block[np.uint64(j * STRIDE + r)] = x[r, j]
    if gaps:
        copy = block[width * STRIDE :]
        for i in range(width * STRIDE):
            copy[i] = np.float32(np.inf) if np.isnan(block[i]) else block[i]


@step
def _cross(
    block: Matrix, splits: Splits, tile: Indices, exits: NDArray[Any], add: bool, out: NDArray[Any]
) -> None:
    """Add each row's exit to `out`, or move the rows that `out` has at the tile's top to theirs."""
    at, limit, top = splits.offset, splits.threshold, tile[0]
    x0, x1, x2, x3 = (
        block[at[top] :],
        block[at[tile[1]] :],
        block[at[tile[2]] :],
        block[at[tile[3]] :],
    )
    x4, x5, x6 = block[at[tile[4]] :], block[at[tile[5]] :], block[at[tile[6]] :]
    t0, t1, t2, t3 = limit[top], limit[tile[1]], limit[tile[2]], limit[tile[3]]
    t4, t5, t6 = limit[tile[4]], limit[tile[5]], limit[tile[6]]
    v0, v1, v2, v3 = exits[0], exits[1], exits[2], exits[3]
    v4, v5, v6, v7 = exits[4], exits[5], exits[6], exits[7]
    for r in range(len(out)):
        a = v1 if x3[r] > t3 else v0
        b = v3 if x4[r] > t4 else v2
        c = v5 if x5[r] > t5 else v4
        d = v7 if x6[r] > t6 else v6
        low = b if x1[r] > t1 else a
        high = d if x2[r] > t2 else c
        chosen = high if x0[r] > t0 else low
        if add:
            out[r] += chosen
        else:
            out[r] = chosen if out[r] == top else out[r]


@step
def _walk(block: Matrix, splits: Splits, node: Indices, moving: NDArray[np.uint64]) -> None:
    """Take every row on to its leaf.

    The rows step in turn, so the processor overlaps their loads and has no branch to guess.
    `moving` has a bit for each row that is still on its way.
    """
    offset, threshold, left = splits
    busy = np.uint64(0)
    for w in range(len(moving)):
        rows, marks = node[w << 6 : (w + 1) << 6], np.uint64(0)
        for bit in range(len(rows)):
            marks |= np.uint64(left[rows[bit]] != rows[bit]) << np.uint64(bit)
        moving[w] = marks
        busy |= marks
    while busy:
        busy = np.uint64(0)
        for w in range(len(moving)):
            marks, still = moving[w], np.uint64(0)
            while marks:
                place = trailing_zeros(marks)
                marks &= marks - np.uint64(1)
                row = np.uint64(w << 6) + place
                n = np.uint64(node[row])
                for _ in range(2):
                    n = left[n] + np.uint64(block[offset[n] + row] > threshold[n])
                node[row] = n
                still |= np.uint64(left[n] != n) << place
            moving[w] = still
            busy |= still


@step
def _look_up(table: Floats, codes: Indices, sums: Floats) -> None:
    for r in range(len(codes)):
        sums[r] += table[codes[r]]
    for r in range(len(codes)):
        codes[r] = 0


def bundled(leaves: Floats) -> Floats:
    """From the eight leaves of each tree, each bundle's sum for every code."""
    trees = np.pad(leaves, ((0, -len(leaves) % BUNDLE), (0, 0))).reshape(-1, BUNDLE, 8)
    sums = trees[:, 0]
    for place in range(1, BUNDLE):
        sums = (sums[:, :, np.newaxis] + trees[:, np.newaxis, place]).reshape(len(trees), -1)
    return sums


@kernel
def sum_shallow(
    x: Matrix, gaps: bool, splits: Splits, tiles: Indices, bundles: Floats, total: Floats
) -> None:
    """Add up trees that are one tile each.

    A vector holds twice as many 32-bit codes as scores. So each tree of a bundle adds its exit as
    one octal digit of a code, and the code then looks up the sum of the bundle's leaves.
    """
    block = _aligned(2 * x.shape[1] * STRIDE, np.float32)
    space = _aligned(BLOCK, np.uint32)
    for start in range(0, len(x), BLOCK):
        _load(x[start : start + BLOCK], gaps, block)
        sums, codes = total[start : start + BLOCK], space[: len(x) - start]
        for b in range(len(bundles)):
            for t in range(b * BUNDLE, min((b + 1) * BUNDLE, len(tiles))):
                _cross(block, splits, tiles[t], _DIGITS[t % BUNDLE], True, codes)
            _look_up(bundles[b], codes, sums)


@kernel
def sum_deep(
    x: Matrix,
    gaps: bool,
    splits: Splits,
    roots: Indices,
    tiles: Tiles,
    value: Floats,
    total: Floats,
) -> None:
    """Add up trees of any depth: across the tiles that many rows reach, and on foot from there."""
    block = _aligned(2 * x.shape[1] * STRIDE, np.float32)
    nodes, moving = _aligned(BLOCK, np.uint32), np.empty(BLOCK // 64, np.uint64)
    for start in range(0, len(x), BLOCK):
        _load(x[start : start + BLOCK], gaps, block)
        sums = total[start : start + BLOCK]
        node = nodes[: len(sums)]
        for t in range(len(roots)):
            for r in range(len(node)):
                node[r] = roots[t]
            for k in range(tiles.starts[t], tiles.starts[t + 1]):
                _cross(block, splits, tiles.nodes[k], tiles.exits[k], False, node)
            _walk(block, splits, node, moving[: (len(node) + 63) >> 6])
            for r in range(len(node)):
                sums[r] += value[node[r]]


@kernel
def trace(
    x: Matrix,
    roots: Indices,
    feature: Indices,
    threshold: Matrix,
    missing_right: Mask,
    left: Indices,
    value: Floats,
    leaves: Indices,
    credit: Floats,
    visits: Indices,
) -> None:
    """Follow each path. Record its leaf, credit each change of value to the split's column, and
    count the visits to each split. An output that is empty is not filled in.
    """
    for t in range(len(roots)):
        for r in range(len(x)):
            n = np.uint64(roots[t])
            while left[n] != n:
                v = x[r, feature[n]]
                child = left[n] + np.uint64(missing_right[n] if np.isnan(v) else v > threshold[n])
                if len(credit):
                    credit[r, feature[n]] += value[child] - value[n]
                if len(visits):
                    visits[n] += 1
                n = child
            if len(leaves):
                leaves[t, r] = n

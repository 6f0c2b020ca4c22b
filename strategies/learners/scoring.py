"""Kernels that send rows down trees.

Rows go through in blocks that are turned column-major and stay in the processor's cache. Indices
are unsigned, which spares numba's check for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from strategies.arrays import Floats, Matrix
from strategies.kernels import kernel, step

Indices = NDArray[np.uint32]

BLOCK = 256
#: A block's columns lie this far apart. A power of two would map them all to the same cache sets.
STRIDE = BLOCK + 16


@step
def _load(x: Matrix, start: int, count: int, gaps: bool, block: Matrix) -> None:
    """Transpose rows into the block.

    NaN exceeds no threshold, so it goes left. A split that sends it right reads a second copy of
    the column, in which it is infinite. Either way a split is a single comparison.
    """
    width = x.shape[1]
    for j in range(width):
        column = block[j * STRIDE :]
        for r in range(count):
            column[r] = x[np.uint64(start + r), np.uint64(j)]
        if gaps:
            copy = block[(width + j) * STRIDE :]
            for r in range(count):
                copy[r] = np.float32(np.inf) if np.isnan(column[r]) else column[r]


@step
def _add_shallow(block: Matrix, at: Indices, limit: Matrix, leaf: Floats, total: Floats) -> None:
    """Make all seven comparisons and select among the leaves: with no branch, it vectorises."""
    x0, x1, x2, x3 = block[at[0] :], block[at[1] :], block[at[2] :], block[at[3] :]
    x4, x5, x6 = block[at[4] :], block[at[5] :], block[at[6] :]
    t0, t1, t2, t3 = limit[0], limit[1], limit[2], limit[3]
    t4, t5, t6 = limit[4], limit[5], limit[6]
    v0, v1, v2, v3 = leaf[0], leaf[1], leaf[2], leaf[3]
    v4, v5, v6, v7 = leaf[4], leaf[5], leaf[6], leaf[7]
    for r in range(len(total)):
        a = v1 if x3[r] > t3 else v0
        b = v3 if x4[r] > t4 else v2
        c = v5 if x5[r] > t5 else v4
        d = v7 if x6[r] > t6 else v6
        low = b if x1[r] > t1 else a
        high = d if x2[r] > t2 else c
        total[r] += high if x0[r] > t0 else low


@kernel
def sum_shallow(
    x: Matrix, gaps: bool, offset: Indices, threshold: Matrix, leaf: Floats, total: Floats
) -> None:
    """Add up full trees of depth 3, each a row of seven splits in level order and eight leaves."""
    block = np.empty(2 * x.shape[1] * STRIDE, np.float32)
    for start in range(0, len(x), BLOCK):
        count = min(BLOCK, len(x) - start)
        _load(x, start, count, gaps, block)
        for t in range(len(leaf)):
            _add_shallow(block, offset[t], threshold[t], leaf[t], total[start : start + count])


@kernel
def sum_deep(
    x: Matrix,
    gaps: bool,
    roots: Indices,
    offset: Indices,
    threshold: Matrix,
    left: Indices,
    value: Floats,
    total: Floats,
) -> None:
    """Add up trees of any depth.

    A block's rows descend together, four levels at a time, so the processor overlaps their loads
    and has no branch to guess. A leaf leads to itself, and rows that reach one leave the list.
    """
    block = np.empty(2 * x.shape[1] * STRIDE, np.float32)
    node, moving = np.empty(BLOCK, np.uint32), np.empty(BLOCK, np.uint32)
    for start in range(0, len(x), BLOCK):
        count = min(BLOCK, len(x) - start)
        _load(x, start, count, gaps, block)
        sums = total[start : start + count]
        for root in roots:
            for r in range(count):
                node[r], moving[r] = root, r
            remaining = np.uint64(count)
            while remaining:
                kept = np.uint64(0)
                for i in range(remaining):
                    row = moving[i]
                    n = np.uint64(node[row])
                    for _ in range(4):
                        n = left[n] + np.uint64(block[offset[n] + row] > threshold[n])
                    node[row], moving[kept] = n, row
                    kept += np.uint64(left[n] != n)
                remaining = kept
            for r in range(count):
                sums[r] += value[node[r]]


@kernel
def trace(
    x: Matrix,
    roots: Indices,
    feature: Indices,
    threshold: Matrix,
    missing_right: NDArray[np.bool_],
    left: Indices,
    value: Floats,
    leaves: Indices,
    credit: Floats,
) -> None:
    """Follow each path. Record its leaf, and credit each change of value to the split's column.

    An empty `leaves` or `credit` is not filled in.
    """
    for r in range(len(x)):
        for t in range(len(roots)):
            n = np.uint64(roots[t])
            while left[n] != n:
                v = x[r, feature[n]]
                child = left[n] + np.uint64(missing_right[n] if np.isnan(v) else v > threshold[n])
                if len(credit):
                    credit[r, feature[n]] += value[child] - value[n]
                n = child
            if len(leaves):
                leaves[t, r] = n

"""The kernel that grows trees.

A split maximises the fall in weighted variance, which for labels of 0 and 1 is Gini's criterion.
With residuals r = w (y − mean), that fall is proportional to (Σ_left r)² / (W_left · W_right).
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from strategies.arrays import Floats, Mask, Matrix
from strategies.kernels import kernel, step
from strategies.learners.base import LARGEST
from strategies.learners.scoring import Indices

#: Gain (negative if the column cannot be split), threshold, and whether missing values go right.
Split = tuple[float, float, bool]

_ONE, _SIX, _LOW_BITS = np.uint64(1), np.uint64(6), np.uint64(63)


class Nodes(NamedTuple):
    """What is grown, laid out as in `Trees`, with each node's weight and depth."""

    feature: Indices
    threshold: Matrix
    missing_right: Mask
    left: Indices
    value: Floats
    weight: Floats
    depth: Indices


@step
def _sort(
    rank: Indices, rows: Indices, bits: NDArray[np.uint64], place: Indices, out: Indices
) -> None:
    """List a node's entries by rank with no comparison: mark the ranks in a bit set and read it.

    A summary, one bit per word, follows the set in `bits`, so a small node skips the empty words.
    """
    summary = bits[(len(rank) >> 6) + 1 :]
    for i in range(len(rows)):
        r = np.uint64(rank[rows[i]])
        place[r] = i
        bits[r >> _SIX] |= _ONE << (r & _LOW_BITS)
    if len(rows) << 6 >= len(rank):
        for w in range((len(rank) >> 6) + 1):
            summary[w >> 6] |= np.uint64(bits[w] != 0) << np.uint64(w & 63)
    else:
        for row in rows:
            word = np.uint64(rank[row]) >> _SIX
            summary[word >> _SIX] |= _ONE << (word & _LOW_BITS)
    count = np.uint64(0)
    for s in range(len(summary)):
        words, summary[s] = summary[s], 0
        while words:
            word = (np.uint64(s) << _SIX) + trailing_zeros(words)
            words &= words - _ONE
            marks, bits[word] = bits[word], 0
            while marks:
                out[count] = place[(word << _SIX) + trailing_zeros(marks)]
                marks &= marks - _ONE
                count += _ONE


@step
def _best_split(
    column: Matrix, rows: Indices, order: Indices, w: Floats, r: Floats, total: float, min_leaf: int
) -> Split:
    """Try every threshold, with the missing values (which sort last) on either side."""
    size = present = len(rows)
    missing_w = missing_r = 0.0
    while present and np.isnan(column[rows[order[present - 1]]]):
        present -= 1
        missing_w += w[order[present]]
        missing_r += r[order[present]]
    best, cut, right = -1.0, 0, True
    for side in range(2 if present < size else 1):
        left_w, left_r, extra = side * missing_w, side * missing_r, side * (size - present)
        previous = np.float32(np.nan)
        for i in range(min(present + 1 - side, size - min_leaf - extra + 1)):
            entry = order[i]
            v = column[rows[entry]]
            spread = left_w * (total - left_w)
            if left_r * left_r > best * spread and v != previous and i and i + extra >= min_leaf:
                best, cut = left_r * left_r / max(spread, 1e-300), i
                right = side == 0 if present < size else 2 * left_w <= total
            left_w += w[entry]
            left_r += r[entry]
            previous = v
    if cut == 0 or cut == present:
        return best, float(LARGEST), True
    low, high = column[rows[order[cut - 1]]], column[rows[order[cut]]]
    middle = np.float32((np.float64(low) + np.float64(high)) / 2)
    return best, float(middle if middle < high else low), right


@step
def _random_split(
    column: Matrix, rows: Indices, values: Matrix, w: Floats, r: Floats, min_leaf: int, u: float
) -> Split:
    """Cut at a uniform point of the node's range. `u` is uniform on [0, 2): it picks a side too."""
    low, high = np.float32(np.inf), np.float32(-np.inf)
    for i in range(len(rows)):
        v = values[i] = column[rows[i]]
        low = v if v < low else low
        high = v if v > high else high
    right = u >= 1 or low == high
    threshold = np.float32(low + (u - int(u)) * (np.float64(high) - low))
    if not threshold < high:
        threshold = LARGEST if low == high else low
    total = right_w = right_r = 0.0
    count = missing = 0
    for i in range(len(rows)):
        absent = np.isnan(values[i])
        goes = (values[i] > threshold) | (absent & right)
        total += w[i]
        right_w += w[i] * goes
        right_r += r[i] * goes
        count += goes
        missing += absent
    if min(count, len(rows) - count) < min_leaf:
        return -1.0, 0.0, False
    gain = right_r * right_r / max(right_w * (total - right_w), 1e-300)
    return gain, float(threshold), right if missing else 2 * right_w >= total


@step
def _centre(
    y: Floats, weight: Floats, rows: Indices, w: Floats, r: Floats
) -> tuple[float, float, bool]:
    """Gather a node's weights and residuals. Return its weight, its mean and whether it is pure."""
    total = moment = 0.0
    first, pure = y[rows[0]], True
    for i in range(len(rows)):
        w[i], r[i] = weight[rows[i]], y[rows[i]]
        total += w[i]
        moment += w[i] * r[i]
        pure &= r[i] == first
    mean = first if pure else moment / total
    for i in range(len(rows)):
        r[i] = w[i] * (r[i] - mean)
    return total, mean, pure


@step
def _partition(column: Matrix, rows: Indices, threshold: float, missing_right: bool) -> np.int64:
    count = np.uint64(0)
    for i in range(len(rows)):
        row = rows[i]
        v = column[row]
        rows[i], rows[count] = rows[count], row
        count += np.uint64((v <= threshold) | (np.isnan(v) & (not missing_right)))
    return np.int64(count)


@step
def _unpack(bag: Indices, weights: Floats, weight: Floats, rows: Indices) -> int:
    """List a bag's distinct rows. A row that was drawn twice weighs double."""
    for row in bag:
        weight[row] = 0
    count = 0
    for row in bag:
        rows[count] = row
        count += weight[row] == 0
        weight[row] += weights[row]
    return count


@kernel
def grow(
    columns: Matrix,
    ranks: Indices,
    y: Floats,
    weights: Floats,
    bags: Indices,
    limits: tuple[int, int, int],
    rng: np.random.Generator,
    roots: Indices,
    nodes: Nodes,
) -> int:
    """Grow a tree on each bag of rows, level by level, and return the number of nodes.

    Without `ranks` thresholds are random, as in extra trees.
    """
    max_depth, min_leaf, tries = limits
    width, size = columns.shape
    rows, order = np.empty(size + 1, np.uint32), np.empty(size, np.uint32)
    place, features = np.empty(size, np.uint32), np.empty(width, np.uint32)
    begin, end = np.empty(2 * size, np.uint32), np.empty(2 * size, np.uint32)
    weight, w, r = (
        np.empty(size, np.float64),
        np.empty(size, np.float64),
        np.empty(size, np.float64),
    )
    values, bits = np.empty(size, np.float32), np.zeros((size >> 6) + (size >> 12) + 2, np.uint64)
    for j in range(width):
        features[j] = j
    count = 0
    for t in range(len(bags)):
        root = n = roots[t] = count
        begin[0], end[0], nodes.depth[root] = 0, _unpack(bags[t], weights, weight, rows), 0
        count += 1
        while n < count:
            own = rows[begin[n - root] : end[n - root]]
            total, nodes.value[n], pure = _centre(y, weight, own, w, r)
            done = pure or nodes.depth[n] == max_depth or len(own) < 2 * min_leaf
            best, feature, tried = (-1.0, np.inf, False), np.int64(0), 0
            for j in range(0 if done else width):
                other = j + int(rng.random() * (width - j))
                f = features[other]
                features[other], features[j] = features[j], f
                if len(ranks):
                    _sort(ranks[f], own, bits, place, order)
                    split = _best_split(columns[f], own, order, w, r, total, min_leaf)
                else:
                    split = _random_split(columns[f], own, values, w, r, min_leaf, 2 * rng.random())
                if split[0] > best[0]:
                    best, feature = split, np.int64(f)
                tried += split[0] >= 0
                if tried == tries:
                    break
            nodes.feature[n], nodes.threshold[n], nodes.missing_right[n] = feature, best[1], best[2]
            nodes.left[n], nodes.weight[n] = count if tried else n, total
            if tried:
                middle = begin[n - root] + _partition(columns[feature], own, best[1], best[2])
                begin[count - root], end[count - root] = begin[n - root], middle
                begin[count - root + 1], end[count - root + 1] = middle, end[n - root]
                nodes.depth[count] = nodes.depth[count + 1] = nodes.depth[n] + 1
                count += 2
            n += 1
    return count

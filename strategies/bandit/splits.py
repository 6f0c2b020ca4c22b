"""Where a leaf of FIMT-DD should split, from sums that do not grow with the stream."""

import math
from typing import NamedTuple

import numpy as np

from strategies.arrays import Floats, Matrix

#: The thresholds on offer, in standard deviations. They reach far out, where fraud lives.
THRESHOLDS = np.sinh(np.linspace(-3.75, 3.75, 31)).astype(np.float32)
BINS = len(THRESHOLDS) + 1


class Split(NamedTuple):
    feature: int
    threshold: float
    #: The merit of the best split on any other feature, as a share of this one's.
    runner_up: float
    #: The count and the sum of the rewards on each side.
    below: list[float]
    above: list[float]


def histogram(contexts: Matrix, rewards: Floats) -> Floats:
    """The count, sum and sum of squares of the rewards, by feature and bin."""
    width = contexts.shape[1]
    cells = (np.searchsorted(THRESHOLDS, contexts) + BINS * np.arange(width)).ravel()
    sums = [np.bincount(cells, np.repeat(rewards**k, width), width * BINS) for k in range(3)]
    return np.reshape(sums, (3, width, BINS))


def best_split(sums: Floats) -> Split | None:
    """The split that most reduces the rewards' standard deviation, if any does.

    SDR = sd(S) − |S_below| / |S| · sd(S_below) − |S_above| / |S| · sd(S_above)
    """
    running = sums.cumsum(axis=2)
    whole, below = running[:, :, -1:], running[:, :, :-1]
    above = whole - below
    merit = (_spread(whole) - _spread(below) - _spread(above)) / whole[0]
    merit[(below[0] == 0) | (above[0] == 0)] = 0
    feature, cut = np.unravel_index(merit.argmax(), merit.shape)
    best = merit[feature, cut]
    # Equal rewards leave a rounding error behind, which is no reason to split.
    if best <= 1e-6 * abs(whole[1, 0, 0]) / whole[0, 0, 0]:
        return None
    second = np.delete(merit, feature, axis=0).max(initial=0)
    sides = below[:2, feature, cut].tolist(), above[:2, feature, cut].tolist()
    return Split(int(feature), float(THRESHOLDS[cut]), float(second / best), *sides)


def hoeffding_bound(count: float, delta: float) -> float:
    """ε = √(ln(1/δ) / 2n): how far a ratio seen on n instances may be from its true value."""
    return math.sqrt(math.log(1 / delta) / (2 * count))


def _spread(sums: Floats) -> Floats:
    """|S| · sd(S)"""
    count, total, squares = sums
    return np.sqrt(np.maximum(count * squares - total**2, 0))

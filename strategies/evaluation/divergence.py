"""How differently two policies label (Leite, *Active Learning for Fraud Detection*, 3.8.1)."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.special import rel_entr

from strategies.arrays import Floats, Mask

CLUSTERS = 10


def cluster_frequencies(pools: Sequence[Floats]) -> list[Floats]:
    """Cluster the union of some labelled pools, and give each pool's share in each cluster."""
    points = np.concatenate(pools)
    count = min(CLUSTERS, len(np.unique(points, axis=0)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        cluster = kmeans2(points, count, minit="++", seed=0)[1]
    own = np.split(cluster, np.cumsum([len(pool) for pool in pools[:-1]], dtype=int))
    return [np.bincount(each, minlength=count) / len(each) for each in own]


def jensen_shannon(first: Floats, second: Floats) -> float:
    """The cluster-frequency distance of algorithm 4, in bits: 0 if alike, 1 if disjoint.

    >>> jensen_shannon(np.array([0.5, 0.5, 0.0]), np.array([0.0, 0.5, 0.5]))
    0.5
    """
    middle = (first + second) / 2
    return float((rel_entr(first, middle) + rel_entr(second, middle)).sum() / (2 * math.log(2)))


def disagreement(first_wrong: Mask, second_wrong: Mask) -> float:
    """Algorithm 5: disagreements, over disagreements and the rows that both models get right."""
    differ = np.count_nonzero(first_wrong != second_wrong)
    counted = np.count_nonzero(~(first_wrong & second_wrong))
    return float(differ / counted) if counted else math.nan

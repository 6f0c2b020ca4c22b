"""Scales and distances for policies that compare transactions with one another."""

import numpy as np

from strategies.arrays import Floats, Matrix, Rows
from strategies.learners.scaling import Scaler

#: In standard deviations. One absurd value must not overflow a distance or a gradient.
_FURTHEST = 100


def z_scores(scaler: Scaler, matrix: Matrix) -> Matrix:
    return np.clip(scaler(matrix), -_FURTHEST, _FURTHEST).astype(np.float32)


def with_bias(matrix: Matrix) -> Matrix:
    return np.column_stack([matrix, np.ones(len(matrix), np.float32)])


def min_max(scores: Floats) -> Floats:
    """Stretch scores to run from 0 to 1. Equal scores all become 0.

    >>> min_max(np.array([2.0, 4.0, 10.0])).tolist()
    [0.0, 0.25, 1.0]
    """
    return (scores - scores.min()) / (np.ptp(scores) or 1)


def neighbours(points: Matrix, k: int) -> tuple[Floats, Rows]:
    """The distances and places of each point's k nearest others. A lone point has itself."""
    from sklearn.neighbors import NearestNeighbors  # Slow to import.

    if len(points) == 1:
        return np.zeros((1, 1)), np.zeros((1, 1), np.intp)
    search = NearestNeighbors(n_neighbors=min(k, len(points) - 1), algorithm="brute")
    return search.fit(points).kneighbors()


def principal_components(points: Matrix, most: int) -> Floats:
    """The points in their `most` directions of greatest variance."""
    centred = points - points.mean(axis=0, dtype=np.float64)
    if points.shape[1] <= most:
        return centred
    return centred @ np.linalg.eigh(centred.T @ centred).eigenvectors[:, -most:]


def farthest_points(points: Floats, count: int) -> list[int]:
    """Start at the first point, and keep adding the one that is farthest from all those taken."""
    taken: list[int] = []
    gaps = np.full(len(points), np.inf)
    for _ in range(min(count, len(points))):
        taken.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.square(points - points[taken[-1]]).sum(axis=1))
        gaps[taken[-1]] = -1
    return taken

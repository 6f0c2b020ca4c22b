"""Platt's scaling, from Probabilistic Outputs for Support Vector Machines."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from strategies.arrays import Floats, Mask

FOLDS = 3
#: A calibration may flatten the scores, but never reverse or erase their order.
_LEAST_SLOPE = 1e-3


def held_out_margins(
    y: Floats, margins: Callable[[Mask, Mask], Floats], rng: np.random.Generator
) -> Floats | None:
    """Each row's margin from `margins(train, test)`, or None if a class cannot fill the folds."""
    fold = np.empty(len(y), np.intp)
    for members in (y > 0, y <= 0):
        if members.sum() < FOLDS:
            return None
        fold[members] = rng.permutation(members.sum()) % FOLDS
    held_out = np.empty(len(y))
    for k in range(FOLDS):
        held_out[fold == k] = margins(fold != k, fold == k)
    return held_out


def platt(margins: Floats, y: Floats, weights: Floats) -> tuple[float, float]:
    """The slope and intercept that make expit(slope · margin + intercept) a probability."""
    from scipy.optimize import minimize

    frauds, others = np.count_nonzero(y > 0), np.count_nonzero(y <= 0)
    target = np.where(y > 0, (frauds + 1) / (frauds + 2), 1 / (others + 2))
    share = weights / weights.sum()

    def loss(line: Floats) -> tuple[float, Floats]:
        z = line[0] * margins + line[1]
        error = share * (expit(z) - target)
        return share @ (np.logaddexp(0, z) - target * z), np.array([error @ margins, error.sum()])

    bounds = [(_LEAST_SLOPE, None), (None, None)]
    slope, intercept = minimize(loss, [1.0, 0.0], jac=True, bounds=bounds, tol=1e-12).x
    return float(slope), float(intercept)

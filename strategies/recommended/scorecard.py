"""A logistic model of the warning signs. It starts from beliefs, and labels soon outweigh them."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from strategies.arrays import Floats, Mask, Matrix
from strategies.features.history import read_only
from strategies.kernels import kernel
from strategies.recommended.norms import Norms
from strategies.recommended.signs import read_signs

#: The log-odds of a payment that shows no sign: about 1 in 400.
_BASE_LOG_ODDS = -6.0
#: The inverse variances of the normal prior on the intercept and on each weight.
_BASE_FIRMNESS, _FIRMNESS = 0.3, 2.0
_NEWTON_STEPS = 25

#: A payment shows few signs. So: where each row begins among those shown, their columns and values.
#: Unsigned places spare the kernels a check for negative ones.
_Shown = tuple[NDArray[np.uint64], NDArray[np.uint32], Floats]


def design(norms: Norms, x: Matrix) -> Floats:
    """A column of ones, then one for each sign."""
    columns = [np.ones(len(x)), *(sign.values for sign in read_signs(norms, x))]
    return np.array(columns, np.float64).T


def beliefs(norms: Norms) -> Floats:
    """The weights before any label."""
    signs = read_signs(norms, np.empty((0, len(norms.columns)), np.float32))
    return np.array([_BASE_LOG_ODDS, *(sign.belief for sign in signs)])


def log_odds(signs: Floats, weights: Floats) -> Floats:
    """Summed sign by sign, so that a row's result is the same in a table of any length."""
    if signs.shape[1] != len(weights):
        raise ValueError(f"There are {len(weights)} weights for {signs.shape[1]} signs.")
    return _weighed(read_only(signs.T, np.float64), read_only(weights, np.float64))


@kernel
def _weighed(columns: Floats, weights: Floats) -> Floats:
    total = np.zeros(columns.shape[1])
    for sign in range(len(weights)):
        for row in range(len(total)):
            total[row] += weights[sign] * columns[sign, row]
    return total


def update(
    prior: Floats, signs: Floats, fraud: Mask, counts: Floats, offset: Floats | float = 0.0
) -> Floats:
    """The likeliest weights, given a normal prior and rows that each stand for `counts` rows.

    `offset` is the log-odds that each row has from elsewhere.
    """
    firmness = np.append(_BASE_FIRMNESS, np.full(len(prior) - 1, _FIRMNESS))
    weights, (rows, columns) = prior.copy(), np.nonzero(signs)
    starts = np.searchsorted(rows, np.arange(len(signs) + 1))
    shown = starts.astype(np.uint64), columns.astype(np.uint32), signs[rows, columns]
    for _ in range(_NEWTON_STEPS):
        p = expit(_log_odds(shown, weights) + offset)
        slope, curvature = _derivatives(
            shown, counts * (p - fraud), counts * p * (1 - p), len(prior)
        )
        slope += firmness * (weights - prior)
        change = np.linalg.solve(curvature + np.diag(firmness), slope)
        weights -= change / max(1, np.abs(change).max())
        if np.abs(change).max() < 1e-3:
            break
    return weights


@kernel
def _log_odds(shown: _Shown, weights: Floats) -> Floats:
    starts, columns, values = shown
    total = np.zeros(len(starts) - 1)
    for row in range(len(total)):
        for at in range(starts[row], starts[row + 1]):
            total[row] += weights[columns[at]] * values[at]
    return total


@kernel
def _derivatives(shown: _Shown, pull: Floats, bend: Floats, width: int) -> tuple[Floats, Floats]:
    """Unlike BLAS, it adds in the same order on any machine."""
    starts, columns, values = shown
    slope, curvature = np.zeros(width), np.zeros((width, width))
    for row in range(len(pull)):
        for at in range(starts[row], starts[row + 1]):
            slope[columns[at]] += values[at] * pull[row]
            bent, sums = values[at] * bend[row], curvature[columns[at]]
            for other in range(at, starts[row + 1]):
                sums[columns[other]] += bent * values[other]
    for column in range(width):
        for earlier in range(column):
            curvature[column, earlier] = curvature[earlier, column]
    return slope, curvature


def contributions(norms: Norms, x: Matrix, weights: Floats) -> Floats:
    """The log-odds that each sign adds, credited to the columns that it was read from."""
    credit = np.zeros(x.shape)
    for sign, weight in zip(read_signs(norms, x), weights[1:], strict=True):
        if sign.name:
            credit[:, norms.columns[sign.name]] += weight * sign.values
        else:
            deviations = norms.deviations(x)
            shares = deviations / np.maximum(deviations.sum(axis=1, keepdims=True), 1e-12)
            credit[:, norms.numbers] += weight * sign.values[:, np.newaxis] * shares
    return credit

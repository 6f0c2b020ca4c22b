"""Policies that ask what a label would do to a logistic regression, p = σ(θ·x).

Leite, *Active Learning for Fraud Detection*, sections 2.2.3, 2.2.4 and 3.6.3.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import expit

from strategies.arrays import Floats, Mask, Matrix
from strategies.context import Context, NotReadyError
from strategies.geometry import with_bias, z_scores
from strategies.learners.fitted import entropy
from strategies.learners.scaling import Scaler
from strategies.policies.base import Policy
from strategies.training.base import sample

#: Candidates retrained for at a time, which bounds the memory.
_CHUNK = 250
_MOST_STEPS = 40
#: Retraining stops where a step would lower the loss by less than this.
_TOLERANCE = 1e-8


class Regression:
    """A logistic regression with scikit-learn's default penalty, on z-scores and a bias."""

    def __init__(self, matrix: Matrix, fraud: Mask) -> None:
        from sklearn.linear_model import LogisticRegression  # Slow to import.

        if fraud.all() or not fraud.any():
            raise NotReadyError
        self.scaler = Scaler.fit(matrix)
        self.x, self.y = self.inputs(matrix).astype(np.float64), fraud
        fitted = LogisticRegression(solver="newton-cholesky", tol=1e-6).fit(self.x[:, :-1], fraud)
        self.theta = np.append(fitted.coef_, fitted.intercept_)
        self.penalty = np.append(np.ones(matrix.shape[1]), 0)

    def inputs(self, matrix: Matrix) -> Matrix:
        return with_bias(z_scores(self.scaler, matrix))

    def retrained(self, x: Matrix, y: int) -> Floats:
        """For each row of x, the θ that is best once that row is added with the label y.

        All rows take Newton's steps together, and each halves a step that does not help.
        """
        p = expit(self.x @ self.theta)
        inverse = np.linalg.inv(self.x.T * (p * (1 - p)) @ self.x + np.diag(self.penalty))
        theta = np.tile(self.theta, (len(x), 1))
        loss, step = self._newton(theta, x, y, inverse)
        moving = np.arange(len(x))
        for _ in range(_MOST_STEPS):
            tried = theta[moving] - step[moving]
            new_loss, new_step = self._newton(tried, x[moving], y, inverse)
            gain = loss[moving] - new_loss
            helped = gain > 0
            step[moving] = np.where(helped[:, None], new_step, step[moving] / 2)
            theta[moving[helped]], loss[moving[helped]] = tried[helped], new_loss[helped]
            moving = moving[np.abs(gain) > _TOLERANCE]
            if not len(moving):
                break
        return theta

    def _newton(self, theta: Floats, x: Matrix, y: int, inverse: Floats) -> tuple[Floats, Floats]:
        """The losses and the steps, with each added row put in the Hessian by Sherman–Morrison."""
        old, added = theta @ self.x.T, np.sum(theta * x, axis=1)
        loss = (
            _log_loss(old, self.y).sum(axis=1) + _log_loss(added, y) + theta**2 @ self.penalty / 2
        )
        p = expit(added)[:, None]
        gradient = (expit(old) - self.y) @ self.x + (p - y) * x + self.penalty * theta
        plain, towards = gradient @ inverse, x @ inverse
        overlap, leverage = (np.sum(x * v, axis=1, keepdims=True) for v in (plain, towards))
        return loss, plain - towards * overlap * p * (1 - p) / (1 + leverage * p * (1 - p))


def _log_loss(logit: Floats, y: Mask | int) -> Floats:
    return np.logaddexp(0, logit) - y * logit


class ModelChange(Policy, kind="model-change"):
    """The expected length of the gradient: Σ_y P(y|x) · ‖(p − y)·x‖ = 2p(1 − p)·‖x‖."""

    reason: ClassVar[str] = "the answer would change the model most"

    def score(self, context: Context) -> Floats:
        regression = Regression(context.labelled_matrix, context.labelled.fraud)
        x = regression.inputs(context.matrix)
        p = expit(x @ regression.theta)
        return 2 * p * (1 - p) * np.linalg.norm(x, axis=1)


class ErrorReduction(Policy, kind="error-reduction"):
    """The error now, less Σ_y P(y|x) · the error after retraining with (x, y) (algorithm 1).

    The error is the mean entropy of the unlabelled pool. Every candidate costs two retrainings, so
    the policy belongs at the end of a cascade.
    """

    reason: ClassVar[str] = "the answer would settle many other cases"

    #: The most frauds and genuine rows to retrain on, and unlabelled rows to measure the error on.
    sample: int = Field(2000, ge=1)

    def score(self, context: Context) -> Floats:
        fraud, rng = context.labelled.fraud, context.rng
        kept = np.concatenate(
            [sample(np.flatnonzero(y), self.sample, rng) for y in (fraud, ~fraud)]
        )
        regression = Regression(context.labelled_matrix[kept], fraud[kept])
        others = sample(context.pool.candidates, self.sample, rng)
        unlabelled = regression.inputs(context.matrix_of(others))

        def error(theta: Floats) -> Floats:
            return entropy(expit(theta @ unlabelled.T)).mean(axis=-1)

        def expected_error(x: Matrix) -> Floats:
            p = expit(x @ regression.theta)
            if_genuine, if_fraud = (error(regression.retrained(x, y)) for y in (0, 1))
            return (1 - p) * if_genuine + p * if_fraud

        chunks = np.array_split(regression.inputs(context.matrix), len(context.rows) // _CHUNK + 1)
        return error(regression.theta) - np.concatenate([expected_error(x) for x in chunks])

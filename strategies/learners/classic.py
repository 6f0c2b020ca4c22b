"""The learners without trees. scikit-learn fits them, and their arrays are kept."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from scipy.special import expit

from strategies.arrays import Floats, Mask, Matrix, Rows
from strategies.learners.base import Learner, balance
from strategies.learners.calibration import held_out_margins, platt
from strategies.learners.fitted import Fitted
from strategies.learners.scaling import Scaled, Scaler


@dataclass(frozen=True, eq=False)
class _LogOdds(Scaled):
    def _squash(self, score: Floats) -> Floats:
        return expit(score)


@dataclass(frozen=True, eq=False)
class Quadratic(_LogOdds, kind="quadratic"):
    """Log-odds with one term per column, so its contributions are exact."""

    squares: Floats
    slopes: Floats
    intercept: float

    def contributions(self, x: Matrix) -> Floats:
        z = self.scaler(x)
        return (self.squares * z + self.slopes) * z

    def _score(self, x: Matrix) -> Floats:
        return self.contributions(x).sum(axis=1) + self.intercept


@dataclass(frozen=True, eq=False)
class Network(_LogOdds, kind="network"):
    hidden: Floats
    biases: Floats
    output: Floats
    intercept: float

    def _score(self, x: Matrix) -> Floats:
        return (
            np.maximum(self.scaler(x) @ self.hidden + self.biases, 0) @ self.output + self.intercept
        )


@dataclass(frozen=True, eq=False)
class RadialBasis(_LogOdds, kind="radial-basis"):
    vectors: Floats
    gamma: float
    weights: Floats
    intercept: float

    def _score(self, x: Matrix) -> Floats:
        z = self.scaler(x)
        lengths = (z**2).sum(axis=1, keepdims=True) + (self.vectors**2).sum(axis=1)
        distances = np.maximum(lengths - 2 * z @ self.vectors.T, 0)
        return np.exp(-self.gamma * distances) @ self.weights + self.intercept


class LogisticRegression(Learner, kind="logistic-regression"):
    """Logistic regression on standardised columns. A lower `c` regularises more."""

    c: PositiveFloat = 1.0
    balanced: bool = False

    def learn(self, x: Matrix, y: Floats, weights: Floats, rng: np.random.Generator) -> Fitted:
        from sklearn import linear_model

        scaler, model = Scaler.fit(x), linear_model.LogisticRegression(C=self.c, max_iter=200)
        _fit(model, scaler(x), y, balance(y, weights) if self.balanced else weights)
        return Quadratic(scaler, np.zeros(x.shape[1]), model.coef_[0], float(model.intercept_[0]))


class NaiveBayes(Learner, kind="naive-bayes"):
    """Gaussian naive Bayes."""

    #: Added to each standardised variance, since a class of one row has none.
    smoothing: PositiveFloat = 1e-3

    def learn(self, x: Matrix, y: Floats, weights: Floats, rng: np.random.Generator) -> Fitted:
        scaler = Scaler.fit(x)
        z = scaler(x)

        def log_density(rows: Mask) -> tuple[Floats, Floats, float]:
            mean = np.average(z[rows], axis=0, weights=weights[rows])
            variance = np.average((z[rows] - mean) ** 2, axis=0, weights=weights[rows])
            variance += self.smoothing
            constant = (
                np.log(weights[rows].sum()) - (np.log(variance) + mean**2 / variance).sum() / 2
            )
            return -0.5 / variance, mean / variance, float(constant)

        fraud, genuine = log_density(y > 0), log_density(y <= 0)
        return Quadratic(
            scaler, fraud[0] - genuine[0], fraud[1] - genuine[1], fraud[2] - genuine[2]
        )


class MLP(Learner, kind="mlp"):
    """A perceptron with one hidden layer. The defaults are the best that Leite found."""

    neurons: Annotated[int, Field(ge=1, le=4_096)] = 50
    alpha: NonNegativeFloat = 0.5
    iterations: PositiveInt = 2_000
    #: The most rows that it trains on.
    rows: Annotated[int, Field(ge=2)] = 20_000

    def learn(self, x: Matrix, y: Floats, weights: Floats, rng: np.random.Generator) -> Fitted:
        from sklearn.neural_network import MLPClassifier

        kept, weights = _thin(y, weights, self.rows, rng)
        scaler = Scaler.fit(x[kept])
        model = MLPClassifier(
            (self.neurons,),
            alpha=self.alpha,
            max_iter=self.iterations,
            random_state=int(rng.integers(2**31)),
        )
        _fit(model, scaler(x[kept]), y[kept], weights)
        (hidden, output), (biases, intercept) = model.coefs_, model.intercepts_
        return Network(scaler, hidden, biases, output[:, 0], float(intercept[0]))


class SVM(Learner, kind="svm"):
    """A support vector machine with a radial kernel, and Platt's scaling for probabilities."""

    c: PositiveFloat = 1.0
    balanced: bool = False
    #: The most rows that it trains on. Its cost grows with their square.
    rows: Annotated[int, Field(ge=2)] = 5_000

    def learn(self, x: Matrix, y: Floats, weights: Floats, rng: np.random.Generator) -> Fitted:
        from sklearn.svm import SVC

        kept, weights = _thin(y, weights, self.rows, rng)
        scaler = Scaler.fit(x[kept])
        z, y = scaler(x[kept]), y[kept]
        gamma = 1 / max(1, int(np.count_nonzero(scaler.gain)))
        costs = balance(y, weights) if self.balanced else weights

        def machine(train: Mask) -> Any:
            return _fit(SVC(C=self.c, gamma=gamma), z[train], y[train], costs[train])

        model = machine(np.ones(len(y), np.bool_))
        margins = held_out_margins(y, lambda a, b: machine(a).decision_function(z[b]), rng)
        slope, shift = platt(model.decision_function(z) if margins is None else margins, y, weights)
        intercept = slope * float(model.intercept_[0]) + shift
        return RadialBasis(
            scaler, model.support_vectors_, gamma, slope * model.dual_coef_[0], intercept
        )


def _fit(model: Any, z: Floats, y: Floats, weights: Floats) -> Any:
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        # The limit on iterations is meant: a round cannot wait, and a rough model still ranks.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.fit(z, y > 0, sample_weight=weights)


def _thin(y: Floats, weights: Floats, most: int, rng: np.random.Generator) -> tuple[Rows, Floats]:
    """At most `most` rows, the rarer class first, weighted so that each class keeps its share."""
    if len(y) <= most:
        return np.arange(len(y)), weights
    rare, common = sorted((np.flatnonzero(y > 0), np.flatnonzero(y <= 0)), key=len)
    few = min(len(rare), most // 2)
    kept, scaled = [], []
    for members, size in ((rare, few), (common, most - few)):
        kept.append(rng.choice(members, size, replace=False))
        scaled.append(weights[kept[-1]] * len(members) / size * most / len(y))
    return np.concatenate(kept), np.concatenate(scaled)

"""Ways to measure a model's doubt. p is a transaction's risk, and H(p) its entropy.

Leite, *Active Learning for Fraud Detection*, section 3.6.4, and the baselines of Shahin et al.,
*Active Learning for Credit Card Fraud Detection in Imbalanced Transaction Data*.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from strategies.arrays import Floats
from strategies.context import Context, NotReadyError
from strategies.learners import Fitted, Learner, RandomForest
from strategies.learners.fitted import entropy
from strategies.policies.base import Policy
from strategies.policies.risk import closeness_to_half
from strategies.training.base import trusted


def labelled_frauds(context: Context) -> tuple[int, float]:
    """The count and the rate of frauds among all labels, not just those sampled for training."""
    labelled, fraud = trusted(context.pool.labels, context.strategy.training.scenario)
    frauds = int(np.count_nonzero(labelled & fraud))
    return frauds, frauds / max(int(np.count_nonzero(labelled)), 1)


def fit_on_labelled(learner: Learner, context: Context) -> Fitted:
    """A policy's own model, which it cannot have until both classes are known."""
    if not context.labelled.both_classes:
        raise NotReadyError
    return learner.fit(context.labelled_matrix, context.labelled.fraud, context.rng)


class Entropy(Policy, kind="entropy"):
    """H(p) = −p·log p − (1 − p)·log(1 − p)"""

    reason: ClassVar[str] = "the model is unsure"

    def score(self, context: Context) -> Floats:
        return entropy(context.risk)


class Margin(Policy, kind="margin"):
    """1 − |2p − 1|, which for two classes ranks as entropy does."""

    reason: ClassVar[str] = "fraud and genuine look equally likely"

    def score(self, context: Context) -> Floats:
        return closeness_to_half(context.risk)


class CostBalanced(Policy, kind="cost-balanced"):
    """H(p) · (c·p + 1 − p): entropy times the expected cost, where a fraud costs c false alarms."""

    reason: ClassVar[str] = "the model is unsure, and a miss would be costly"

    fraud_cost: float = Field(100, gt=0)

    def score(self, context: Context) -> Floats:
        p = context.risk
        return entropy(p) * (self.fraud_cost * p + 1 - p)


class Percentile(Policy, kind="percentile"):
    """1 − |p − t|, where as large a share of the risks lies above t as of the labels are frauds."""

    reason: ClassVar[str] = "on the line between the likely frauds and the rest"

    def score(self, context: Context) -> Floats:
        _, rate = labelled_frauds(context)
        return 1 - np.abs(context.risk - np.quantile(context.risk, 1 - rate))


class Epistemic(Policy, kind="epistemic"):
    """H(mean of the trees' p) − mean of the trees' H(p): the doubt that more labels can remove.

    The policy grows its own forest, so that it works beside a learner that has no trees.
    """

    reason: ClassVar[str] = "the model has seen too few like this"

    forest: RandomForest = Field(default_factory=RandomForest)

    def score(self, context: Context) -> Floats:
        forest = fit_on_labelled(self.forest, context)
        return entropy(forest.predict(context.matrix)) - forest.mean_entropy(context.matrix)

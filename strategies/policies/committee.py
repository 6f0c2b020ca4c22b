"""Query by committee: review what several kinds of model disagree about."""

from itertools import combinations
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from strategies.arrays import Floats
from strategies.context import Context
from strategies.geometry import min_max
from strategies.learners import (
    MLP,
    GradientBoosting,
    Learner,
    LogisticRegression,
    NaiveBayes,
    RandomForest,
)
from strategies.learners.fitted import entropy
from strategies.policies.base import Policy
from strategies.policies.uncertainty import fit_on_labelled


def rank_disagreement(risks: Floats) -> Floats:
    """The mean gap between a transaction's ranks under each pair of members, from 0 to 1."""
    ranks = [pd.Series(member).rank().to_numpy() for member in risks]
    return min_max(np.mean([np.abs(a - b) for a, b in combinations(ranks, 2)], axis=0))


def jensen_shannon(risks: Floats) -> Floats:
    """H(mean of the members' p) − mean of the members' H(p), in bits."""
    return entropy(risks.mean(axis=0)) - entropy(risks).mean(axis=0)


class Committee(Policy):
    reason: ClassVar[str] = "the models disagree"

    members: tuple[Learner, ...]

    def risks(self, context: Context) -> Floats:
        """One row per member."""
        fitted = [fit_on_labelled(member, context) for member in self.members]
        return np.array([member.predict(context.matrix) for member in fitted])


class RankCommittee(Committee, kind="rank-committee"):
    """Compares ranks, because unlike models put their risks on unlike scales.

    Leite, *Active Learning for Fraud Detection*, section 3.6.2 and algorithm 3.
    """

    members: tuple[Learner, ...] = Field(
        (RandomForest(trees=100, depth=3), LogisticRegression(), NaiveBayes(), GradientBoosting()),
        min_length=2,
    )

    def score(self, context: Context) -> Floats:
        return rank_disagreement(self.risks(context))


class DivergenceCommittee(Committee, kind="divergence-committee"):
    """The Jensen–Shannon divergence of the members' risks (QBC).

    Shahin et al., *Active Learning for Credit Card Fraud Detection in Imbalanced Transaction Data*.
    """

    members: tuple[Learner, ...] = Field(
        (
            LogisticRegression(balanced=True),
            RandomForest(trees=50, depth=0, balanced=True),
            MLP(neurons=64, alpha=0.001, iterations=60),
        ),
        min_length=2,
    )

    def score(self, context: Context) -> Floats:
        return jensen_shannon(self.risks(context))

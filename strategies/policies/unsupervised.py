"""Policies that need no fraud to have been found: Leite's cold and warm-up phases.

Leite, *Active Learning for Fraud Detection*, sections 3.6.1 and 3.7.
"""

from typing import ClassVar

from pydantic import Field

from strategies.arrays import Floats
from strategies.cards import number_cards
from strategies.context import Context, NotReadyError
from strategies.learners import Detector, IsolationForest
from strategies.policies.base import Policy


class Random(Policy, kind="random"):
    """Every card has the same chance, however many transactions it has."""

    reason: ClassVar[str] = "picked at random"

    def score(self, context: Context) -> Floats:
        card = number_cards(context.cards)
        return context.rng.random(len(card))[card]


class Outlier(Policy, kind="outlier"):
    """The outliers of the unlabelled pool, by a detector fitted on that pool."""

    reason: ClassVar[str] = "unlike the other transactions"

    detector: Detector = Field(default_factory=IsolationForest)

    def score(self, context: Context) -> Floats:
        return self.detector.fit(context.matrix, context.rng).predict(context.matrix)


class Odal(Policy, kind="odal"):
    """Outlier discriminative active learning: fit on the labelled pool, score the unlabelled one.

    The greatest outliers are the transactions that the labelled pool represents worst.
    """

    reason: ClassVar[str] = "unlike anything reviewed so far"

    detector: Detector = Field(default_factory=IsolationForest)

    def score(self, context: Context) -> Floats:
        if len(context.labelled) < 2:
            raise NotReadyError
        return self.detector.fit(context.labelled_matrix, context.rng).predict(context.matrix)

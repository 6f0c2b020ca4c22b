"""When more labels no longer pay: the criteria in section 2.4 of Leite's thesis.

Confidence is Vlachos's; the others are those of Zhu et al. Each can end a phase or a run.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from strategies.context import Context, Pick
from strategies.labels import FRAUD, UNKNOWN
from strategies.learners.fitted import entropy
from strategies.rules.switching import Rule


class Criterion(Rule):
    """Met when a measure of the model, from 0 to 1, reaches a threshold."""

    #: The value of the measure for a model with nothing left to learn.
    ideal: ClassVar[float]

    threshold: float = Field(ge=0, le=1)

    @abstractmethod
    def measure(self, context: Context) -> float:
        """NaN while there is nothing to measure."""

    def met(self, context: Context) -> bool:
        return self.reaches(self.threshold, context)

    def reaches(self, threshold: float, context: Context) -> bool:
        if not context.trained or not len(context.rows):
            return False
        return abs(self.measure(context) - self.ideal) <= abs(threshold - self.ideal)


class Confidence(Criterion, kind="confidence"):
    """The mean over the unlabelled pool of the likelier class's probability."""

    ideal: ClassVar[float] = 1

    threshold: float = Field(0.99, ge=0, le=1)

    def measure(self, context: Context) -> float:
        return float(np.maximum(context.risk, 1 - context.risk).mean())

    @property
    def words(self) -> str:
        return f"the model's mean confidence reaches {self.threshold:g}"


class MaxUncertainty(Criterion, kind="max-uncertainty"):
    """The entropy of the most uncertain unlabelled transaction."""

    ideal: ClassVar[float] = 0

    threshold: float = Field(0.5, ge=0, le=1)

    def measure(self, context: Context) -> float:
        return float(entropy(context.risk).max())

    @property
    def words(self) -> str:
        return f"no transaction's uncertainty is above {self.threshold:g}"


class OverallUncertainty(Criterion, kind="overall-uncertainty"):
    """The mean entropy of the unlabelled pool."""

    ideal: ClassVar[float] = 0

    threshold: float = Field(0.05, ge=0, le=1)

    def measure(self, context: Context) -> float:
        return float(entropy(context.risk).mean())

    @property
    def words(self) -> str:
        return f"the mean uncertainty falls to {self.threshold:g}"


class SelectedAccuracy(Criterion, kind="selected-accuracy"):
    """The share of the last batch that the model had classed correctly before its review."""

    ideal: ClassVar[float] = 1

    threshold: float = Field(0.9, ge=0, le=1)

    def measure(self, context: Context) -> float:
        last = context.state.get(self.kind, {"ids": [], "fraud": []})
        predicted = pd.Series(last["fraud"], index=last["ids"], dtype=bool)
        ids, current = context.pool.transactions.id, context.pool.labels.current
        rows = np.flatnonzero(pd.Index(ids).isin(predicted.index) & (current != UNKNOWN))
        return float((predicted.loc[ids[rows]] == (current[rows] == FRAUD)).mean())

    def remember(self, context: Context, picks: Sequence[Pick]) -> None:
        if context.trained and picks:
            rows = [pick.row for pick in picks]
            context.state[self.kind] = {
                "ids": context.pool.transactions.id[rows],
                "fraud": context.risk[np.searchsorted(context.rows, rows)] > 0.5,
            }

    @property
    def words(self) -> str:
        return f"the model is right about {self.threshold:.0%} of a batch"


class ThresholdUpdate(Rule, kind="threshold-update"):
    """Tightens a criterion each time it is met, until the predicted classes stop changing."""

    criterion: Criterion = Field(default_factory=OverallUncertainty)
    #: The share of the threshold's distance from the ideal that each update takes away.
    step: float = Field(0.1, gt=0, lt=1)

    def met(self, context: Context) -> bool:
        last = context.state.get(self.kind)
        threshold = last["threshold"] if last else self.criterion.threshold
        if not self.criterion.reaches(threshold, context):
            return False
        if last and self._unchanged(context, pd.Series(last["fraud"], index=last["ids"])):
            return True
        context.state[self.kind] = {
            "threshold": threshold + self.step * (self.criterion.ideal - threshold),
            "ids": context.pool.transactions.id[context.rows],
            "fraud": context.risk > 0.5,
        }
        return False

    def remember(self, context: Context, picks: Sequence[Pick]) -> None:
        self.criterion.remember(context, picks)

    @property
    def words(self) -> str:
        return f"{self.criterion.words} and its predictions stop changing"

    @staticmethod
    def _unchanged(context: Context, before: pd.Series) -> bool:
        ids, current = context.pool.transactions.id, context.pool.labels.current
        rows = np.flatnonzero(pd.Index(ids).isin(before.index) & (current == UNKNOWN))
        if not len(rows):
            return False
        return np.array_equal(context.model.risk(context.pool, rows) > 0.5, before.loc[ids[rows]])

"""Genuine examples that cost no review.

Carcillo et al., *An Assessment of Streaming Active Learning Strategies for Real-Life Credit Card
Fraud Detection*, sections 4.3 and 4.4. m examples are added for each day's budget of reviews.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from strategies.arrays import Mask, Matrix, Rows
from strategies.context import Context, Pick
from strategies.labels import FRAUD, UNKNOWN
from strategies.parts import Part
from strategies.training.base import sample

_STATE = "assumed-genuine"


class AssumeGenuine(Part):
    """Stochastic semi-supervised learning: frauds are so rare that a guess of genuine is safe."""

    m: int = Field(1000, ge=1, le=100_000)
    #: The shares chosen by a risk near 0.5 and by the lowest risk. The rest are random.
    uncertain: float = Field(0.0, ge=0, le=1)
    safest: float = Field(0.0, ge=0, le=1)

    def remember(self, context: Context, picks: Sequence[Pick]) -> None:
        """Assume that some of the candidates passed over in this round are genuine."""
        ids = context.pool.transactions.id
        kept, since = self._assumed(context)
        passed = context.without(picks)
        passed = passed.narrow(passed.rows[~np.isin(passed.rows, kept)])
        chosen = self.choose(passed, math.ceil(self.m * len(picks) / context.budget))
        context.state[_STATE] = {
            "ids": ids[np.concatenate([kept, chosen])],
            "since": np.append(since, np.full(len(chosen), context.pool.clock)),
        }

    def choose(self, context: Context, count: int) -> Rows:
        rows = context.rows
        free = np.ones(len(rows), bool)
        if context.trained:
            risk = context.risk
            for share, distance in ((self.uncertain, np.abs(risk - 0.5)), (self.safest, risk)):
                places = context.rng.permutation(np.flatnonzero(free))
                wanted = min(round(share * count), count - int((~free).sum()))
                free[places[np.argsort(distance[places], kind="stable")[:wanted]]] = False
        free[sample(np.flatnonzero(free), count - int((~free).sum()), context.rng)] = False
        return rows[~free]

    def rows(self, context: Context, after: int) -> Rows:
        """The rows assumed genuine after a time, less those that a real label has overtaken."""
        rows, since = self._assumed(context)
        labels = context.pool.labels[rows]
        return rows[(since > after) & (labels.feedback == UNKNOWN) & (labels.delayed != FRAUD)]

    @staticmethod
    def _assumed(context: Context) -> tuple[Rows, Rows]:
        stored = context.state.get(_STATE)
        if stored is None:
            return np.empty(0, np.intp), np.empty(0, np.int64)
        found = pd.Index(stored["ids"]).get_indexer(context.pool.transactions.id)
        rows = np.flatnonzero(found >= 0)
        return rows, stored["since"][found[rows]]


class Oversample(Part):
    """Adds copies (ROS) or interpolations (SMOTE) of one class.

    The paper sets these against assumed labels, so by default they too add to the genuine class.
    """

    method: Literal["random", "smote"] = "random"
    m: int = Field(1000, ge=1, le=100_000)
    target: Literal["genuine", "fraud"] = "genuine"
    neighbours: int = Field(5, ge=1)

    def resample(
        self, x: Matrix, y: Mask, budgets: float, rng: np.random.Generator
    ) -> tuple[Matrix, Mask]:
        """Add m examples for each of the `budgets` of reviews that produced `x` and `y`."""
        from imblearn.over_sampling import SMOTE, RandomOverSampler  # Slow to import.

        target = int(self.target == "fraud")
        have = int(np.count_nonzero(y == target))
        options = {
            "sampling_strategy": {target: have + math.ceil(self.m * budgets)},
            "random_state": int(rng.integers(2**32)),
        }
        if self.method == "random" or have < 2:
            more_x, more_y = RandomOverSampler(**options).fit_resample(x, y.astype(int))
            return more_x, more_y.astype(bool)
        # Neighbours are found among complete rows in standard units, or money would decide alone.
        table = pd.DataFrame(x, dtype=np.float64)
        centre, spread = table.mean().fillna(0), table.std().replace(0, 1).fillna(1)
        smote = SMOTE(k_neighbors=min(self.neighbours, have - 1), **options)
        standard = ((table - centre) / spread).fillna(0).to_numpy()
        more_x, more_y = smote.fit_resample(standard, y.astype(int))
        made = more_x[len(x) :] * spread.to_numpy() + centre.to_numpy()
        return np.vstack([x, made.astype(np.float32)]), more_y.astype(bool)

"""What the bandit sees of a transaction, and what it stands to win by reviewing it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from strategies.arrays import Floats, Mask, Matrix, Rows
from strategies.features import Encoder
from strategies.features.columns import HOUR
from strategies.geometry import with_bias, z_scores
from strategies.learners.scaling import Scaler
from strategies.pool import Pool
from strategies.transactions import Transactions


@dataclass(frozen=True, eq=False)
class Contexts:
    """Features made fit for gradient steps. They never change, so what was learnt stays valid."""

    encoder: Encoder
    #: Amounts and counts go on a log scale, or one rich row would wreck a step.
    logged: Mask
    scaler: Scaler

    @classmethod
    def fit(cls, encoder: Encoder, matrix: Matrix) -> Self:
        logged = (matrix < 0).mean(axis=0) < 0.1
        scaler = Scaler.fit(np.where(logged, np.arcsinh(matrix), matrix))
        # The hour goes round: a slope learnt in the morning would mislead all evening.
        linear = np.array(encoder.names) != HOUR.name
        return cls(encoder, logged, replace(scaler, gain=scaler.gain * linear))

    def __call__(self, pool: Pool, rows: Rows) -> Matrix:
        matrix = self.encoder.transform(pool, rows)
        return with_bias(z_scores(self.scaler, np.where(self.logged, np.arcsinh(matrix), matrix)))

    def to_data(self) -> dict[str, Any]:
        return {
            "encoder": self.encoder.to_data(),
            "logged": self.logged,
            "scaler": vars(self.scaler),
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        return cls(Encoder.from_data(data["encoder"]), data["logged"], Scaler(**data["scaler"]))


def stakes(transactions: Transactions, rows: Rows) -> Floats:
    """The reward if each row is a fraud: its amount, or nothing for a refund.

    Amounts in different currencies cannot be compared, so there each counts in its currency's mean.
    """
    currency = transactions.currency
    if (currency == currency[:1]).all():
        return np.maximum(transactions.amount[rows], 0)
    amount, group = np.maximum(transactions.amount, 0), pd.factorize(currency)[0]
    means = np.bincount(group, amount) / np.bincount(group)
    return amount[rows] / np.where(means > 0, means, 1)[group[rows]]

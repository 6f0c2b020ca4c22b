"""The family of feature sets."""

import hashlib
import json
from typing import Literal

import numpy as np

from strategies import days
from strategies.arrays import Matrix, Rows
from strategies.features.columns import AMOUNT, HOUR, Column
from strategies.features.encoder import Encoder
from strategies.features.layout import Layout
from strategies.features.reduction import Reduction
from strategies.parts import Choice
from strategies.pool import Pool
from strategies.transactions import Transactions

#: Raise this when the same settings come to give other profiles, so that stored ones are redone.
PROFILE_VERSION = 1

_LARGEST = float(np.finfo(np.float32).max)


class Features(Choice, family="features"):
    """Says what a learner sees of a transaction.

    A row's values may depend only on the row and on its `History`. That makes them the same in a
    simulation, in a worker that holds one window, and in a request that scores one transaction.
    """

    #: Whether the file's other columns are features too.
    attributes: bool = True
    #: How categories become numbers.
    encoding: Literal["both", "ordinal", "frequency"] = "both"
    reduce: Reduction | None = None

    @property
    def horizon_days(self) -> int:
        """How far back a row's features look: at most 30."""
        return 0

    @property
    def key(self) -> str:
        """Changes whenever `profile` would give other values."""
        settings = {k: v for k, v in self.to_table().items() if k not in Features.model_fields}
        text = json.dumps([PROFILE_VERSION, settings], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def reads_whole_rows(self, entity: str) -> bool:
        """False promises to read only the time, card, amount and currency of the entity's history.

        That makes scoring one transaction faster.
        """
        return True

    def profile_columns(self, transactions: Transactions) -> list[Column]:
        return [AMOUNT, HOUR]

    def profile(self, transactions: Transactions, rows: Rows) -> Matrix:
        """The values that need no label. They never change, so they are computed once."""
        return np.column_stack([amounts(transactions, rows), hours(transactions, rows)])

    def label_columns(self, transactions: Transactions) -> list[Column]:
        return []

    def label_values(self, pool: Pool, rows: Rows) -> Matrix:
        """The values that use labels, as those stood when each row happened."""
        return np.empty((len(rows), 0), np.float32)

    def lookback_days(self, delay: int | None) -> int:
        """The days of labels that `label_values` needs before a row."""
        return 0

    def check(self, transactions: Transactions) -> None:
        """Raise an `InputError` if these features cannot be made from such data."""
        if self.reduce:
            self.reduce.check(Layout.of(self, transactions).names)

    def fit(self, pool: Pool, rows: Rows) -> Encoder:
        """Learn the encodings and the reduction from an even sample of `rows`."""
        return Encoder.fit(self, pool, rows)


class Attributes(Features, kind="attributes"):
    """The amount, the time of day and the file's own columns, with no history."""


def amounts(transactions: Transactions, rows: Rows) -> Matrix:
    return np.clip(transactions.amount[rows], -_LARGEST, _LARGEST).astype(np.float32)


def hours(transactions: Transactions, rows: Rows) -> Matrix:
    return (transactions.local_time[rows] % days.DAY / days.HOUR).astype(np.float32)

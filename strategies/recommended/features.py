"""The feature set of `recommended`."""

import numpy as np

from strategies.arrays import Matrix, Rows
from strategies.features import Column, Features, History
from strategies.pool import Pool
from strategies.recommended.evidence import evidence, evidence_columns
from strategies.recommended.habits import fill_habits, habit_columns
from strategies.transactions import Transactions


class Relative(Features, kind="relative"):
    """Each payment against the past of every entity that the data has."""

    #: Pace, the amount against the usual one, and what is new for the card.
    habits: bool = True
    #: The frauds and genuine payments known on the same card, merchant, account or device.
    evidence: bool = True

    @property
    def horizon_days(self) -> int:
        return 30

    def reads_whole_rows(self, entity: str) -> bool:
        return entity == "card"

    def profile_columns(self, transactions: Transactions) -> list[Column]:
        entities = transactions.entities if self.habits else ()
        habits = [column for entity in entities for column in habit_columns(transactions, entity)]
        return [*super().profile_columns(transactions), *habits]

    def profile(self, transactions: Transactions, rows: Rows) -> Matrix:
        blocks = [super().profile(transactions, rows)]
        for entity in transactions.entities if self.habits else ():
            blocks.append(
                np.empty((len(rows), len(habit_columns(transactions, entity))), np.float32)
            )
            history = History.of(transactions, entity, rows, self.horizon_days)
            fill_habits(transactions, entity, history, blocks[-1])
        return np.hstack(blocks)

    def label_columns(self, transactions: Transactions) -> list[Column]:
        entities = transactions.entities if self.evidence else ()
        return [column for entity in entities for column in evidence_columns(entity)]

    def label_values(self, pool: Pool, rows: Rows) -> Matrix:
        entities = pool.transactions.entities if self.evidence else ()
        blocks = [evidence(pool, entity, rows, self.horizon_days) for entity in entities]
        return np.hstack([super().label_values(pool, rows), *blocks])

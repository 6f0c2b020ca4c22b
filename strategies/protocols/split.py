"""Transactions that are never reviewed, on which each model is measured."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from strategies.arrays import Floats, Rows
from strategies.dataset import Dataset
from strategies.errors import InputError
from strategies.evaluation.metrics import Ranking
from strategies.labels import Labels
from strategies.model import Model
from strategies.pool import Pool
from strategies.transactions import Transactions

#: The review capacities at which precision is reported.
CAPACITIES = (50, 100, 200, 500)


@dataclass(frozen=True, eq=False)
class Split:
    """A table in two parts. A test row's profile may look back on reviewable rows."""

    whole: Dataset
    #: The transactions that may be reviewed, and their positions in `whole`.
    train: Dataset
    train_rows: Rows
    test_rows: Rows

    @classmethod
    def within(cls, whole: Dataset, train_rows: Rows, test_rows: Rows) -> Self:
        if not len(train_rows) or not len(test_rows):
            raise InputError(
                "There are too few transactions to set a test set apart. "
                "Give a longer file, or a test set of its own."
            )
        return cls(whole, whole[train_rows], train_rows, test_rows)

    @classmethod
    def apart(cls, train: Dataset, test: Dataset) -> Self:
        """Nothing in a separate test set reaches the reviewable rows, not even their profiles."""
        later = _with_columns_of(train.transactions, test.transactions)
        later = replace(later, id=later.id + train.transactions.id.max() + 1)
        joined = Dataset(
            Transactions.concat([train.transactions, later]),
            fraud=np.append(train.fraud, test.fraud),
            labelled=np.append(train.labelled, test.labelled),
            references=np.append(train.references, test.references),
            currencies=np.append(train.currencies, test.currencies),
            zone=train.zone,
        )
        order = np.argsort(joined.transactions.time, kind="stable")
        in_train = order < len(train)
        return cls(joined[order], train, np.flatnonzero(in_train), np.flatnonzero(~in_train))

    def scores(self, model: Model | None, pool: Pool) -> Floats:
        """The test set's risks given the labels in `pool`. With no model, all are 0."""
        if model is None:
            return np.zeros(len(self.test_rows))
        labels = Labels.unknown(len(self.whole))
        rows = self.train_rows[: len(pool.labels)]
        for name in ("feedback", "feedback_at", "delayed", "delayed_at"):
            getattr(labels, name)[rows] = getattr(pool.labels, name)
        table, profiles = self.whole.transactions, self.whole.profiles(model.features)
        later = Pool(
            transactions=table,
            labels=labels,
            profiles=lambda rows: profiles.take(rows, axis=0),
            candidates=self.test_rows,
            clock=max(pool.clock, int(table.time[-1])),
            today=max(pool.today, int(table.day[-1])),
            delay=None,
        )
        return model.risk(later, self.test_rows)

    def measures(self, scores: Floats) -> dict[str, float]:
        ranking = Ranking.of(self.whole.fraud[self.test_rows], scores)
        measures = {
            "auprc": ranking.auprc,
            "auroc": ranking.auroc,
            "recall_at_fpr": ranking.recall_at(),
            "profit_at_fpr": ranking.profit_at(),
            **{f"precision_at_{count}": ranking.precision_at(count) for count in CAPACITIES},
        }
        known = self.whole.labelled[self.test_rows].any()
        return measures if known else dict.fromkeys(measures, np.nan)

    def table(self, scores: Floats) -> pd.DataFrame:
        """The scores in the order of the file."""
        rows = self.test_rows
        columns = {"reference": self.whole.references[rows], "score": scores}
        table = pd.DataFrame({**columns, "fraud": self.whole.fraud[rows]})
        return table.take(np.argsort(self.whole.transactions.id[rows])).reset_index(drop=True)


def _with_columns_of(train: Transactions, test: Transactions) -> Transactions:
    for group, kind in (("entities", ""), ("numbers", "numeric "), ("categories", "text ")):
        for name in getattr(train, group).keys() - getattr(test, group).keys():
            raise InputError(
                f"The test set has no {kind}column {name!r}. Give it the same columns as the pool."
            )
    return test

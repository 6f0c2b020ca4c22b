"""Training that never starts again: each round teaches the bandit only the labels that are new.

Soemers et al., *Adapting to Concept Drift in Credit Card Transaction Data Streams Using Contextual
Bandits and Decision Trees*, sections 4 to 6.
"""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from strategies.arrays import Rows
from strategies.bandit.contexts import Contexts, stakes
from strategies.bandit.model import Bandit
from strategies.bandit.replicates import Replicates
from strategies.bandit.tree import Growth, Tree
from strategies.context import Context, Examples, NotReadyError
from strategies.labels import UNKNOWN
from strategies.training.base import Training, sample, trusted

#: Showing a whole leaf at every multiple costs the square of its size, so it is sampled to this.
_MOST_PREDICTIONS = 10_000


def showings(count: int, new: int, every: int) -> Rows:
    """How often each of a leaf's rows, oldest first, is shown as its `new` last rows arrive.

    The whole leaf is shown each time it holds a multiple of `every` rows.

    >>> showings(count=7, new=4, every=2).tolist()
    [2, 2, 2, 2, 1, 1, 0]
    """
    return count // every - np.maximum(np.arange(count), count - new) // every


class TreeBoosted(Training, kind="tree-boosted"):
    """A FIMT-DD tree of rewards, with J bootstrapped logistic regressions in every node."""

    #: J
    replicates: int = Field(100, ge=1, le=1000)
    #: The chance that a label updates a replicate.
    update_probability: float = Field(0.5, gt=0, le=1)
    learning_rate: float = Field(0.01, gt=0, le=1)
    tree: Growth = Growth()
    #: A leaf learns its own predicted rewards at each multiple of this many rows. 0 is never.
    predict_every: int = Field(0, ge=0)

    def fit(self, context: Context, rng: np.random.Generator) -> Bandit:
        state = context.state.get(self.kind) or self._begin(context, rng)
        bandit, tree = Bandit.from_data(state["bandit"]), Tree.from_data(self.tree, state["tree"])
        self._learn(bandit, tree, context, self._new_examples(context, state, rng), rng)
        if self.predict_every:
            self._learn_predictions(bandit, tree, context, state["newest"], rng)
        newest = int(context.pool.transactions.time.max(initial=state["newest"]))
        state |= {"bandit": bandit.to_data(), "tree": tree.to_data(), "newest": newest}
        context.state[self.kind] = state
        return bandit

    def _begin(self, context: Context, rng: np.random.Generator) -> dict[str, Any]:
        if not self.examples(context.pool, rng).both_classes:
            raise NotReadyError
        window = sample(np.arange(len(context.pool.transactions)), 20_000, rng)
        contexts, tree = Contexts.fit(context.encoder, context.matrix_of(window)), Tree(self.tree)
        return {
            "bandit": Bandit(contexts, tree.root, Replicates(self.replicates)).to_data(),
            "tree": tree.to_data(),
            "newest": int(np.iinfo(np.int64).min),
            "labels": [],
            "days": [],
        }

    def _new_examples(
        self, context: Context, state: dict[str, Any], rng: np.random.Generator
    ) -> Examples:
        """Reviews and frauds are remembered one by one, so a label that changes is learnt anew.

        The rest mature a day at a time, and are remembered by the day.
        """
        table, labels = context.pool.transactions, context.pool.labels
        labelled, fraud = trusted(labels, self.scenario)
        notable = labelled & (fraud | (labels.feedback != UNKNOWN))
        singles, matured = np.flatnonzero(notable), np.flatnonzero(labelled & ~notable)
        keys, days = 2 * table.id[singles] + fraud[singles], table.day[matured]
        new = np.union1d(
            singles[~np.isin(keys, state["labels"])], matured[~np.isin(days, state["days"])]
        )
        state["labels"], state["days"] = keys, pd.unique(days)
        return self.examples(context.pool, rng, new)

    def _learn(
        self, bandit: Bandit, tree: Tree, context: Context, new: Examples, rng: np.random.Generator
    ) -> None:
        if len(new):
            x = bandit.contexts(context.pool, new.rows)
            tree.learn(x, new.fraud * stakes(context.pool.transactions, new.rows))
            chosen = rng.random((len(new), self.replicates)) < self.update_probability
            bandit.replicates.learn(tree.root, x, new.fraud, chosen, self.learning_rate)
        bandit.root = tree.root
        bandit.labels += len(new)
        bandit.frauds += int(new.fraud.sum())

    def _learn_predictions(
        self, bandit: Bandit, tree: Tree, context: Context, newest: int, rng: np.random.Generator
    ) -> None:
        """Section 6: the tree takes predicted rewards for true ones, and so splits sooner."""
        pool, rows = context.pool, context.pool.candidates
        arrived = pool.transactions.time[rows] > newest
        if not arrived.any():
            return
        arms, times = bandit.arms(pool, rows), np.zeros(len(rows))
        for arm in np.unique(arms.arm[arrived]):
            held = np.flatnonzero(arms.arm == arm)
            times[held] = showings(len(held), int(arrived[held].sum()), self.predict_every)
        times *= _MOST_PREDICTIONS / max(times.sum(), _MOST_PREDICTIONS)
        shown = np.repeat(np.arange(len(rows)), (times + rng.random(len(rows))).astype(int))
        if len(shown):
            rewards = arms.risk()[shown] * stakes(pool.transactions, rows[shown])
            tree.grow(arms.contexts[shown], rewards)

"""Models of feedback, which comes at once, and of delayed labels, which come for everything.

Dal Pozzolo et al., *Credit Card Fraud Detection and Concept-Drift Adaptation with Delayed
Supervised Information*, section IV. δ is the delay and α the number of delayed days.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from strategies.arrays import Rows
from strategies.context import Context, Pick
from strategies.days import DAY
from strategies.labels import MATURED, UNKNOWN
from strategies.pool import Pool
from strategies.training.average import Member, weighted
from strategies.training.base import trusted
from strategies.training.semi_supervised import AssumeGenuine, Oversample
from strategies.training.supervised import Classifiers

#: The paper's δ, for a pool whose labels never mature.
_USUAL_DELAY = 7
#: A large seed set is not months of reviews, and must not be oversampled as if it were.
_MAX_BUDGETS = 30


class Feedback(Classifiers, kind="feedback"):
    """F: one classifier of the reviews of today and of the last `days` days."""

    #: δ if it is left out: older reviews are among the delayed labels.
    days: int | None = Field(None, ge=0)
    assume_genuine: AssumeGenuine | None = None
    oversample: Oversample | None = None

    def members(self, context: Context, rng: np.random.Generator) -> list[Member]:
        pool = context.pool
        # At a delay of 0, a desk with one round a day would never have a review to learn from.
        delay = _USUAL_DELAY if pool.delay is None else max(pool.delay, 1)
        after = pool.clock - ((delay if self.days is None else self.days) + 1) * DAY
        reviewed = np.flatnonzero(pool.labels.feedback != UNKNOWN)
        examples = self.examples(pool, rng, reviewed[pool.labels.feedback_at[reviewed] > after])
        rows, y = examples.rows, examples.fraud
        if self.assume_genuine:
            assumed = self.assume_genuine.rows(context, after)
            rows, y = np.append(rows, assumed), np.append(y, np.zeros(len(assumed), bool))
        if y.all() or not y.any():
            return []
        x = context.matrix_of(rows)
        if self.oversample:
            budgets = _reviews(pool, examples.rows) / context.budget
            x, y = self.oversample.resample(x, y, min(budgets, _MAX_BUDGETS), rng)
        return [self._member(context, context.encoder, x, y, rng)]

    def remember(self, context: Context, picks: Sequence[Pick]) -> None:
        if self.assume_genuine:
            self.assume_genuine.remember(context, picks)


def _reviews(pool: Pool, rows: Rows) -> int:
    """A review covers one card on one day."""
    table = pool.transactions
    return len(pd.DataFrame({"card": table.card[rows], "day": table.day[rows]}).drop_duplicates())


class Delayed(Classifiers):
    """Training on the last α days whose labels have matured."""

    days: int = Field(16, ge=1, le=365)

    @property
    def delayed_days(self) -> int:
        return self.days

    def _matured_days(self, pool: Pool) -> list[int]:
        days = pool.transactions.day[pool.labels.delayed == MATURED]
        return np.sort(pd.unique(days))[-self.days :].tolist()

    def _kept(self, context: Context, rng: np.random.Generator, groups: list[Rows]) -> list[Member]:
        """A member for each group of rows. It is trained again only if their labels change."""
        slot = f"{self.kind}-{self.days}-{self.learner!r}"
        stored: dict[str, Any] = context.state.get(slot, {})
        context.state[slot] = kept = {}
        members = []
        for rows in groups:
            key = self._fingerprint(context.pool, rows)
            found = (
                [Member.from_data(stored[key])] if key in stored else self._fit(context, rng, rows)
            )
            members += found
            if found and found[0].fitted.storable:
                kept[key] = stored.get(key) or found[0].to_data()
        return members

    def _fit(self, context: Context, rng: np.random.Generator, rows: Rows) -> list[Member]:
        examples = self.examples(context.pool, rng, rows)
        if not examples.both_classes:
            return []
        x = context.matrix_of(examples.rows)
        return [self._member(context, context.encoder, x, examples.fraud, rng)]

    def _fingerprint(self, pool: Pool, rows: Rows) -> str:
        labelled, fraud = trusted(pool.labels[rows], self.scenario)
        times = pool.transactions.time
        frauds = times[rows[labelled & fraud]]
        return f"{times[rows[0]]} {labelled.sum()} {len(frauds)} {np.bitwise_xor.reduce(frauds)}"


class Window(Delayed, kind="window"):
    """W^D: one classifier of the delayed days. Pooled with the reviews since, it is W."""

    pooled: bool = False

    def members(self, context: Context, rng: np.random.Generator) -> list[Member]:
        labels, day = context.pool.labels, context.pool.transactions.day
        days = self._matured_days(context.pool)
        if self.pooled:
            known = labels.current != UNKNOWN
            rows = np.flatnonzero(known & (day >= days[0]) if days else known)
            return self._fit(context, rng, rows)
        if not days:
            return []
        chosen = (day >= days[0]) & (day <= days[-1]) & (labels.delayed != UNKNOWN)
        return self._kept(context, rng, [np.flatnonzero(chosen)])


class Ensemble(Delayed, kind="ensemble"):
    """E^D: a classifier for each delayed day. With F as one more equal member, it is E."""

    feedback: Feedback | None = None

    def members(self, context: Context, rng: np.random.Generator) -> list[Member]:
        pool = context.pool
        delayed = np.flatnonzero(pool.labels.delayed != UNKNOWN)
        day = pool.transactions.day[delayed]
        members = self._kept(context, rng, [delayed[day == d] for d in self._matured_days(pool)])
        return members + self.feedback.members(context, rng) if self.feedback else members

    def remember(self, context: Context, picks: Sequence[Pick]) -> None:
        if self.feedback:
            self.feedback.remember(context, picks)


class Aggregate(Classifiers, kind="aggregate"):
    """A^W and A^E: w·delayed + (1 − w)·feedback (equation 4, where w is 0.5).

    While only one of the two can be trained, it stands alone.
    """

    feedback: Classifiers = Field(default_factory=Feedback)
    delayed: Classifiers = Field(default_factory=Window)
    weight: float = Field(0.5, ge=0, le=1)

    def members(self, context: Context, rng: np.random.Generator) -> list[Member]:
        shares = ((self.feedback, 1 - self.weight), (self.delayed, self.weight))
        return [
            member
            for training, share in shares
            if share
            for member in weighted(training.members(context, rng), share)
        ]

    def remember(self, context: Context, picks: Sequence[Pick]) -> None:
        self.feedback.remember(context, picks)
        self.delayed.remember(context, picks)

    @property
    def delayed_days(self) -> int:
        return max(self.feedback.delayed_days, self.delayed.delayed_days)

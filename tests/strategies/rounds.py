"""Small pools and contexts whose every value a test sets by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from strategies import Dataset, Model, Strategy
from strategies.context import Context, Knowledge
from strategies.days import DAY, day_end
from strategies.features import Attributes
from strategies.labels import UNKNOWN, Labels
from strategies.pool import Pool


class RiskColumn(Model, kind="risk-column"):
    """Reads each transaction's risk from its amount."""

    features = Attributes()
    summary = {"labels": 0, "frauds": 0, "learner": "none"}

    def risk(self, pool, rows):
        return pool.transactions.amount[rows]

    def explain(self, pool, rows):
        return [[] for _ in rows]

    def to_data(self):
        return {}

    @classmethod
    def from_data(cls, data):
        return cls()


def strategy_of(policy="highest-risk", **settings):
    phases = [{"name": "only", "policy": policy}]
    return Strategy.parse({"features": "attributes", "phases": phases, **settings})


def pool_of(amount, *, day=0, feedback=UNKNOWN, delayed=UNKNOWN, delay=None, **columns):
    """Rows with no label are the candidates. Feedback was given at the end of its row's day."""
    frame = pd.DataFrame({"amount": amount, **columns})
    days = np.broadcast_to(day, len(frame))
    table = Dataset.from_frame(frame.assign(time=days * 86_400)).transactions
    labels = Labels.unknown(len(frame))
    labels.feedback[:], labels.delayed[:] = feedback, delayed
    reviewed, matured = labels.feedback != UNKNOWN, labels.delayed != UNKNOWN
    labels.feedback_at[reviewed] = (days[reviewed] + 1) * DAY - 1
    labels.delayed_at[matured] = day_end(int(days[-1]))
    profiles = Attributes().profile(table, np.arange(len(frame)))
    return Pool(
        transactions=table,
        labels=labels,
        profiles=lambda rows: profiles[rows],
        candidates=np.flatnonzero(~reviewed & ~matured),
        clock=day_end(int(days[-1])),
        today=int(days[-1]),
        delay=delay,
    )


def only_today(pool):
    today = pool.transactions.day[pool.candidates] == pool.today
    return replace(pool, candidates=pool.candidates[today])


def context_of(pool, strategy=None, *, size=1, budget=100, state=None, seed=0, trained=True):
    state = {} if state is None else state
    knowledge = Knowledge(strategy or strategy_of(), pool, seed, 1, state)
    knowledge.model = RiskColumn() if trained else None
    return Context(knowledge, budget=budget, size=size)


def rows_of(picks):
    return [pick.row for pick in picks]

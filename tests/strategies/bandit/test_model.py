from dataclasses import replace

import numpy as np
import pytest

from strategies import Model, simulate
from strategies.bandit.contexts import stakes
from strategies.generator import generate
from tests.strategies.rounds import pool_of


def test_a_refund_is_worth_nothing():
    assert stakes(pool_of([20, -5]).transactions, np.arange(2)).tolist() == [20, 0]


def test_each_currency_counts_in_its_own_mean():
    table = pool_of([10, 30, 1000, 3000], currency=["EUR", "EUR", "JPY", "JPY"]).transactions
    assert stakes(table, np.arange(4)) == pytest.approx([0.5, 1.5, 0.5, 1.5])


def test_a_stored_bandit_gives_the_same_risks_and_names_what_raised_them():
    frame = generate(days=2, per_day=400)[["time", "amount"]]
    frame["age"] = np.random.default_rng(0).normal(size=800)
    run = simulate(frame.assign(label=frame["age"] > 1), "tbbts", initial_labels=700, budget=1)
    table, profiles = run.data.transactions, run.data.profiles(run.strategy.features)
    pool = replace(pool_of(np.zeros(800)), transactions=table, profiles=profiles.__getitem__)
    rows = np.argsort(frame["age"].to_numpy())[[0, -1]]
    stored = Model.from_bytes(run.model.to_bytes())
    assert stored.risk(pool, rows).tolist() == run.model.risk(pool, rows).tolist()
    assert stored.risk(pool, rows).round().tolist() == [0, 1]
    assert "age" in stored.explain(pool, rows)[1][0]

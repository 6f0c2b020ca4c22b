from collections import Counter

import numpy as np
import pytest

from strategies.bandit.contexts import Contexts
from strategies.bandit.model import Bandit
from strategies.bandit.replicates import Replicates
from strategies.bandit.tree import Node
from strategies.labels import FRAUD, GENUINE, UNKNOWN
from strategies.policies.money import ExpectedReward, RandomArm, Thompson
from tests.strategies.rounds import context_of, pool_of, rows_of


def with_bandit(pool, **settings):
    """A context whose model has two blank replicates, and the column that holds `age`."""
    context = context_of(pool, **settings)
    contexts = Contexts.fit(context.encoder, context.matrix)
    bandit = context._knowledge.model = Bandit(contexts, Node(0), Replicates(2))
    return context, bandit, list(context.encoder.names).index("age")


def test_the_expected_reward_is_risk_times_amount():
    assert ExpectedReward().score(context_of(pool_of([0.5, 0.2]))) == pytest.approx([0.25, 0.04])


def test_thompson_sampling_plays_an_arm_as_often_as_a_replicate_favours_it():
    context, bandit, age = with_bandit(pool_of([10, 9, 15, 14], age=[-1, -1, 1, 1]))
    bandit.root = Node(0, feature=age, children=[Node(1), Node(2)])
    bandit.replicates.theta[1] = theta = np.zeros((2, context.matrix.shape[1] + 1), np.float32)
    theta[:, -1] = -9, 9
    # The first arm offers 10 at a risk of 0 or 1, and the second 15 at a risk of 0.5.
    rows = Counter(Thompson().pick(context)[0].row for _ in range(100))
    assert rows.keys() == {0, 2}
    assert rows[0] == pytest.approx(50, abs=15)


def test_replicates_that_agree_fill_a_batch_by_amount_with_no_card_twice():
    pool = pool_of([5, 40, 30, 20, 10], card=list("abbcd"), age=0)
    picks = Thompson().pick(with_bandit(pool, size=3)[0])
    assert [(pick.row, pick.score) for pick in picks] == [(1, 20), (3, 10), (4, 5)]


def test_a_random_arm_is_as_likely_with_one_row_as_with_fifty():
    context, bandit, age = with_bandit(pool_of([1] * 51, age=[9] + [0] * 50))
    bandit.root = Node(0, feature=age, threshold=1.0, children=[Node(1), Node(2)])
    lone = sum(RandomArm().score(context).argmax() == 0 for _ in range(400))
    assert lone == pytest.approx(200, abs=30)


def test_thompson_sampling_trains_its_own_bandit_beside_another_kind_of_model():
    labels = [*[FRAUD, GENUINE] * 50, UNKNOWN, UNKNOWN]
    context = context_of(pool_of([1] * 102, age=[1, 9] * 50 + [9, 1], feedback=labels))
    assert rows_of(Thompson().pick(context)) == [101]

from collections import Counter

import numpy as np
import pytest

from strategies import load_preset
from strategies.policies.risk import Explore, FrequentUncertainty, HighestRisk, Uncertainty
from tests.strategies.rounds import context_of, only_today, pool_of, rows_of, strategy_of


@pytest.mark.parametrize(
    ("cards", "order"), [("max", [0, 1]), ("softmax", [0, 1]), ("log", [1, 0])]
)
def test_highest_risk_orders_the_cards_of_carcillos_table_5(cards, order):
    pool = pool_of([0.90, 0.88, 0.87, 0.83, 0.20], card=list("ABBAB"))
    assert rows_of(HighestRisk().pick(context_of(pool, strategy_of(cards=cards), size=2))) == order


def test_uncertainty_goes_outwards_from_a_half():
    picks = Uncertainty().pick(context_of(pool_of([0.1, 0.45, 0.6, 1.0]), size=4))
    assert rows_of(picks) == [1, 2, 0, 3]
    assert [pick.score for pick in picks] == pytest.approx([0.9, 0.8, 0.2, 0])


def test_five_of_a_hundred_picks_explore():
    policy = load_preset("eal-u").phases[-1].policy
    rows = rows_of(policy.pick(context_of(pool_of(np.linspace(0, 1, 1001)), size=100)))
    assert rows[:95] == list(range(1000, 905, -1))
    assert sorted(rows[95:]) == [498, 499, 500, 501, 502]


def test_the_mix_explores_mostly_by_uncertainty():
    policy = load_preset("eal-m").phases[-1].policy
    picks = policy.pick(context_of(pool_of(np.linspace(0, 1, 1001)), size=200))
    assert list(Counter(pick.reason for pick in picks).values()) == [190, 7, 3]


def test_batches_of_one_explore_at_the_same_rate():
    pool, policy = pool_of([0.1, 0.9]), Explore(share=0.2)
    reasons = Counter(policy.pick(context_of(pool, seed=seed))[0].reason for seed in range(300))
    assert reasons["picked at random"] == pytest.approx(60, abs=20)


def test_frequent_uncertainty_counts_each_transaction_once_and_across_days():
    risks = [0.5, 0.55, 0.45, 0.54, 0.46, 0.5, 0.56, 0.0, 0.1, 0.5]
    cards, days, state = list("aaabbccabc"), [0] * 7 + [1] * 3, {}
    policy, first_day = FrequentUncertainty(v=0.05), pool_of(risks[:7], card=cards[:7])
    for _ in range(2):
        counters = policy.score(context_of(first_day, state=state)).astype(int)
        assert list(counters) == [3, 3, 3, 2, 2, 1, 1]
    assert rows_of(policy.pick(context_of(first_day, state=state))) == [0]
    second_day = only_today(pool_of(risks, card=cards, day=days))
    assert list(policy.score(context_of(second_day, state=state)).astype(int)) == [0, 2, 2]

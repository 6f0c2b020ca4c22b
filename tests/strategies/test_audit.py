from collections import Counter

import numpy as np
import pytest
from scipy import stats

from strategies import Dataset, Labeler, audit, load_preset, simulate
from strategies.audit import Draw, estimate_missed
from strategies.generator import generate
from strategies.protocols.simulation import Simulation


@pytest.fixture(scope="module")
def data():
    return Dataset.from_frame(generate(days=4, per_day=150, fraud_rate=0.15))


def test_each_fraud_found_stands_for_the_cards_behind_it():
    draws = [Draw(1000, 10, 1), Draw(400, 8, 2), Draw(900, 0, 0)]
    assert estimate_missed(draws).estimate == 100 + 2 * 50


def test_with_equal_weights_the_interval_is_the_exact_poisson_one():
    missed = estimate_missed([Draw(5000, 50, 2), Draw(5000, 50, 1)])
    exact = stats.chi2.ppf([0.025, 0.975], [2 * 3, 2 * 3 + 2]) / 2
    assert (missed.low, missed.high) == pytest.approx(tuple(100 * exact))


def test_a_census_leaves_no_doubt_and_no_verdict_leaves_no_estimate():
    assert estimate_missed([Draw(20, 20, 3)]) == audit.Missed(3, 3, 3)
    assert estimate_missed([Draw(20, 0, 0)]) is None


@pytest.mark.parametrize("rate", [0.0002, 0.002, 0.02, 0.2])
@pytest.mark.parametrize("size", [2, 25])
def test_the_interval_covers_the_truth_at_its_stated_rate(rate, size):
    rng, repeats = np.random.default_rng(0), 1000
    cards = rng.integers(300, 6000, 30)
    # Fraud comes in bursts, so a few days hold most of it.
    frauds = rng.binomial(cards, np.minimum(rate * rng.gamma(0.5, 2, 30), 1))
    found = rng.hypergeometric(frauds, cards - frauds, size, (repeats, 30))
    results = [
        estimate_missed([Draw(n, size, x) for n, x in zip(cards, each, strict=True)])
        for each in found
    ]
    truth, estimates = frauds.sum(), [each.estimate for each in results]
    assert np.mean([each.low <= truth <= each.high for each in results]) >= 0.95
    assert abs(np.mean(estimates) - truth) < 3 * stats.sem(estimates)


def test_a_simulated_desk_keeps_its_budget_and_audits_last(data):
    run = simulate(data, "random", budget=10, audit_share=0.3)
    for _, day in run.reviews.groupby("day"):
        assert (day["reason"] == audit.REASON).tolist() == [False] * 7 + [True] * 3
    left = (run.days["cards"] - 7).repeat(3)
    drawn = run.reviews[run.reviews["reason"] == audit.REASON]
    assert drawn["score"].tolist() == pytest.approx((3 / left).tolist())
    by_the_queue = run.reviews["hit"].sum() - drawn["hit"].sum()
    assert run.summary["missed"]["truth"] == run.days["fraud_cards"].sum() - by_the_queue
    assert run.summary["missed"]["estimate"] == pytest.approx((drawn["hit"] / drawn["score"]).sum())


def test_a_share_of_nothing_changes_nothing(data):
    with_none, without = (simulate(data, "odal", budget=5, **s) for s in ({"audit_share": 0}, {}))
    assert with_none.reviews.equals(without.reviews)
    assert "missed" not in with_none.summary


def test_every_card_has_the_same_chance_however_often_it_pays(data):

    desk = Simulation(data, load_preset("random"), [Labeler()], seed=0, batch=None, by_card=True)
    pool = desk.pool_so_far(int(data.transactions.time[99]))
    ranked, cards = desk.round(pool, budget=1, limit=0), pool.transactions.card
    assert max(Counter(cards).values()) > 2
    drawn = Counter(
        cards[pick.row]
        for number in range(300)
        for pick in audit.audit_round(
            lambda limit: ranked, pool, size=10, seed=0, number=number
        ).picks
    )
    assert stats.chisquare([drawn[card] for card in set(cards)]).pvalue > 0.01

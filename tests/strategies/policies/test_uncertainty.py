import numpy as np
import pytest
from scipy.stats import bernoulli

from strategies import NotReadyError
from strategies.labels import FRAUD, GENUINE, MATURED, UNKNOWN
from strategies.learners import RandomForest
from strategies.policies.uncertainty import CostBalanced, Entropy, Epistemic, Margin, Percentile
from tests.strategies.rounds import context_of, pool_of, rows_of, strategy_of

RISKS = np.array([0, 0.01, 0.2, 0.5, 0.75, 1])


def test_entropy_agrees_with_scipy():
    expected = bernoulli(RISKS).entropy() / np.log(2)
    assert Entropy().score(context_of(pool_of(RISKS))) == pytest.approx(expected)


def test_margin_is_one_less_the_gap_between_the_two_likeliest_classes():
    second, first = np.sort([RISKS, 1 - RISKS], axis=0)
    assert Margin().score(context_of(pool_of(RISKS))) == pytest.approx(1 - (first - second))


def test_cost_moves_the_peak_towards_fraud():
    # H(0.5) · 50.5 = 50.5, H(0.75) · 75.25 = 0.8113 · 75.25, and H(0.2) · 20.8 = 0.7219 · 20.8.
    scores = CostBalanced().score(context_of(pool_of([0.5, 0.75, 0.2])))
    assert scores == pytest.approx([50.5, 61.05, 15.02], abs=0.01)


def test_one_fraud_in_ten_labels_aims_at_the_90th_percentile_however_labels_are_sampled():
    risks = np.linspace(0, 0.2, 101)
    pool = pool_of([*risks, *[0] * 10], delayed=[*[UNKNOWN] * 101, FRAUD, *[MATURED] * 9])
    strategy = strategy_of(training={"kind": "supervised", "max_genuine": 2})
    best, *next_best = rows_of(Percentile().pick(context_of(pool, strategy, size=3)))
    assert (best, sorted(next_best)) == (90, [89, 91])


def test_epistemic_doubt_passes_over_noise_for_what_is_seldom_seen():
    # Both amounts are frauds half of the time: 1 has 200 labels and 9 has only two.
    pool = pool_of([*[1] * 200, 9, 9, 1, 9], feedback=[*[FRAUD, GENUINE] * 101, UNKNOWN, UNKNOWN])
    noisy, unfamiliar = Epistemic().score(context_of(pool))
    assert 0 <= noisy < 0.02
    assert unfamiliar > 0.2


def test_epistemic_doubt_is_the_mutual_information_of_the_trees():
    amounts = np.random.default_rng(0).random(60)
    pool = pool_of(amounts, feedback=[*[FRAUD, GENUINE] * 20, *[UNKNOWN] * 20])
    forest, twin = RandomForest(trees=7), context_of(pool)
    trees = forest.fit(twin.labelled_matrix, twin.labelled.fraud, twin.rng).members(twin.matrix)
    nats = bernoulli(trees.mean(axis=0)).entropy() - bernoulli(trees).entropy().mean(axis=0)
    scores = Epistemic(forest=forest).score(context_of(pool))
    assert scores == pytest.approx(nats / np.log(2), abs=1e-5)


def test_a_policy_with_its_own_model_waits_for_both_classes():
    with pytest.raises(NotReadyError):
        Epistemic().score(context_of(pool_of([1, 2], feedback=[GENUINE, UNKNOWN])))

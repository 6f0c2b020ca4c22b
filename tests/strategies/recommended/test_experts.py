import numpy as np
import pytest
from scipy.optimize import minimize

from strategies import Dataset, simulate
from strategies.generator import generate
from strategies.labels import FRAUD, GENUINE, UNKNOWN
from strategies.recommended import scorecard
from strategies.recommended.currencies import Rates
from strategies.recommended.money import expected_money
from strategies.recommended.record import Record
from tests.strategies.rounds import context_of, pool_of


@pytest.fixture(scope="module")
def data():
    return Dataset.from_frame(generate(days=6, per_day=500, fraud_rate=0.04, seed=100))


def test_the_scorecard_finds_the_mode_that_scipy_finds():
    rng = np.random.default_rng(0)
    signs = np.column_stack([np.ones(200), rng.exponential(size=(200, 2))])
    fraud, counts = rng.random(200) < signs[:, 1] / 5, rng.integers(1, 9, 200).astype(float)
    prior = np.array([-6, 0.5, 1])

    def loss(weights):
        odds = signs @ weights
        surprise = counts @ (np.logaddexp(0, odds) - fraud * odds)
        return surprise + np.dot([0.3, 2, 2], (weights - prior) ** 2) / 2

    mode = minimize(loss, prior).x
    assert scorecard.update(prior, signs, fraud, counts) == pytest.approx(mode, abs=1e-3)


def test_an_experts_say_falls_with_its_errors_on_answered_alerts():
    pool = pool_of([1, 1, 1], feedback=[UNKNOWN, GENUINE, FRAUD])
    said = np.array([[1, 0, 0], [0.5, 0.5, np.nan], [0.2, 1, np.nan]])
    merit = Record([], np.empty((3, 0)), np.arange(3), said).merit(pool)
    # Squared errors on the last alert are 0.64 and 0; the absent expert is given their mean.
    expected = {"scorecard": np.exp(-0.15 * 0.64), "feedback": 1, "delayed": np.exp(-0.15 * 0.32)}
    assert merit == pytest.approx(expected)


def test_currencies_are_put_on_one_scale_by_their_median_payments():
    table = pool_of([10, 20, 30, 3_000], currency=["EUR", "EUR", "EUR", "JPY"]).transactions
    assert table.amount * Rates.fit(table).of(table.currency) == pytest.approx([10, 20, 30, 20])


def test_a_long_shot_counts_for_less_beside_surer_money():
    # The risk is the amount here. The second best risk is 0.5, so a long shot is 0.35.
    money = expected_money(context_of(pool_of([0.35, 0.5, 0.7])))
    assert money[[0, 2]] == pytest.approx([0.35 * 0.35 / 2, 0.7 * 0.7 * 0.8])


def test_from_a_cold_start_it_finds_more_than_the_papers_desk(data):
    ours, papers = (simulate(data, name, budget=10) for name in ("recommended", "hrq"))
    assert ours.summary["frauds_found"] > 1.3 * papers.summary["frauds_found"]
    assert ours.reviews.groupby("round").size().max() == 5


def test_aimed_at_money_it_reviews_larger_payments(data):
    cards, money = (simulate(data, name, budget=5) for name in ("recommended", "recommended-money"))
    amounts = dict(zip(data.references, data.transactions.amount, strict=True))
    small, large = (run.reviews["reference"].map(amounts).median() for run in (cards, money))
    assert large > 1.5 * small

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from strategies import Dataset, InputError, simulate
from strategies.protocols import ColdStart, FixedPool
from tests.strategies.rounds import strategy_of

STRATEGY = strategy_of(learner={"kind": "random-forest", "trees": 10})


def frame(days=40, per_day=25):
    count = days * per_day
    fraud = np.arange(count) % 10 == 3
    amount = np.random.default_rng(0).normal(10, 1, count) + 2 * fraud
    time = np.arange(count) * 86_400 // per_day
    return pd.DataFrame({"time": time, "amount": amount, "card": "one", "label": fraud})


def test_the_pool_spends_its_budget_on_transactions_outside_a_stratified_test_set():
    run = simulate(frame(), STRATEGY, protocol="pool", budget=70, initial_labels=20, batch=20)
    test = run.test_scores
    assert (len(test), test["fraud"].sum()) == (200, 20)
    assert not set(test["reference"]) & set(run.data.references)
    assert list(run.curve["labels"]) == [20, 40, 60, 70]
    assert run.data.fraud[run.labelled].sum() == 2 + run.summary["frauds_found"]
    assert run.model.summary["labels"] == 70
    expected = average_precision_score(test["fraud"], test["score"])
    assert run.summary["test"]["auprc"] == pytest.approx(expected)


def test_a_seed_set_can_be_rich_in_frauds():
    run = simulate(
        frame(), STRATEGY, protocol="pool", budget=20, initial_labels=20, initial_frauds=9
    )
    assert (len(run.reviews), run.model.summary["frauds"]) == (0, 9)


def test_a_separate_test_set_is_scored_in_its_own_order_and_changes_no_review():
    strategy, pool = STRATEGY.replace(features="profiles"), frame().iloc[:500]
    test = frame().iloc[:499:-1].drop(columns="label")
    run, other = (
        simulate(pool, strategy, protocol="pool", budget=60, batch=30, test=each)
        for each in (test, test.iloc[:7])
    )
    assert list(run.test_scores["reference"]) == [str(number) for number in range(1, 501)]
    assert average_precision_score(frame()["label"].iloc[:499:-1], run.test_scores["score"]) > 0.3
    assert run.summary["test"]["auprc"] is None
    assert run.reviews.equals(other.reviews)


def test_a_test_set_needs_the_pools_columns():
    with pytest.raises(InputError, match="no numeric column 'age'"):
        simulate(frame().assign(age=1), STRATEGY, protocol="pool", test=frame())
    with pytest.raises(InputError, match="no test set"):
        simulate(frame(), STRATEGY, test=frame())


def test_the_full_data_model_has_every_label_of_the_same_split():
    data = Dataset.from_frame(frame())
    everything = FixedPool(budget=800, initial_labels=800).run(data, STRATEGY)
    assert FixedPool().full_data(data, STRATEGY) == everything.summary["test"]


def test_a_met_stopping_criterion_ends_the_run():
    strategy = STRATEGY.replace(stop={"kind": "frauds", "count": 5})
    run = simulate(frame(), strategy, protocol="pool", batch=10)
    assert run.settled
    assert run.curve["frauds_found"].iloc[-2] < 5 <= run.curve["frauds_found"].iloc[-1]


@pytest.mark.parametrize(("days", "train", "test"), [(40, 7, (14, 28)), (10, 5, (5, 10))])
def test_cold_start_follows_leites_fold_and_halves_a_shorter_file(days, train, test):
    split = ColdStart().split(Dataset.from_frame(frame(days)))
    assert list(split.train_rows) == list(range(train * 25))
    assert list(split.test_rows) == list(range(test[0] * 25, test[1] * 25))


def test_cold_start_reviews_what_has_arrived_at_the_analysts_pace():
    run = simulate(
        frame(per_day=200), STRATEGY, protocol="cold-start", budget=20, batch=10, wait_hours=24
    )
    reviews = run.reviews
    assert reviews.groupby("day").size().max() == 20
    assert len(reviews) == 6 * 20
    # A day gathers first, and each batch then takes half a day.
    assert (reviews["row"] <= 200 + 100 * (reviews["round"] - 1)).all()
    assert list(run.curve["labels"]) == list(range(0, 130, 10))


def test_cold_start_spreads_the_day_for_a_strategy_with_no_batch_of_its_own():
    run = simulate(frame(2, 2000), STRATEGY, protocol="cold-start", budget=300, wait_hours=2)
    assert list(run.reviews.groupby("round").size()) == [100, 100, 100]

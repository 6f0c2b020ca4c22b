import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency
from sklearn.metrics import roc_auc_score

from strategies.errors import InputError
from strategies.generator import generate


@pytest.fixture(scope="module")
def payments():
    return generate(days=36, per_day=2000, fraud_rate=0.02, scenarios=True)


@pytest.mark.parametrize("per_day", [1, 30, 500])
def test_every_day_holds_exactly_its_count_in_order_of_time(per_day):
    frame = generate(days=4, per_day=per_day, fraud_rate=0.5)
    days = frame["time"].dt.strftime("%F").value_counts().to_dict()
    assert days == {f"2025-01-0{day}": per_day for day in (1, 2, 3, 4)}
    assert frame["time"].is_monotonic_increasing
    assert frame["reference"].is_unique


def test_more_days_never_change_the_earlier_ones():
    pd.testing.assert_frame_equal(generate(3, 100, seed=4), generate(20, 100, seed=4).head(300))


def test_another_seed_gives_other_cards():
    assert set(generate(1, 100, seed=1)["card"]).isdisjoint(generate(1, 100, seed=2)["card"])


def test_card_numbers_are_test_numbers_that_pass_the_luhn_check(payments):
    doubled = [0, 2, 4, 6, 8, 1, 3, 5, 7, 9]
    for number in payments["card"].unique():
        assert len(number) == 16
        assert number.startswith("400000")
        total = sum(doubled[int(digit)] for digit in number[::2]) + sum(map(int, number[1::2]))
        assert total % 10 == 0


def test_the_share_of_fraud_is_the_one_asked_for(payments):
    assert payments["label"].mean() == pytest.approx(0.02, rel=0.15)
    assert not generate(3, 500, fraud_rate=0)["label"].any()


@pytest.mark.parametrize("column", ["country", "channel", "category", "merchant", "amount", "time"])
def test_no_column_gives_the_label_away(payments, column):
    values = {"amount": np.log(payments["amount"]).round(1), "time": payments["time"].dt.hour}
    groups = values.get(column, payments[column])
    rates = payments["label"][::2].groupby(groups[::2]).mean()
    assert roc_auc_score(payments["label"][1::2], groups[1::2].map(rates).fillna(0)) < 0.9


def test_most_very_large_and_very_small_payments_are_genuine(payments):
    amounts = payments["amount"]
    assert 0.02 < payments["label"][amounts > amounts.quantile(0.99)].mean() < 0.5
    assert 0.02 < payments["label"][amounts < amounts.quantile(0.03)].mean() < 0.5


def test_cardholders_return_to_their_own_shops(payments):
    everyday = payments[payments["scenario"] == "everyday"]
    strangers = everyday.assign(card=np.roll(everyday["card"], 1))
    habit = everyday.duplicated(["card", "merchant"]).mean()
    assert habit > 2 * strangers.duplicated(["card", "merchant"]).mean()


def test_all_five_kinds_of_fraud_move_to_other_merchants_between_seasons(payments):
    frauds = payments[payments["label"]]
    assert frauds["scenario"].nunique() == 5
    attacks = frauds[frauds["scenario"] == "card_testing"].drop_duplicates("card")
    seasons = pd.crosstab(attacks["time"].dt.day_of_year > 18, attacks["merchant"])
    assert chi2_contingency(seasons).pvalue < 0.001


@pytest.mark.parametrize(
    "setting", [{"days": 0}, {"per_day": -1}, {"seed": -1}, {"fraud_rate": float("nan")}]
)
def test_an_impossible_setting_is_refused(setting):
    with pytest.raises(InputError, match="cannot be"):
        generate(**setting)

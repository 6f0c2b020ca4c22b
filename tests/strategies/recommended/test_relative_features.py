from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from strategies import Dataset
from strategies.labels import FRAUD, GENUINE, SUSPECTED, UNKNOWN
from strategies.recommended.evidence import evidence, evidence_columns
from strategies.recommended.features import Relative
from tests.strategies.rounds import pool_of

DAY = 86_400


def last_profile(**columns):
    table = Dataset.from_frame(pd.DataFrame({"card": "c1", **columns})).transactions
    names = [column.name for column in Relative().profile_columns(table)]
    return dict(zip(names, Relative().profile(table, np.array([len(table) - 1]))[0], strict=True))


def merchant_evidence(pool, row):
    names = [column.name.removeprefix("merchant_fraud_") for column in evidence_columns("merchant")]
    return dict(zip(names, evidence(pool, "merchant", np.array([row]), 30)[0], strict=True))


def test_an_amount_is_set_against_the_cards_median_without_refunds():
    profile = last_profile(time=np.arange(5) * DAY, amount=[10, 20, -500, 90, 180])
    assert (profile["card_over_usual"], profile["card_over_largest"]) == (9, 2)
    assert profile["card_peak"] == 4.5


def test_amounts_in_another_currency_are_not_the_usual_amount():
    profile = last_profile(time=[0, 1, 2], amount=[10, 9_000, 30], currency=["EUR", "JPY", "EUR"])
    assert profile["card_over_usual"] == 3


def test_any_category_can_be_new_for_a_card():
    profile = last_profile(
        time=range(5),
        amount=1,
        country=[*["PT"] * 4, "BR"],
        channel=[*"aaabb"],
        merchant=[*"xyxyz"],
    )
    assert (profile["card_familiar_country"], profile["card_familiar_channel"]) == (0, 0.25)
    assert (profile["card_familiar_merchant"], profile["card_new_merchants"]) == (0, 3)


def test_a_run_is_the_frauds_since_the_last_genuine_payment():
    pool = pool_of(
        [5, 6, 70, 40, 9],
        day=[0, 1, 2, 4, 5],
        feedback=[FRAUD, GENUINE, FRAUD, FRAUD, UNKNOWN],
        card=[*"abcde"],
        merchant="shop",
    )
    assert merchant_evidence(pool, 4) == pytest.approx(
        {"frauds": 3, "share": 0.75, "nearest": 1, "genuine_since": 0}
        | {"run_cards": 2, "run_days": 3, "run_amount": 40}
    )


def test_a_row_to_learn_from_sees_neither_its_own_verdict_nor_later_ones():
    pool = pool_of([1] * 3, day=[0, 1, 2], feedback=FRAUD, card=[*"abc"], merchant="shop")
    assert [merchant_evidence(pool, row)["frauds"] for row in range(3)] == [0, 1, 2]


def test_a_suspicion_is_no_evidence():
    feedback = [FRAUD, SUSPECTED, UNKNOWN]
    pool = pool_of([1] * 3, day=[0, 1, 2], feedback=feedback, card=[*"abc"], merchant="shop")
    found = merchant_evidence(pool, 2)
    assert (found["frauds"], found["share"], found["nearest"]) == (1, 1, 2)


def test_evidence_is_the_same_for_one_row_as_for_many_whatever_was_asked_before():
    rng = np.random.default_rng(0)
    said = rng.choice([FRAUD, GENUINE, UNKNOWN], 300, p=[0.05, 0.25, 0.7])
    merchants = rng.choice([*"abcdefghijklmnopqrst", None], 300)

    def fresh(feedback):
        days = np.arange(300) // 6
        return pool_of([1] * 300, day=days, feedback=feedback, card="c", merchant=merchants)

    def one_by_one(pool):
        return np.vstack([evidence(pool, "merchant", np.array([row]), 30) for row in rows])

    rows, pool = rng.permutation(300), fresh(said)
    alone = one_by_one(pool)
    assert 20 < np.count_nonzero(alone[:, 0]) < 300
    np.testing.assert_array_equal(evidence(pool, "merchant", rows, 30), alone)
    np.testing.assert_array_equal(one_by_one(pool), alone)
    more = fresh(np.where(said == GENUINE, FRAUD, said))
    relabelled = replace(pool, labels=more.labels)
    np.testing.assert_array_equal(evidence(relabelled, "merchant", rows, 30), one_by_one(more))

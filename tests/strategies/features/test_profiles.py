import numpy as np
import pandas as pd
import pytest

from strategies.days import HOUR
from strategies.errors import InputError
from strategies.features import MAX_HISTORY, PCA, Features, Handbook, History, Profiles
from strategies.labels import FRAUD, GENUINE, Labels

EVERY_STATISTIC = ("count", "sum", "mean", "std", "min", "max")


def named(features, transactions):
    names = [column.name for column in features.profile_columns(transactions)]
    return pd.DataFrame(features.profile(transactions, np.arange(len(transactions))), columns=names)


@pytest.fixture
def stream(table):
    def build(size, **columns):
        rng = np.random.default_rng(0)
        return table(
            np.sort(rng.integers(0, 24 * 40, size)),
            amount=rng.lognormal(3, 2, size).round(2),
            **{name: rng.choice(values, size) for name, values in columns.items()},
        )

    return build


@pytest.mark.parametrize("statistics", [EVERY_STATISTIC[:3], EVERY_STATISTIC])
def test_windows_equal_pandas_rolling(stream, statistics):
    transactions = stream(1_500, card=list("abcde"))
    ours = named(Profiles(windows=("7d", "1h", "12h"), statistics=statistics), transactions)
    frame = pd.DataFrame(
        {"amount": transactions.amount}, pd.to_datetime(transactions.time, unit="us")
    )
    by_card = np.argsort(transactions.card, kind="stable")
    for window in ("1h", "12h", "7d"):
        rolling = frame.groupby(transactions.card)["amount"].rolling(window.replace("d", "D"))
        for name in statistics:
            expected = rolling.std(ddof=0) if name == "std" else getattr(rolling, name)()
            actual = ours[f"card_{name}_{window}"].to_numpy()[by_card]
            np.testing.assert_allclose(actual, expected, rtol=1e-5, atol=1e-3)


def test_amounts_in_different_currencies_are_never_added(table):
    transactions = table(
        [0, 1, 2, 4], [10, 5_000, 30, 120], card="a", currency=["EUR", "JPY", "EUR", "EUR"]
    )
    ours = named(Profiles(windows=("1d",)), transactions)
    assert ours["card_count_1d"].tolist() == [1, 2, 3, 4]
    assert ours["card_sum_1d"].tolist() == [10, 5_000, 40, 160]
    np.testing.assert_array_equal(ours["card_ratio_1d"], [np.nan, np.nan, 3, 6])
    np.testing.assert_array_equal(ours["card_gap_1d"], [np.nan, 3_600, 3_600, 7_200])


def test_rows_without_a_card_share_no_history(table):
    ours = named(Profiles(), table([0, 1, 2], card=[None, "a", None]))
    np.testing.assert_array_equal(ours["card_count_1d"], [np.nan, 1, np.nan])


def test_history_lists_the_earlier_rows_within_the_horizon(table):
    transactions = table([0, 1, 2, 24, 24, 25], card=["a", "a", "b", "a", "a", None])
    history = History.of(transactions, "card", np.array([4, 2, 5]), horizon_days=1)
    earlier = [history.order[a:b].tolist() for a, b in zip(history.first, history.at, strict=True)]
    assert earlier == [[1, 3], [], []]
    assert history.at[2] == -1


@pytest.mark.parametrize("features", [Profiles(), Profiles(statistics=EVERY_STATISTIC), Handbook()])
def test_a_row_needs_only_its_own_entities_recent_rows(stream, features):
    currencies = ["EUR"] * 500 + ["JPY"]
    transactions = stream(9_000, card=list("abcdefg"), merchant=["m"], currency=currencies)
    everything = features.profile(transactions, np.arange(len(transactions)))
    rows = np.array([8_999, 17, 4_000, 17])
    assert features.profile(transactions, rows).tobytes() == everything[rows].tobytes()
    for row in rows:
        own = [
            np.flatnonzero(keys[: row + 1] == keys[row]) for keys in transactions.entities.values()
        ]
        few = transactions[np.unique(np.concatenate([o[-MAX_HISTORY - 1 :] for o in own]))]
        assert (
            features.profile(few, np.array([len(few) - 1])).tobytes() == everything[row].tobytes()
        )


def test_no_rows_give_an_empty_profile(table):
    assert Profiles().profile(table([0], card="a"), np.arange(0)).shape == (0, 22)


def test_the_key_follows_the_stored_values_only():
    assert Profiles().key == Profiles(reduce=PCA(), attributes=False).key
    assert len({Profiles().key, Profiles(windows=("1h",)).key, Handbook().key}) == 3


@pytest.mark.parametrize("windows", [["31d"], ["0s"], ["soon"], ["1h", "60min"], []])
def test_impossible_windows_are_refused(windows):
    with pytest.raises(InputError, match="windows"):
        Features.parse({"kind": "profiles", "windows": windows})


def test_a_missing_entity_is_named_before_the_start(table):
    with pytest.raises(InputError, match="no device column"):
        Profiles(entities=("device",)).check(table([0], card="a"))


def test_the_handbook_has_fifteen_features(table, pool_of):
    transactions = table([6.9, 7, 24 * 5], [10, 20, 60], card="a", merchant="m")
    pool = pool_of(Handbook(), transactions)
    x = Handbook().fit(pool, pool.candidates).transform(pool, pool.candidates)
    assert x.shape == (3, 15)
    assert x[:, :9].tolist() == [
        [10, 0, 1, 1, 10, 1, 10, 1, 10],
        [20, 0, 0, 2, 15, 2, 15, 2, 15],
        [60, 1, 1, 1, 60, 3, 30, 3, 30],
    ]


def test_merchant_risk_uses_the_labels_as_they_stood(table, pool_of):
    transactions = table([1, 2, 25, 26, 50, 73, 80], merchant="m")
    hour = (transactions.time[0] - HOUR + HOUR * np.arange(100)).tolist()
    labels = Labels.unknown(7)
    labels.feedback[[0, 4]], labels.feedback_at[[0, 4]] = FRAUD, [hour[3], hour[51]]
    labels.delayed[[0, 2, 3]] = GENUINE, FRAUD, FRAUD
    labels.delayed_at[[0, 2, 3]] = hour[75], hour[72], hour[75]
    values = Handbook().label_values(
        pool_of(Handbook(), transactions, labels, delay=1), np.arange(4, 7)
    )
    assert values.dtype == np.float32
    assert values[:, :4].tolist() == [[2, 0.5, 2, 0.5], [2, 0.5, 4, 0.5], [2, 1, 4, 0.5]]

import numpy as np
import pandas as pd
import pytest

from strategies import Dataset, InputError


def test_rows_go_in_time_order_and_keep_their_row_numbers():
    frame = pd.DataFrame(
        {"Time": [9, 3, 3], "Amount": [1, 2, 3], "Class": [1, None, 0], 7: list("abc")},
        index=list("xyz"),
    )
    data = Dataset.from_frame(frame, columns={"label": "Class"})
    assert list(data.references) == ["2", "3", "1"]
    assert (list(data.fraud), list(data.labelled)) == ([0, 0, 1], [0, 1, 1])
    assert list(data.transactions.categories) == ["7"]


def test_a_time_without_a_zone_is_read_in_the_given_one():
    frame = pd.DataFrame({"time": ["1970-01-01 09:00"], "amount": [1]})
    assert Dataset.from_frame(frame, zone="Asia/Tokyo").transactions.time[0] == 0


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.iloc[:0], {}, "no transactions"),
        (lambda f: f.drop(columns="time"), {}, "No column holds the time"),
        (lambda f: f.assign(time=["2024-01-01", "soon"]), {}, "Row 2 has 'soon'"),
        (lambda f: f.assign(amount=[1, np.inf]), {}, "Row 2 .* not an amount"),
        (lambda f: f.assign(label=["yes", "0"]), {}, "Row 1 .* not a label"),
        (lambda f: f[["time", "time", "amount"]], {}, "Two columns"),
        (lambda f: f, {"columns": {"shop": "time"}}, "not a role.*merchant"),
        (lambda f: f, {"columns": {"card": "pan"}}, "no column 'pan'"),
        (lambda f: f, {"zone": "Mars"}, "not a time zone"),
    ],
)
def test_a_bad_frame_is_refused_in_a_sentence(change, options, message):
    with pytest.raises(InputError, match=message):
        Dataset.from_frame(change(pd.DataFrame({"time": [0, 1], "amount": [1, 2]})), **options)


def test_a_sample_keeps_whole_cards_and_their_rate_of_fraud():
    card = np.arange(600) % 200
    frame = pd.DataFrame({"time": range(600), "amount": 1, "card": card})
    sample = Dataset.from_frame(frame.assign(label=frame.index < 20)).sample_cards(0.25)
    assert list(pd.Series(sample.transactions.card).value_counts()) == [3] * 50
    assert sample.fraud.sum() == 5

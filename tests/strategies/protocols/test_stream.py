import pandas as pd

from strategies import Policy, simulate
from tests.strategies.rounds import strategy_of


class Dearest(Policy, kind="test-dearest"):
    def score(self, context):
        return context.pool.transactions.amount[context.rows]


def run(times, amounts, labels=1, **settings):
    frame = pd.DataFrame({"time": times, "amount": amounts, "label": labels, "card": "one"})
    return simulate(frame, strategy_of(Dearest(), training="none"), protocol="stream", **settings)


def test_each_review_chooses_among_what_has_arrived_after_the_leading_rows():
    times, amounts = [0, 5, 6, 7, 20, 34, 36], [99, 98, 2, 3, 1, 50, 70]
    result = run(times, amounts, [1, 1, 1, 0, 1, 1, 1], initial_labels=2, review_seconds=10)
    # The reviews fall at 15, 25 and 35 seconds.
    assert list(result.reviews["reference"]) == ["4", "3", "6"]
    assert result.summary["money_caught"] == {"": 52}
    assert result.summary["precision"] == 2 / 3


def test_idle_time_is_not_saved_up():
    result = run([0, 10**8, 10**8, 10**8, 10**8 + 1], [1, 4, 3, 2, 1], review_seconds=1)
    assert list(result.reviews["reference"]) == ["1", "2", "3"]


def test_a_batch_takes_as_long_as_its_reviews():
    result = run([0] * 9 + [50], range(10), batch=3, review_seconds=10)
    assert list(result.reviews["round"]) == [1, 1, 1, 2, 2, 2]

import pytest

from strategies import Policy, duel, simulate
from tests.strategies.rounds import strategy_of


class Largest(Policy, kind="largest-amount"):
    def score(self, context):
        return context.pool.transactions.amount[context.rows]


SETTINGS = {"days": 14, "per_day": 1500, "fraud_rate": 0.1, "budget": 100, "delay": "never"}


@pytest.fixture(scope="module")
def against_largest():
    return duel(strategy_of(Largest(), training="none"), **SETTINGS)


def fall_in_amounts(result):
    frauds = result.transactions.query("label")
    day = frauds["time"].dt.day
    return frauds["amount"][day > 11].median() / frauds["amount"][day <= 2].median()


def test_survivors_drift_away_from_what_the_detector_looks_for(against_largest):
    against_chance = duel(strategy_of("random", training="none"), **SETTINGS)
    assert fall_in_amounts(against_largest) < 0.7 * min(fall_in_amounts(against_chance), 1)


def test_a_caught_card_never_pays_again_and_its_fraudster_is_replaced(against_largest):
    rows = against_largest.transactions.set_index("reference")
    hits = against_largest.run.reviews.query("hit")
    last_seen = rows.groupby("card")["time"].max().dt.strftime("%F")
    assert len(hits) > 40
    assert last_seen[rows["card"][hits["reference"]]].tolist() == hits["day"].tolist()
    assert rows["label"].tail(5 * 1500).mean() == pytest.approx(0.1, rel=0.2)


def test_simulating_the_recorded_transactions_repeats_the_duel():
    settings = {"budget": 10, "delay": 1, "seed": 3}
    result = duel("tbbts", days=5, per_day=150, fraud_rate=0.1, **settings)
    repeated = simulate(result.transactions, "tbbts", **settings)
    assert result.run.reviews["phase"].iloc[-1] == "hot"
    assert repeated.reviews.equals(result.run.reviews)

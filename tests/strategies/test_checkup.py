import numpy as np
import pytest

from strategies import Dataset, Labeler, load_preset
from strategies.checkup import check_up, find_drift
from strategies.evaluation.drift import category_shift, number_shift
from strategies.generator import generate
from strategies.protocols.simulation import Simulation
from strategies.round import Round

STRATEGY = load_preset("uncertainty")


@pytest.fixture(scope="module")
def frame():
    return generate(days=22, per_day=200, fraud_rate=0.02)


def pool_of(frame):
    """Every label is known, but for the last fifty rows."""
    data = Dataset.from_frame(frame)
    desk = Simulation(data, STRATEGY, [Labeler()], seed=0, batch=None, by_card=True)
    desk.seed_labels(np.arange(len(data) - 50), 0)
    return desk.pool_so_far(int(data.transactions.time[-1]))


def moved(frame):
    pool = pool_of(frame)
    drift = find_drift(STRATEGY, pool, int(pool.transactions.day[0]))
    return drift and {each.feature: each.words for each in drift.moved}


def drifted(frame):
    late = frame["time"].dt.day > 14
    return frame.assign(
        credit_limit=frame["credit_limit"].mask(late),
        channel=frame["channel"].astype(str).mask(late & (frame.index % 2 == 0), "phone"),
    )


def test_a_steady_stream_raises_no_warning(frame):
    assert moved(frame) == {}


def test_the_warning_names_the_features_that_moved(frame):
    assert moved(drifted(frame)) == {
        "credit_limit": "missing in 100% of transactions, against 0% before",
        "channel": "50% of transactions have moved to other values",
    }


def test_under_two_weeks_there_is_nothing_to_compare(frame):
    assert moved(frame[frame["time"].dt.day <= 14]) is None


def test_small_samples_of_one_law_are_not_a_drift():
    rng = np.random.default_rng(0)
    shifts = [number_shift(*rng.lognormal(size=(2, 50))) for _ in range(100)]
    assert max(shift.psi for shift in shifts) > 0.25
    assert not any(shift.has_moved for shift in shifts)
    assert not category_shift(*rng.integers(1, 500, size=(2, 300))).has_moved


@pytest.mark.parametrize("to", [-1, 1])
def test_a_constant_can_move_either_way(to):
    assert number_shift(np.zeros(100), np.full(100, float(to))).has_moved


def advice(frame, *, risk=0.001, right=True, until="", strategy=STRATEGY):
    pool = pool_of(frame)
    result = Round("hot", (), object(), b"", np.full(50, risk), until)
    ids, truth = pool.transactions.id[:20].tolist(), frame["label"][:20]
    foreseen = dict(zip(ids, truth == right, strict=True))
    first_day = int(pool.transactions.day[0])
    return check_up(strategy, pool, result, first_day=first_day, foreseen=foreseen).advice


def test_exploring_stops_paying_once_the_model_is_both_right_and_sure(frame):
    assert advice(frame) == "settled"
    assert advice(frame, right=False) == "explore"
    assert advice(frame, risk=0.4) == "explore"


def test_a_settled_model_is_not_trusted_early_or_after_a_drift(frame):
    assert advice(frame, until="the first fraud is found") == "too-early"
    assert advice(frame.assign(label=frame.index == 3)) == "too-early"
    assert advice(drifted(frame)) == "drifted"


def test_a_strategys_own_criterion_decides(frame):
    assert advice(frame, strategy=STRATEGY.replace(stop="confidence")) == "explore"

import numpy as np
import pytest

from strategies import Pick, load_preset
from strategies.labels import FRAUD, GENUINE, UNKNOWN
from strategies.training.semi_supervised import AssumeGenuine, Oversample
from tests.strategies.rounds import context_of, pool_of

RISKS = np.linspace(0, 1, 101)


def assumed(preset, count):
    part = load_preset(preset).training.feedback.assume_genuine
    return set(part.choose(context_of(pool_of(RISKS)), count))


def test_each_criterion_assumes_its_own_rows_genuine():
    assert assumed("su", 5) == {48, 49, 50, 51, 52}
    assert assumed("se", 5) == {0, 1, 2, 3, 4}
    assert assumed("sm", 10) > set(range(47, 54))
    assert len(assumed("sm", 10)) == 10
    assert np.ptp(list(assumed("sr", 10))) > 50
    assert assumed("sm", 500) == set(range(101))


def test_m_rows_are_added_for_each_budget_and_never_a_picked_cards():
    part, state = AssumeGenuine(m=8), {}
    context = context_of(
        pool_of(RISKS[:20], card=["a"] * 9 + list("bcdefghijkl")), state=state, budget=2
    )
    for total in (4, 8, 11):
        part.remember(context, [Pick(0, 1, "")])
        assert len(part.rows(context, after=0)) == total
    assert list(part.rows(context, after=0)) == list(range(9, 20))
    assert len(part.rows(context, after=context.pool.clock)) == 0


def test_a_real_label_overtakes_an_assumed_one():
    part, state = AssumeGenuine(m=10), {}
    part.remember(context_of(pool_of(RISKS[:4]), state=state, budget=1), [Pick(0, 1, "")])
    later = pool_of(
        RISKS[:4],
        feedback=[GENUINE, FRAUD, UNKNOWN, UNKNOWN],
        delayed=[UNKNOWN, UNKNOWN, FRAUD, UNKNOWN],
    )
    assert list(part.rows(context_of(later, state=state), after=0)) == [3]


X = np.array([[0, 0, np.nan], [1, 1000, np.nan], [5, 5, 1]], np.float32)
Y = np.array([False, False, True])


def test_random_oversampling_copies_genuine_rows():
    x, y = Oversample(m=10).resample(X, Y, 2, np.random.default_rng(0))
    assert (len(y), y.sum()) == (23, 1)
    assert {tuple(row) for row in x[~y, :2]} == {(0, 0), (1, 1000)}


def test_smote_makes_points_on_the_line_between_neighbours():
    x, y = Oversample(method="smote", m=10).resample(X, Y, 1, np.random.default_rng(0))
    made = x[3:]
    assert not y[3:].any()
    assert len(set(made[:, 0])) == 10
    assert ((made[:, 0] > 0) & (made[:, 0] < 1)).all()
    assert made[:, 1] == pytest.approx(1000 * made[:, 0], rel=1e-4)


def test_smote_copies_a_lone_example():
    x, y = Oversample(method="smote", m=3, target="fraud").resample(
        X, Y, 1, np.random.default_rng(0)
    )
    assert x[y].tolist() == [[5, 5, 1]] * 4

import numpy as np
import pytest

from strategies import NotReadyError, storage
from strategies.labels import FRAUD, GENUINE, MATURED, UNKNOWN
from strategies.training.tree_boosted import TreeBoosted, showings
from tests.strategies.rounds import context_of, pool_of


def fit(pool, state, **settings):
    context = context_of(pool, state=state)
    return TreeBoosted(**settings).fit(context, context.rng)


def test_nothing_is_fixed_until_both_classes_are_known():
    state = {}
    with pytest.raises(NotReadyError):
        fit(pool_of([1, 2], feedback=[GENUINE, UNKNOWN]), state)
    assert state == {}


def test_each_label_is_learnt_once_unless_it_changes_even_across_restarts():
    state, counts = {}, []
    reviewed = [FRAUD, GENUINE, UNKNOWN, UNKNOWN]
    matured = [FRAUD, MATURED, MATURED, UNKNOWN]
    charged_back = [FRAUD, FRAUD, MATURED, UNKNOWN]
    for delayed in (UNKNOWN, UNKNOWN, matured, matured, charged_back):
        pool = pool_of([1, 2, 3, 4], day=[0, 0, 0, 9], feedback=reviewed, delayed=delayed)
        summary = fit(pool, state).summary
        counts.append((summary["labels"], summary["frauds"]))
        state = storage.from_bytes(storage.to_bytes(state))
    assert counts == [(2, 1), (2, 1), (3, 1), (3, 1), (4, 2)]


def test_a_label_updates_about_half_of_the_100_replicates():
    state = {}
    before = fit(pool_of([1, 2, 3], feedback=[FRAUD, GENUINE, UNKNOWN]), state)
    theta = before.replicates.theta[0].copy()
    after = fit(pool_of([1, 2, 3], feedback=[FRAUD, GENUINE, FRAUD]), state)
    changed = (after.replicates.theta[0] != theta).any(axis=1)
    assert len(changed) == 100
    assert changed.sum() == pytest.approx(50, abs=15)


@pytest.mark.parametrize(("count", "new"), [(49, 49), (50, 1), (51, 1), (230, 160)])
def test_showings_match_adding_the_rows_one_by_one(count, new):
    expected = np.zeros(count, int)
    for held in range(count - new + 1, count + 1):
        if held % 50 == 0:
            expected[:held] += 1
    assert showings(count, new, every=50).tolist() == expected.tolist()


@pytest.mark.parametrize(("predict_every", "arms"), [(0, 1), (50, 2)])
def test_predictions_split_a_tree_that_two_labels_cannot_and_only_for_new_rows(predict_every, arms):
    pool, state = pool_of(np.arange(302.0), feedback=[GENUINE, FRAUD, *[UNKNOWN] * 300]), {}
    for _ in range(2):
        assert fit(pool, state, predict_every=predict_every).summary["arms"] == arms

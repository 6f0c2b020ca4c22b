import numpy as np
import pytest

from strategies.labels import GENUINE, UNKNOWN
from strategies.policies.coverage import Density, Discriminative, unlabelled_share
from tests.strategies.rounds import context_of, pool_of, rows_of


def two_groups(labelled_near, labelled_far):
    """Twenty candidates near 1, then twenty near 1,000, then the labelled rows."""
    near, far = np.linspace(1, 2, 20), np.linspace(1000, 1001, 20)
    amounts = [*near, *far, *near[:labelled_near], *far[:labelled_far]]
    return pool_of(amounts, feedback=[UNKNOWN] * 40 + [GENUINE] * (len(amounts) - 40))


def test_a_cluster_counts_as_more_labelled_with_each_turn_outwards():
    # Cluster 0 has three candidates and one label. Cluster 1 has two and two.
    shares = unlabelled_share(
        np.array([0, 0, 0, 1, 1]), np.array([5, 1, 3, 2, 9]), np.array([0, 1, 1])
    )
    assert shares == pytest.approx([1 / 4, 3 / 4, 2 / 4, 2 / 4, 1 / 4])


def test_density_evens_out_the_labelled_shares():
    # 5 of 25 near rows are labelled. After 8 far picks and 5 near, both shares are 0.4.
    rows = np.array(rows_of(Density(clusters=2).pick(context_of(two_groups(5, 0), size=13))))
    assert (rows[:4] >= 20).all()
    assert (rows >= 20).sum() == 8


def test_discriminative_picks_the_group_that_has_no_labels():
    rows = rows_of(Discriminative().pick(context_of(two_groups(20, 0), size=20, trained=False)))
    assert sorted(rows) == list(range(20, 40))

import numpy as np
import pytest
from scipy.spatial.distance import jensenshannon
from scipy.stats import entropy

from strategies.labels import FRAUD, GENUINE, UNKNOWN
from strategies.policies.committee import (
    DivergenceCommittee,
    RankCommittee,
    jensen_shannon,
    rank_disagreement,
)
from tests.strategies.rounds import context_of, pool_of, rows_of


def test_algorithm_3_by_hand():
    # The ranks are 1 2 3 4, 4 1 2 3 and 1.5 1.5 3 4, so the gaps add up to 6, 2, 2 and 2.
    risks = np.array([[0.1, 0.2, 0.3, 0.4], [0.9, 0.0, 0.5, 0.6], [0.01, 0.01, 0.02, 0.03]])
    assert rank_disagreement(risks) == pytest.approx([1, 0, 0, 0])


def test_rank_disagreement_matches_a_count_of_every_pair():
    risks = np.random.default_rng(0).random((4, 30))
    ranks = [[sum(member < risk) for risk in member] for member in risks]
    gaps = np.array([sum(abs(a[i] - b[i]) for a in ranks for b in ranks) for i in range(30)])
    assert rank_disagreement(risks) == pytest.approx((gaps - gaps.min()) / np.ptp(gaps))


def test_the_divergence_of_two_members_agrees_with_scipy():
    a, b = risks = np.random.default_rng(0).random((2, 20))
    assert jensen_shannon(risks) == pytest.approx(jensenshannon([a, 1 - a], [b, 1 - b], 2) ** 2)


def test_the_divergence_of_three_is_their_mean_kullback_leibler_from_the_consensus():
    risks = np.array([[0.0], [0.5], [1.0]])
    expected = np.mean([entropy([p, 1 - p], [0.5, 0.5], base=2) for p in (0, 0.5, 1)])
    assert jensen_shannon(risks) == pytest.approx([expected])


@pytest.mark.parametrize("committee", [RankCommittee, DivergenceCommittee])
def test_a_line_and_a_forest_disagree_beyond_a_band_of_fraud(committee):
    amounts = [*[1, 1, 1, 5] * 20, 9, 9, 9, 9, 1, 5, 12]
    labels = [*[GENUINE, GENUINE, GENUINE, FRAUD] * 20, *[GENUINE] * 4, *[UNKNOWN] * 3]
    members = ["logistic-regression", {"kind": "random-forest", "trees": 20}]
    policy = committee.parse({"members": members})
    assert rows_of(policy.pick(context_of(pool_of(amounts, feedback=labels)))) == [86]

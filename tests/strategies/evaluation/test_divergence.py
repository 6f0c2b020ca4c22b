import numpy as np
import pytest
from scipy.spatial.distance import jensenshannon

from strategies.evaluation.divergence import cluster_frequencies, disagreement, jensen_shannon


def test_jensen_shannon_agrees_with_scipy():
    first, second = np.random.default_rng(0).dirichlet(np.ones(10), 2)
    assert jensen_shannon(first, second) == pytest.approx(jensenshannon(first, second, 2) ** 2)


def test_pools_from_one_region_are_close_and_from_two_are_disjoint():
    here, also_here, there = np.random.default_rng(0).normal(size=(3, 400, 2))
    a, b, c = cluster_frequencies([here, also_here, there + 50])
    assert jensen_shannon(a, b) < 0.02
    assert jensen_shannon(a, c) == pytest.approx(1)


def test_identical_points_make_one_cluster():
    shares = cluster_frequencies([np.zeros((3, 2)), np.zeros((1, 2))])
    assert [each.tolist() for each in shares] == [[1], [1]]


def test_rows_that_both_models_get_wrong_do_not_count():
    first, second = np.array([[1, 1, 0, 0, 0, 0], [1, 0, 1, 0, 0, 0]], bool)
    assert disagreement(first, second) == 2 / (2 + 3)

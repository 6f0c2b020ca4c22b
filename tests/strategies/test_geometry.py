import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.decomposition import PCA

from strategies.geometry import farthest_points, min_max, neighbours, principal_components


def test_farthest_points_by_hand():
    points = np.array([[4.0], [0], [10], [5], [8]])
    assert farthest_points(points, 4) == [0, 2, 1, 4]


def test_identical_points_are_each_taken_once():
    assert farthest_points(np.ones((3, 2)), 5) == [0, 1, 2]


def test_principal_components_keep_the_distances_that_scikit_learns_do():
    points = np.random.default_rng(0).normal(5, [1, 9, 2, 7, 3], (40, 5))
    expected = pdist(PCA(2).fit_transform(points))
    assert pdist(principal_components(points, 2)) == pytest.approx(expected)


def test_a_point_is_not_its_own_neighbour_and_may_have_fewer_than_k():
    distances, places = neighbours(np.array([[0], [1], [5]], np.float32), k=10)
    assert distances.tolist() == [[1, 5], [1, 4], [4, 5]]
    assert places.tolist() == [[1, 2], [0, 2], [1, 0]]


def test_equal_scores_scale_to_zero():
    assert min_max(np.full(3, 7.0)).tolist() == [0, 0, 0]

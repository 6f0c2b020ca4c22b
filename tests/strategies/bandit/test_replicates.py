import numpy as np
import pytest
from scipy.special import expit

from strategies.bandit.arms import Arms
from strategies.bandit.replicates import Replicates
from strategies.bandit.tree import Node


def figure_1():
    """A splits into B and C, and B into D and E."""
    b = Node(1, feature=1, children=[Node(3), Node(4)])
    return Node(0, feature=0, children=[b, Node(2)])


def test_feedback_in_a_leaf_makes_three_consecutive_updates_by_hand():
    # With x = (−1, −1) and a rate of 1, the steps are 1 − σ(0) = 0.5, then 1 − σ(1) = 0.2689,
    # then 1 − σ(1.5379) = 0.1768.
    replicates, x = Replicates(2), np.array([[-1, -1]], np.float32)
    replicates.learn(figure_1(), x, np.array([True]), np.array([[True, False]]), rate=1.0)
    steps = {number: -theta[0, 0] for number, theta in replicates.theta.items()}
    assert steps == pytest.approx({0: 0.5, 1: 0.2689, 3: 0.1768}, abs=1e-4)
    arms = Arms(figure_1(), replicates, x)
    drawn = {arms.draw(np.array([0]), np.random.default_rng(seed))[0] for seed in range(9)}
    assert sorted(drawn) == pytest.approx([0.5, expit(2 * 0.9458)], abs=1e-4)
    assert arms.risk() == pytest.approx([expit(0.9458)], abs=1e-4)


def test_learning_node_by_node_equals_learning_row_by_row():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, 2)).astype(np.float32)
    fraud, chosen = rng.random(60) < 0.3, rng.random((60, 4)) < 0.5
    expected = np.zeros((5, 4, 2))
    for i, j in np.argwhere(chosen):
        path = [0, 2] if x[i, 0] > 0 else [0, 1, 4 if x[i, 1] > 0 else 3]
        for depth, node in enumerate(path, start=1):
            p = expit(x[i] @ expected[path[:depth], j].sum(axis=0))
            expected[node, j] += 0.1 * (fraud[i] - p) * x[i]
    replicates = Replicates(4)
    replicates.learn(figure_1(), x, fraud, chosen, rate=0.1)
    assert np.array([replicates.theta[node] for node in range(5)]) == pytest.approx(
        expected, abs=1e-5
    )

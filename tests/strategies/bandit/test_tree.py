import numpy as np
import pytest

from strategies import storage
from strategies.bandit.tree import Growth, Tree


def stream(count, feature, seed=0):
    """A reward of 10 wherever `feature` is above zero."""
    contexts = np.random.default_rng(seed).normal(size=(count, 3)).astype(np.float32)
    return contexts, 10.0 * (contexts[:, feature] > 0)


def test_a_clear_split_is_made_after_one_grace_period_and_no_sooner():
    tree = Tree(Growth())
    tree.learn(*stream(199, feature=1))
    assert not tree.root.children
    tree.learn(*stream(1, feature=1))
    assert (tree.root.feature, tree.root.threshold) == (1, 0)
    contexts, rewards = stream(50, feature=1, seed=1)
    assert tree.root.predict(contexts) == pytest.approx(rewards)


def test_a_tie_is_split_once_the_bound_falls_below_the_tie_threshold():
    # √(ln(10⁷) / 2n) < 0.05 from n = 3,224, and the next attempt comes at 3,400.
    contexts, rewards = stream(3400, feature=0)
    contexts[:, 1] = contexts[:, 0]
    tree = Tree(Growth())
    tree.learn(contexts[:3200], rewards[:3200])
    assert not tree.root.children
    tree.learn(contexts[3200:], rewards[3200:])
    assert tree.root.children


@pytest.mark.parametrize(("threshold", "root_feature"), [(50, 2), (1e9, 0)])
def test_drift_puts_an_alternate_subtree_in_place_only_if_it_is_detected(threshold, root_feature):
    tree = Tree(Growth(drift_threshold=threshold, grace_period=50, delta=1e-30))
    tree.learn(*stream(4000, feature=0))
    assert tree.root.feature == 0
    assert tree.root.alternate is None
    tree.learn(*stream(1500, feature=2, seed=1))
    assert tree.root.children
    assert tree.root.feature == root_feature


def test_an_alternate_is_given_up_after_a_false_alarm():
    tree = Tree(Growth())
    tree.learn(*stream(4000, feature=0))
    original = tree.root
    original.detector.excess = 60
    tree.learn(*stream(200, feature=0))
    assert original.alternate is not None
    tree.learn(*stream(2000, feature=0))
    assert tree.root is original
    assert original.alternate is None


def test_the_tree_stops_at_its_most_leaves():
    contexts, _ = stream(20_000, feature=0)
    tree = Tree(Growth(max_leaves=5))
    tree.learn(contexts, contexts[:, 0].astype(float))
    assert sum(not node.children for node in tree.root.walk()) == 5


def test_a_tree_stored_in_the_middle_of_a_trial_carries_on_alike():
    tree = Tree(Growth())
    tree.learn(*stream(4000, feature=0))
    tree.learn(*stream(400, feature=2))
    assert tree.root.alternate is not None
    restored = Tree.from_data(Growth(), storage.from_bytes(storage.to_bytes(tree.to_data())))
    for twin in (tree, restored):
        twin.learn(*stream(1000, feature=2, seed=1))
    assert storage.to_bytes(restored.to_data()) == storage.to_bytes(tree.to_data())

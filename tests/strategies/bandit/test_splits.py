import numpy as np
import pytest

from strategies.bandit.splits import THRESHOLDS, best_split, histogram, hoeffding_bound


def test_the_best_split_is_the_one_that_brute_force_finds():
    rng = np.random.default_rng(0)
    contexts = rng.normal(size=(300, 4)).astype(np.float32)
    rewards = 10 * (contexts[:, 2] > 1) + 3 * (contexts[:, 0] > 0) + rng.random(300)

    def reduction(feature, threshold):
        below = contexts[:, feature] <= threshold
        sides = [side for side in (rewards[below], rewards[~below]) if len(side)]
        return rewards.std() - sum(len(side) / 300 * side.std() for side in sides)

    bests = sorted(max((reduction(f, t), f, t) for t in THRESHOLDS) for f in range(4))
    (second, _, _), (best, feature, threshold) = bests[-2:]
    split = best_split(histogram(contexts, rewards))
    assert (split.feature, split.threshold) == (feature, threshold)
    assert split.runner_up == pytest.approx(second / best)
    above = rewards[contexts[:, feature] > threshold]
    assert split.above == pytest.approx([len(above), above.sum()])


@pytest.mark.parametrize("reward", [0.0, 19.99])
def test_equal_rewards_are_not_split(reward):
    contexts = np.random.default_rng(0).normal(size=(500, 3)).astype(np.float32)
    assert best_split(histogram(contexts, np.full(500, reward))) is None


def test_the_hoeffding_bound_after_one_grace_period():
    # ln(10⁷) = 16.118, and √(16.118 / 400) = 0.2007.
    assert hoeffding_bound(200, 1e-7) == pytest.approx(0.2007, abs=1e-4)

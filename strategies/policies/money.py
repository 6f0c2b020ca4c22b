"""Policies that aim at money: a review's reward is the amount of the fraud that it finds.

Soemers et al., *Adapting to Concept Drift in Credit Card Transaction Data Streams Using Contextual
Bandits and Decision Trees*, sections 4, 5 and 7.
"""

from typing import ClassVar

import numpy as np

from strategies.arrays import Floats
from strategies.bandit.arms import Arms
from strategies.bandit.contexts import stakes
from strategies.bandit.model import Bandit
from strategies.context import Context, Pick
from strategies.policies.base import Policy
from strategies.training.tree_boosted import TreeBoosted


class ExpectedReward(Policy, kind="expected-reward"):
    """p · amount"""

    reason: ClassVar[str] = "the most money at risk"

    def score(self, context: Context) -> Floats:
        return context.risk * stakes(context.pool.transactions, context.rows)


class Player(Policy):
    """Plays the leaves of the bandit's tree."""

    def arms(self, context: Context) -> Arms:
        """Under the round's model, or the policy's own if the strategy trains another kind."""
        if context.trained and isinstance(context.model, Bandit):
            return context.model.arms(context.pool, context.rows)
        training = context.strategy.training
        own = training if isinstance(training, TreeBoosted) else TreeBoosted()
        return own.fit(context, context.rng).arms(context.pool, context.rows)


class Thompson(Player, kind="thompson"):
    """Bootstrap Thompson sampling (algorithm 1): each pick is greedy under one random replicate."""

    reason: ClassVar[str] = "the most money at risk, in one plausible view of recent verdicts"

    def pick(self, context: Context) -> list[Pick]:
        arms = self.arms(context)
        drawn = context.rng.integers(arms.theta.shape[1], size=context.size)
        replicates, turns = np.unique(drawn, return_counts=True)
        stake = stakes(context.pool.transactions, context.rows)
        picks: list[Pick] = []
        for which in context.rng.permutation(len(replicates)):
            rest = (context.without(picks) if picks else context).narrow(size=int(turns[which]))
            reward = arms.risk(replicates[which]) * stake
            picks += rest.top(reward[np.searchsorted(context.rows, rest.rows)], self.reason)
        return sorted(picks, key=lambda pick: -pick.score)


class RandomArm(Player, kind="random-arm"):
    """A random leaf, then a random transaction in it: small leaves are reviewed more densely."""

    reason: ClassVar[str] = "picked at random from a group of similar transactions"

    def score(self, context: Context) -> Floats:
        arm = self.arms(context).arm
        # Each waits for an exponential time whose mean is its arm's size, so every arm is as
        # likely as any other to hold the next.
        return np.exp(-context.rng.exponential(np.bincount(arm)[arm]) / len(arm))

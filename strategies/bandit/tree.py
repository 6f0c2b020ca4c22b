"""FIMT-DD: a regression tree that grows from a stream and regrows where the stream drifts.

The tree is Ikonomovska's (*Algorithms for Learning Regression Trees and Ensembles on Evolving Data
Streams*), as Soemers et al. use it in section 4. The defaults are those of MOA.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from pydantic import Field

from strategies.arrays import Floats, Matrix, Rows
from strategies.bandit.drift import PageHinkley, Trial
from strategies.bandit.splits import best_split, histogram, hoeffding_bound
from strategies.parts import Part


class Growth(Part):
    """When the tree splits a leaf, and when it suspects drift."""

    grace_period: int = Field(200, ge=1, description="Instances between attempts to split a leaf.")
    delta: float = Field(1e-7, gt=0, lt=1, description="The accepted chance of a wrong split.")
    tie_threshold: float = Field(0.05, ge=0, description="Below this bound, a tie is split anyway.")
    drift_alpha: float = Field(0.005, ge=0, description="The rise in error that is tolerated.")
    drift_threshold: float = Field(50, gt=0, description="The Page–Hinkley alarm level.")
    max_leaves: int = Field(64, ge=1, le=256, description="The most arms.")


@dataclass(eq=False)
class Node:
    #: Names the node's place in the tree, so that the bandit can keep its models there.
    number: int
    count: float = 0.0
    total: float = 0.0
    #: A leaf's histogram, and the instances that have come since it last tried to split.
    sums: Floats | None = None
    waiting: int = 0
    feature: int = 0
    threshold: float = 0.0
    children: list["Node"] = field(default_factory=list)
    detector: PageHinkley = field(default_factory=PageHinkley)
    alternate: "Node | None" = None
    trial: Trial = field(default_factory=Trial)

    def branches(self, contexts: Matrix, rows: Rows) -> list[tuple["Node", Rows]]:
        """The children that some of `rows` reach, each with its rows."""
        if not self.children:
            return []
        below = contexts[rows, self.feature] <= self.threshold
        sides = zip(self.children, (rows[below], rows[~below]), strict=True)
        return [(child, side) for child, side in sides if len(side)]

    def leaves(self, contexts: Matrix, rows: Rows | None = None) -> list[tuple["Node", Rows]]:
        """The leaves that some of the rows reach, each with its rows."""
        rows = np.arange(len(contexts)) if rows is None else rows
        if not self.children:
            return [(self, rows)]
        branches = self.branches(contexts, rows)
        return [leaf for child, side in branches for leaf in child.leaves(contexts, side)]

    def predict(self, contexts: Matrix) -> Floats:
        """The mean reward of each row's leaf."""
        rewards = np.zeros(len(contexts))
        for leaf, rows in self.leaves(contexts):
            rewards[rows] = leaf.total / max(leaf.count, 1)
        return rewards

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def outline(self) -> "Node":
        """A copy that can route rows, without all that it takes to keep growing."""
        children = [child.outline() for child in self.children]
        return Node(self.number, feature=self.feature, threshold=self.threshold, children=children)

    def to_data(self) -> dict[str, Any]:
        return vars(self) | {
            "children": [child.to_data() for child in self.children],
            "detector": vars(self.detector),
            "alternate": self.alternate and self.alternate.to_data(),
            "trial": vars(self.trial),
        }

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {
            "children": [cls.from_data(child) for child in data["children"]],
            "detector": PageHinkley(**data["detector"]),
            "alternate": data["alternate"] and cls.from_data(data["alternate"]),
            "trial": Trial(**data["trial"]),
        }
        return cls(**data | parts)


@dataclass(eq=False)
class Tree:
    growth: Growth
    root: Node = field(default_factory=lambda: Node(0))
    last_number: int = 0
    #: The count, sum and sum of squares of all true rewards.
    moments: Floats = field(default_factory=lambda: np.zeros(3))

    def learn(self, contexts: Matrix, rewards: Floats) -> None:
        """Take in true rewards, in order, one grace period at a time."""
        for start in range(0, len(rewards), self.growth.grace_period):
            step = slice(start, start + self.growth.grace_period)
            self.moments = self.moments + [np.sum(rewards[step] ** k) for k in range(3)]
            errors = np.abs(rewards[step] - self.root.predict(contexts[step]))
            self.root = self._watch(self.root, contexts[step], rewards[step], errors)
            self.grow(contexts[step], rewards[step])

    def grow(self, contexts: Matrix, rewards: Floats, below: Node | None = None) -> None:
        """Let the leaves take in rewards, true or predicted, and split those that are ready."""
        top = below or self.root
        for leaf, rows in top.leaves(contexts):
            seen = histogram(contexts[rows], rewards[rows])
            leaf.sums = seen if leaf.sums is None else leaf.sums + seen
            leaf.count += len(rows)
            leaf.total += float(rewards[rows].sum())
            leaf.waiting += len(rows)
            if leaf.waiting >= self.growth.grace_period:
                leaf.waiting = 0
                if sum(not node.children for node in top.walk()) < self.growth.max_leaves:
                    self._try_split(leaf, leaf.sums)

    def _try_split(self, leaf: Node, sums: Floats) -> None:
        split = best_split(sums)
        bound = hoeffding_bound(sums[0, 0].sum(), self.growth.delta)
        if split and (split.runner_up < 1 - bound or bound < self.growth.tie_threshold):
            leaf.feature, leaf.threshold, leaf.sums = split.feature, split.threshold, None
            for count, total in (split.below, split.above):
                self.last_number += 1
                leaf.children.append(Node(self.last_number, count, total))

    def _watch(self, node: Node, contexts: Matrix, rewards: Floats, errors: Floats) -> Node:
        """Look for drift from the top down, and return the node that should stand here."""
        if node.alternate:
            return self._run_trial(node, node.alternate, contexts, rewards, errors)
        if not node.children:
            return node
        statistic = node.detector.observe(errors / self._error_unit(), self.growth.drift_alpha)
        if statistic > self.growth.drift_threshold:
            node.alternate, node.trial, node.detector = Node(node.number), Trial(), PageHinkley()
            return node
        for child, rows in node.branches(contexts, np.arange(len(rewards))):
            standing = self._watch(child, contexts[rows], rewards[rows], errors[rows])
            node.children[node.children.index(child)] = standing
        return node

    def _run_trial(
        self, node: Node, alternate: Node, contexts: Matrix, rewards: Floats, errors: Floats
    ) -> Node:
        if alternate.count:
            node.trial.observe(errors, rewards - alternate.predict(contexts))
        if node.trial.won:
            return alternate
        if node.trial.expired:
            node.alternate = None
        else:
            self.grow(contexts, rewards, below=alternate)
        return node

    def _error_unit(self) -> float:
        """Three standard deviations of the reward, so that the alarm level suits any currency."""
        count, total, squares = self.moments
        return 3 * math.sqrt(max(squares / count - (total / count) ** 2, 0)) or 1.0

    def to_data(self) -> dict[str, Any]:
        return {"root": self.root.to_data(), "last": self.last_number, "moments": self.moments}

    @classmethod
    def from_data(cls, growth: Growth, data: dict[str, Any]) -> Self:
        return cls(growth, Node.from_data(data["root"]), data["last"], data["moments"])

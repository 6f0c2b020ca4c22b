"""Boosted trees: the sum of many small corrections."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat
from scipy.special import expit, logit

from strategies.arrays import Floats, Mask, Matrix
from strategies.learners.base import Learner, balance
from strategies.learners.calibration import held_out_margins, platt
from strategies.learners.fitted import Fitted
from strategies.learners.forests import Depth, LeafSize, Share, TreeCount
from strategies.learners.growing import Grower
from strategies.learners.trees import Trees


@dataclass(frozen=True, eq=False)
class Boosted(Fitted, kind="boosted"):
    trees: Trees
    intercept: float

    def predict(self, x: Matrix) -> Floats:
        return expit(self.intercept + self.trees.total(x))

    def contributions(self, x: Matrix) -> Floats:
        return self.trees.credit(x)


class GradientBoosting(Learner, kind="gradient-boosting"):
    """Friedman, Greedy Function Approximation: trees fit residuals, leaves take a Newton step."""

    trees: TreeCount = 100
    depth: Depth = 3
    learning_rate: Share = 0.1
    min_leaf: LeafSize = 1

    def learn(self, x: Matrix, y: Floats, weights: Floats, rng: np.random.Generator) -> Fitted:
        grower = Grower(x, self.depth, self.min_leaf, tries=x.shape[1])
        everything = np.arange(len(x), dtype=np.uint32)[np.newaxis]
        intercept = float(logit(np.average(y, weights=weights)))
        margin, parts = np.full(len(x), intercept), []
        for _ in range(self.trees):
            p = expit(margin)
            tree, weight, depth = grower.grow(y - p, weights, everything, rng)
            leaf = tree.leaves(x)[0]
            curvature = np.bincount(leaf, weights * p * (1 - p), minlength=len(weight))
            value = self.learning_rate * tree.value * weight / np.maximum(curvature, 1e-12)
            # Contributions need each split to hold the mean of the leaves below it.
            inner = np.flatnonzero(tree.left != np.arange(len(weight)))
            for level in reversed(range(depth.max())):
                nodes = inner[depth[inner] == level]
                children = tree.left[nodes] + np.array([[0], [1]])
                value[nodes] = (value * weight)[children].sum(axis=0) / weight[nodes]
            margin += value[leaf]
            parts.append(replace(tree, value=value))
        return Boosted(Trees.concat(parts), intercept)


@dataclass(frozen=True, eq=False)
class Booster(Fitted, kind="lightgbm"):
    """LightGBM's text. Our kernels score it, which is quicker and starts no OpenMP threads."""

    text: str
    logistic: bool
    slope: float = 1.0
    intercept: float = 0.0

    def margins(self, x: Matrix) -> Floats:
        return self.slope * self._trees.total(x) + self.intercept

    def predict(self, x: Matrix) -> Floats:
        return expit(self.margins(x)) if self.logistic else self.margins(x)

    def contributions(self, x: Matrix) -> Floats:
        if not len(x):
            return np.zeros(x.shape)
        return self.slope * self._native.predict(x, pred_contrib=True, num_threads=1)[:, :-1]

    @cached_property
    def _native(self) -> Any:
        import lightgbm

        return lightgbm.Booster(model_str=self.text)

    @cached_property
    def _trees(self) -> Trees:
        return _read_trees(self.text)


class LightGBM(Learner, kind="lightgbm"):
    """LightGBM, with class weights and optional calibration as in Shahin et al."""

    trees: TreeCount = 100
    leaves: Annotated[int, Field(ge=2, le=4_096)] = 31
    depth: Depth = 0
    learning_rate: Share = 0.1
    min_leaf: LeafSize = 20
    l2: NonNegativeFloat = 0.0
    #: The shares of the columns and of the rows that each tree sees.
    features: Share = 1.0
    subsample: Share = 1.0
    #: The most thresholds that are tried on a column. Fewer are quicker.
    bins: Annotated[int, Field(ge=3, le=4_096)] = 255
    #: Weigh the classes equally.
    balanced: bool = True
    #: Undo the class weights' distortion by Platt's scaling, fitted on held-out folds.
    calibrate: bool = False
    objective: Literal["binary", "regression"] = "binary"
    threads: Annotated[int, Field(ge=1, le=256)] = 1

    def learn(self, x: Matrix, y: Floats, weights: Floats, rng: np.random.Generator) -> Fitted:
        def margins(train: Mask, test: Mask) -> Floats:
            return self.boost(x[train], y[train], weights[train], rng).margins(x[test])

        booster = self.boost(x, y, weights, rng)
        held_out = (
            held_out_margins(y, margins, rng) if self.calibrate and booster.logistic else None
        )
        if held_out is None:
            return booster
        slope, intercept = platt(held_out, y, weights)
        return replace(booster, slope=slope, intercept=intercept)

    def boost(
        self,
        x: Matrix,
        y: Floats,
        weights: Floats,
        rng: np.random.Generator,
        start: Floats | None = None,
    ) -> Booster:
        """Fit trees that correct the margins `start`, which the caller adds back when scoring."""
        import lightgbm

        logistic = self.objective == "binary"
        settings = {
            "objective": self.objective,
            "num_leaves": self.leaves,
            "max_depth": self.depth,
            "learning_rate": self.learning_rate,
            # The first labels are fewer than two leaves would need, and must teach something.
            "min_data_in_leaf": min(self.min_leaf, max(1, len(x) // 4)),
            "min_data_in_bin": 3 if len(x) >= 100 else 1,
            "lambda_l2": self.l2,
            "feature_fraction": self.features,
            "bagging_fraction": max(self.subsample, min(1.0, 10 / len(x))),
            "bagging_freq": 1,
            "max_bin": self.bins,
            "feature_pre_filter": False,
            "num_threads": self.threads,
            "seed": int(rng.integers(2**31)),
            "deterministic": True,
            "force_col_wise": True,
            "metric": "none",
            "verbosity": -1,
        }
        weights = balance(y, weights) if self.balanced and logistic else weights
        rows = lightgbm.Dataset(x, y, weight=weights, init_score=start, params=settings)
        booster = lightgbm.train(settings, rows, self.trees, keep_training_booster=True)
        return Booster(booster.model_to_string(), logistic)


@lru_cache(maxsize=8)
def _read_trees(text: str) -> Trees:
    """Kept, since a model in a strategy's state comes back as text in every round."""
    header, *trees = (
        dict(line.split("=", 1) for line in section.splitlines() if "=" in line)
        for section in text.partition("\nend of trees")[0].split("\nTree=")
    )
    return Trees.concat([_read_tree(int(header["max_feature_idx"]) + 1, t) for t in trees])


def _read_tree(width: int, tree: dict[str, str]) -> Trees:
    """LightGBM lists splits and leaves apart, and writes a link to leaf k as ~k."""
    leaves = np.array(tree["leaf_value"].split(), np.float64)
    splits = len(leaves) - 1

    def per_node(key: str, dtype: type, at_leaves: int) -> Any:
        return np.append(np.array(tree[key].split(), dtype), np.full(len(leaves), at_leaves))

    def links(key: str) -> Any:
        link = np.array(tree[key].split(), np.intp)
        return np.append(np.where(link < 0, splits + ~link, link), np.full(len(leaves), -1))

    threshold, decision = per_node("threshold", float, 0), per_node("decision_type", int, 0)
    # Bit 3 marks a column that had missing values, and bit 1 sends them left. Elsewhere NaN is 0.
    missing_right = np.where(decision & 8, (decision & 2) == 0, threshold < 0)
    return Trees.from_links(
        width,
        left=links("left_child"),
        right=links("right_child"),
        feature=per_node("split_feature", int, 0),
        threshold=threshold,
        missing_right=missing_right,
        value=np.append(np.zeros(splits), leaves),
    )

"""Policies made of two others. Leite, *Active Learning for Fraud Detection*, section 3.8.2."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from strategies.context import Context, Pick
from strategies.geometry import min_max
from strategies.policies.base import Policy


def shares(context: Context, parts: int) -> list[tuple[int, int]]:
    """Divide the batch evenly, as (part, size). The remainder moves on with each round."""
    sizes = np.bincount((np.arange(context.size) + (context.number - 1) * context.size) % parts)
    return [(part, size) for part, size in enumerate(sizes.tolist()) if size]


def interleave(lists: Sequence[Sequence[Pick]]) -> list[Pick]:
    """Every list's best, then their second best, so that a half-done batch is still mixed."""
    ranked = [(rank, pick) for picks in lists for rank, pick in enumerate(picks)]
    return [pick for _, pick in sorted(ranked, key=lambda entry: entry[0])]


class Combiner(Policy):
    reason: ClassVar[str] = "chosen by two policies together"

    first: Policy
    second: Policy


class Weighted(Combiner, kind="weighted"):
    """f_w = w·first + (1 − w)·second, on scores from 0 to 1. Each w fills a part of the batch."""

    weights: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        (0, 0.25, 0.5, 0.75, 1), min_length=1
    )

    def pick(self, context: Context) -> list[Pick]:
        first, second = min_max(self.first.score(context)), min_max(self.second.score(context))
        parts: list[list[Pick]] = []
        for part, size in shares(context, len(self.weights)):
            w = self.weights[part]
            rest = context.without(interleave(parts)).narrow(size=size)
            f_w = (w * first + (1 - w) * second)[np.searchsorted(context.rows, rest.rows)]
            parts.append(rest.top(f_w, (self.first if w >= 0.5 else self.second).reason))
        return interleave(parts)


class Alternating(Combiner, kind="alternating"):
    """The two policies take turns, each picking half of the batch in its own way."""

    def pick(self, context: Context) -> list[Pick]:
        parts: list[list[Pick]] = []
        for part, size in shares(context, 2):
            rest = context.without(interleave(parts)).narrow(size=size)
            if len(rest.rows):
                parts.append((self.first, self.second)[part].pick(rest))
        return interleave(parts)


class Cascade(Combiner, kind="cascade"):
    """The first policy draws up a shortlist, and the second picks from it (algorithm 6)."""

    #: The shortlist's length, in batches. The thesis takes 100 of 300.
    shortlist: int = Field(3, ge=1)

    def pick(self, context: Context) -> list[Pick]:
        listed = self.first.pick(context.narrow(size=self.shortlist * context.size))
        reasons = {pick.row: pick.reason for pick in listed}
        picks = self.second.pick(context.narrow(np.array(list(reasons)))) if listed else []
        return [replace(pick, reason=f"{reasons[pick.row]}; {pick.reason}") for pick in picks]

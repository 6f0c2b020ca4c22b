from collections import Counter

import numpy as np
import pytest

from strategies.policies.combiners import Alternating, Cascade, Weighted
from tests.strategies.rounds import context_of, pool_of, rows_of

BOTH = {"first": "highest-risk", "second": "uncertainty"}
#: Scaled risks are these numbers, and scaled uncertainties 0, 1, 0.9, 0.4, 0 and 0.6.
RISKS = [0, 0.5, 0.55, 0.8, 1, 0.3]


def test_each_weight_takes_the_best_card_of_its_blend():
    # At w = 0.7 the blends are 0, 0.65, 0.655, 0.68, 0.7 and 0.39, and row 4 is taken.
    picks = Weighted(**BOTH, weights=(1, 0, 0.7)).pick(context_of(pool_of(RISKS), size=3))
    assert rows_of(picks) == [4, 1, 3]
    assert [pick.score for pick in picks] == pytest.approx([1, 1, 0.68])
    assert [pick.reason for pick in picks[:2]] == ["highest risk", "the model is unsure"]


def test_alternating_takes_turns_and_equals_the_weights_0_and_1():
    context = context_of(pool_of(RISKS), size=4)
    assert rows_of(Alternating(**BOTH).pick(context)) == [4, 1, 3, 2]
    assert rows_of(Weighted(**BOTH, weights=(1, 0)).pick(context)) == [4, 1, 3, 2]


def test_batches_of_one_alternate_from_round_to_round():
    context, rows = context_of(pool_of(RISKS)), []
    for context.number in (1, 2, 3):
        rows += rows_of(Alternating(**BOTH).pick(context))
    assert rows == [4, 1, 4]


def test_the_cascade_takes_100_of_the_first_policys_300():
    picks = Cascade(**BOTH).pick(context_of(pool_of(np.linspace(0, 1, 1000)), size=100))
    assert rows_of(picks) == list(range(700, 800))
    assert picks[0].reason == "highest risk; the model is unsure"


@pytest.mark.parametrize("outer", [Weighted, Alternating, Cascade])
@pytest.mark.parametrize("inner", ["weighted", "alternating", "cascade"])
def test_combiners_nest_and_never_pick_a_card_twice(outer, inner):
    pool = pool_of(np.linspace(0, 1, 24), card=list("abcdefgh") * 3)
    nested = {"kind": inner, **BOTH}
    picks = outer.parse({"first": nested, "second": nested}).pick(context_of(pool, size=7))
    assert list(Counter(row % 8 for row in rows_of(picks)).values()) == [1] * 7

from dataclasses import replace

import numpy as np
import pytest

from strategies import InputError, Model, Pick, Policy, load_preset
from strategies.labels import FRAUD, GENUINE, MATURED, UNKNOWN
from strategies.round import fallback_round, run_round
from tests.strategies.rounds import RiskColumn, pool_of, rows_of, strategy_of

ROUND = {"budget": 10, "limit": 3, "seed": 0, "number": 1}
THREE_PHASES = load_preset("odal-uncertainty").replace(features="attributes")
AMOUNTS = np.linspace(0, 1, 12)


class Scripted(Policy, kind="test-scripted"):
    rows: tuple[int, ...]

    def pick(self, context):
        context.state["rounds"] = context.state.get("rounds", 0) + 1
        return [Pick(row, context.state["rounds"], "scripted") for row in self.rows]


class Gaps(Policy, kind="test-gaps"):
    def score(self, context):
        return np.array([np.nan, 5, np.inf, -np.inf, 1])


def labelled(*feedback):
    return pool_of(AMOUNTS, feedback=[*feedback, *[UNKNOWN] * (12 - len(feedback))])


@pytest.mark.parametrize(
    ("feedback", "phase", "until", "reason"),
    [
        ((), "cold", "the first cards are reviewed", "picked at random"),
        ((GENUINE,) * 3, "warm-up", "the first fraud is found", "unlike anything reviewed so far"),
        ((GENUINE, GENUINE, FRAUD), "hot", "", "the model is unsure"),
    ],
)
def test_the_phase_follows_from_the_labels_alone(feedback, phase, until, reason):
    result = run_round(THREE_PHASES, labelled(*feedback), **ROUND)
    assert (result.phase, result.until) == (phase, until)
    assert [pick.reason for pick in result.picks] == [reason] * 3
    assert (result.model is not None) == (result.risk is not None) == (phase == "hot")


def test_a_phase_that_cannot_train_falls_back_and_says_what_it_waits_for():
    result = run_round(THREE_PHASES, labelled(FRAUD, FRAUD), **ROUND)
    assert result.phase == "warm-up"
    assert "enough labels" in result.until


def test_a_strategy_with_no_earlier_phase_starts_at_random():
    result = run_round(strategy_of("highest-risk"), labelled(), **ROUND)
    assert [pick.reason for pick in result.picks] == ["picked at random"] * 3


@pytest.mark.parametrize(
    ("own", "batch", "limit", "size"),
    [
        (None, None, 50, 10),
        (4, None, 50, 4),
        (4, 6, 50, 6),
        (4, 6, 2, 2),
        (4, 40, 50, 12),
        (4, 4, 0, 0),
    ],
)
def test_the_size_is_the_least_of_batch_limit_and_cards(own, batch, limit, size):
    settings = {**ROUND, "batch": batch, "limit": limit}
    assert len(run_round(strategy_of("random", batch=own), labelled(), **settings).picks) == size


def test_a_round_with_no_candidates_still_trains():
    pool = pool_of([1.0, 2.0], feedback=[GENUINE, FRAUD])
    result = run_round(THREE_PHASES, pool, **ROUND)
    assert (result.picks, result.model.summary["frauds"]) == ((), 1)


def test_a_given_model_ranks_instead_of_a_new_one():
    result = run_round(strategy_of(), labelled(GENUINE, FRAUD), **ROUND, model=RiskColumn())
    assert rows_of(result.picks) == [11, 10, 9]


def test_a_policy_cannot_pick_a_card_twice_or_leave_the_batch_short():
    pool = pool_of([0.1, 0.2, 0.3, 0.4], card=list("aabc"))
    result = run_round(strategy_of(Scripted(rows=(0, 1))), pool, **ROUND, model=RiskColumn())
    assert rows_of(result.picks) == [0, 3, 2]


def test_a_policy_cannot_pick_outside_the_candidates():
    with pytest.raises(InputError, match="test-scripted"):
        run_round(strategy_of(Scripted(rows=(0,))), labelled(GENUINE), **ROUND)


def test_scores_that_are_not_finite_keep_their_order():
    result = run_round(strategy_of(Gaps()), pool_of(AMOUNTS[:5]), **ROUND)
    assert rows_of(result.picks) == [2, 1, 4]
    with pytest.raises(InputError, match="one score for each"):
        run_round(strategy_of(Gaps()), labelled(), **ROUND)


def test_state_reaches_the_next_round_of_the_same_strategy_only():
    strategy = strategy_of(Scripted(rows=(0,)))
    state = run_round(strategy, labelled(), **ROUND).state
    assert (
        run_round(strategy.replace(batch=2), labelled(), **ROUND, state=state).picks[0].score == 2
    )
    other = strategy.replace(learner="naive-bayes")
    assert run_round(other, labelled(), **ROUND, state=state).picks[0].score == 1


def test_the_fallback_ranks_by_the_last_good_model_and_keeps_the_state():
    result = fallback_round(THREE_PHASES, labelled(), **ROUND, state=b"kept", model=RiskColumn())
    assert (rows_of(result.picks), result.state) == ([11, 10, 9], b"kept")
    blind = fallback_round(THREE_PHASES, labelled(), **ROUND)
    assert (blind.phase, len(blind.picks), blind.risk) == ("cold", 3, None)


def test_a_stored_aggregate_gives_the_same_risks_and_facts():
    pool = pool_of(
        [1.0, 2, 900, 1, 2, 800, 3, 850],
        day=[0, 0, 0, 9, 9, 9, 9, 9],
        delayed=[MATURED, MATURED, FRAUD, *[UNKNOWN] * 5],
        feedback=[*[UNKNOWN] * 3, GENUINE, GENUINE, FRAUD, UNKNOWN, UNKNOWN],
        delay=7,
    )
    model = run_round(strategy_of(training="aggregate"), pool, **ROUND).model
    restored, rows = Model.from_bytes(model.to_bytes()), pool.candidates
    assert restored.summary == model.summary
    assert (restored.summary["labels"], restored.summary["frauds"]) == (6, 2)
    assert list(restored.risk(pool, rows)) == list(model.risk(pool, rows))
    assert restored.explain(pool, rows) == model.explain(pool, rows)
    assert "850" in restored.explain(pool, rows)[1][0]
    assert len(restored.risk(replace(pool, candidates=rows[:0]), rows[:0])) == 0

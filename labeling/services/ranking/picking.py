"""Asking the science for a round's cards, and turning its picks into alerts."""

from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
from django.db.models import Max

from labeling.models import Alert, Round, StoredModel
from labeling.models.rounds import Pacing
from labeling.services.desk import budget, candidates, cases, instant, schedule
from labeling.services.ranking import checkups, missed_fraud, pools, stored_models
from labeling.services.ranking.scoring import Assessed
from labeling.services.setup import workspaces
from strategies import audit, days, live
from strategies import round as science
from strategies.arrays import Keys, Mask
from strategies.model import Model
from strategies.pool import Pool

#: The audit's cards all have one priority, or the harmless ones would lapse and bias its estimate.
_AUDIT_PRIORITY = 0.5


@dataclass(frozen=True)
class Means:
    """What a round has to work with, besides its pool."""

    #: Used instead of training a model.
    model: StoredModel | None = None
    #: The model that has scored a live desk's arrivals since its last round.
    previous: StoredModel | None = None
    state: bytes = b""
    #: It stands in for a round that failed, and does not train.
    is_fallback: bool = False


def pick(record: Round, means: Means) -> bytes:
    """Fill in the record and open its alerts. Returns the strategy's state."""
    workspace = record.workspace
    strategy = workspaces.strategy_of(workspace)
    if workspace.is_live:
        record.last_transaction = workspace.days.aggregate(newest=Max("last_id"))["newest"]
        record.late_from = candidates.first_late_day(workspace, record.clock)
    reviewable = candidates.reviewable(workspace, record.day, record.clock)
    whole = pools.build(
        workspace, strategy, today=record.day, clock=record.clock, reviewable=reviewable
    )
    open_cards = np.array(list(candidates.open_cards(workspace)), np.int64)
    is_free = ~np.isin(whole.transactions.card[whole.candidates], open_cards)
    free = replace(whole, candidates=whole.candidates[is_free])
    left = budget.cards_left(workspace, record.clock)
    turn = missed_fraud.next_turn(workspace, record.day, left, record.clock)
    paced = _live_round(record, whole, turn, means, open_cards) if workspace.is_live else None
    if paced and not turn.is_audit:
        pool, result, priorities = whole, paced.round, paced.priorities
    else:
        pool = audit.frame(free) if turn.is_audit else free
        result = _batch_round(record, pool, turn, means, paced)
        priorities = (_AUDIT_PRIORITY if paced else 0,) * len(result.picks)

    record.checkup = checkups.take(record, strategy, pool, result)
    if result.model is not None:
        record.model = means.model or stored_models.store(workspace, result.model, record.day)
    calibration = stored_models.calibration(workspace) if means.is_fallback else result.calibration
    record.calibration = asdict(calibration)
    drafts = _drafts(record, pool, result)
    for draft, priority in zip(drafts, priorities, strict=True):
        draft.priority = priority
        draft.audit_probability = draft.score if turn.is_audit else None
    if paced:
        _catch_up(record, whole, paced, [*open_cards.tolist(), *reviewable.blocked])
        Pacing(workspace=workspace, round=record, data=paced.pace.to_bytes()).save()
    record.phase, record.until = result.phase, result.until
    record.candidates = len(pool.candidates if turn.is_audit else free.candidates)
    record.size = len(cases.open_alerts(workspace, drafts, record.clock))
    return result.state


def _batch_round(
    record: Round, pool: Pool, turn: missed_fraud.Turn, means: Means, paced: live.LiveRound | None
) -> science.Round:
    """A replay's round, or an audit's. A live desk's audit follows a round that has trained."""
    workspace = record.workspace
    seeds = {"seed": workspace.seed, "number": record.number}
    rank = partial(
        science.fallback_round if means.is_fallback else science.run_round,
        workspaces.strategy_of(workspace),
        pool,
        budget=workspace.budget,
        batch=workspace.batch,
        model=paced.round.model if paced else _load(means.model),
        state=paced.round.state if paced else means.state,
        **seeds,
    )
    if turn.is_audit:
        return audit.audit_round(rank, pool, size=turn.cards, **seeds)
    return rank(limit=turn.cards)


def _live_round(
    record: Round, pool: Pool, turn: missed_fraud.Turn, means: Means, open_cards: Keys
) -> live.LiveRound:
    workspace = record.workspace
    last = schedule.paced(workspace)
    return live.live_round(
        workspaces.strategy_of(workspace),
        replace(pool, referred=candidates.referred(workspace, record.day)),
        hours=workspace.calendar,
        budget=budget.for_strategy(workspace),
        left=0 if turn.is_audit else budget.left_for_strategy(workspace, record.day),
        seed=workspace.seed,
        number=record.number,
        open_cards=open_cards,
        pace=last.pace if last else None,
        previous=_load(means.previous),
        round_minutes=workspace.round_minutes,
        instant=workspace.raises_at_once,
        batch=workspace.batch,
        state=means.state,
        model=_load(means.model),
        fallback=means.is_fallback,
    )


def _load(stored: StoredModel | None) -> Model | None:
    return stored_models.load(stored) if stored else None


def _catch_up(record: Round, pool: Pool, paced: live.LiveRound, cards: list[int]) -> None:
    """Do for a large file's rows, and for those dated ahead, what a post does for its own.

    The `cards` are those that are blocked or have an open alert.
    """
    workspace, table, result = record.workspace, pool.transactions, paced.round
    is_new: Mask = np.ones(len(table), bool)
    if seen := candidates.last_seen(workspace):
        is_new = (table.id > seen.transaction) | (table.time > days.to_time(seen.clock))
    workspace.imports.filter(awaits_round=True).update(awaits_round=False)
    scored = None
    if result.model and record.model and result.risk is not None:
        risk = record.calibrated.chance(result.risk)
        scored = Assessed(
            result.model, record.model.pk, pool, pool.candidates, risk, paced.priority
        )
        scored.only(is_new[pool.candidates]).keep()
    rows = np.flatnonzero(is_new)
    ids = table.id[rows[np.isin(table.card[rows], cards)]].tolist()
    instant.offer(workspace, ids, scored.explain if scored else None, by_threshold=False)


def _drafts(record: Round, pool: Pool, result: science.Round) -> list[Alert]:
    transactions = pool.transactions
    tops = np.array([pick.row for pick in result.picks], np.intp)
    facts = result.model.explain(pool, tops) if result.model and len(tops) else [[]] * len(tops)
    picked = np.flatnonzero(np.isin(transactions.card[pool.candidates], transactions.card[tops]))
    picked_cards = transactions.card[pool.candidates[picked]]
    alerts = []
    for rank, pick in enumerate(result.picks, start=1):
        own = picked[picked_cards == transactions.card[pick.row]]
        risks = [] if result.risk is None else record.calibrated.chance(result.risk[own]).tolist()
        alerts.append(
            Alert(
                origin=Alert.Origin.ROUND,
                round=record,
                rank=rank,
                card_id=int(transactions.card[pick.row]),
                transaction_id=int(transactions.id[pick.row]),
                under_review=transactions.id[pool.candidates[own]].tolist(),
                risks=risks,
                risk=max(risks, default=None),
                score=pick.score,
                reason=pick.reason,
                facts=facts[rank - 1],
            )
        )
    return alerts

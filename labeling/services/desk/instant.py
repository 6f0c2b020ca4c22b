"""What a payment does to a live desk on arrival: it joins its card's alert, or it may open one."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import DateTimeField, Exists, F, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from labeling.models import Alert, Label, Score, Transaction, Workspace
from labeling.services import locks, prepared
from labeling.services.desk import blocking, budget, candidates, cases, schedule
from labeling.services.store.recent import Recent
from strategies import days, live

AFTER_FRAUD_REASON = "a payment was approved after this card’s fraud was confirmed"
#: Senders cut their times to the second.
_ROUNDING = timedelta(seconds=1)

#: Gives the facts behind some payments' risks, by their ids.
Explain = Callable[[Sequence[int]], Mapping[int, list[str]]]


class _Payment(NamedTuple):
    id: int
    card: int
    time: datetime
    is_approved_sale: bool
    risk: float | None
    priority: float | None


class _Thresholds(NamedTuple):
    #: The round that set the pace.
    round_id: int | None
    #: The least priority that raises an alert, once so many more have been raised.
    after: Callable[[int], float]


_NONE = _Thresholds(None, lambda _: math.inf)


def worth_offering(
    workspace: Workspace,
    recent: Recent,
    priority: Mapping[int, float],
    paced: schedule.Paced | None,
) -> list[int]:
    """Of the wanted payments, those of cards with an open alert, a fraud or an urgent payment.

    Most change nothing, and never hold the lock on alerts while Python runs. It is taken all the
    same, since whoever is opening an alert for one of these cards may not have seen them.
    """
    ids, cards = recent.id[recent.wanted].tolist(), recent.card[recent.wanted].tolist()
    lock = locks.statement(locks.Lock.ALERTS, workspace.pk)
    given = {"cards": prepared.array(cards), "ids": prepared.array(recent.id)}
    of_note = {card for (card,) in _open_or_defrauded(workspace).rows(lock, **given)}
    highest = max(priority.values(), default=0)
    least = _thresholds(workspace, paced, workspace.clock, highest).after(0)
    of_note |= {card for pk, card in zip(ids, cards, strict=True) if priority.get(pk, 0) >= least}
    is_sure = recent.is_whole
    return [pk for pk, card in zip(ids, cards, strict=True) if card in of_note or not is_sure]


@prepared.query
def _open_or_defrauded(workspace: Workspace) -> QuerySet[Alert, tuple[int]]:
    alerts = workspace.alerts.raised().open().filter(prepared.among("card", "cards"))
    frauds = Label.objects.filter(prepared.among("transaction", "ids"), fraud=True)
    card = Transaction.objects.filter(pk=OuterRef("transaction")).values("card")
    return alerts.values_list("card").union(frauds.values_list(Subquery(card)), all=True)


@transaction.atomic(savepoint=False)
def offer(
    workspace: Workspace,
    ids: Collection[int],
    explain: Explain | None,
    *,
    by_threshold: bool = True,
) -> list[Alert]:
    """Act on stored payments and their scores, and return the alerts that they opened.

    Offering a payment again changes nothing that was done with it.
    """
    if not (workspace.is_live and ids):
        return []
    cases.hold(workspace)
    clock = workspace.clock
    by_card = _by_card(workspace, ids, clock)
    joining = {}
    for alert in _open_alerts(workspace).objects(cards=prepared.array(by_card)):
        covered = set(alert.under_review)
        if new := [each for each in by_card.pop(alert.card_id) if each.id not in covered]:
            joining[alert] = new
    drafts = _after_fraud(workspace, by_card, clock, set(ids))
    paced = schedule.paced(workspace) if joining or by_card else None
    if by_threshold:
        drafts += _urgent(workspace, paced, by_card, clock)
    ordinary = paced.pace.ordinary if paced else math.inf
    told = [new[0].id for alert, new in joining.items() if _needs_facts(alert, new[0], ordinary)]
    tops = [*told, *(each.transaction_id for each in drafts)]
    facts = explain(tops) if explain and tops else {}
    for alert, new in joining.items():
        risks, top = {each.id: each.risk for each in new}, new[0]
        own = {top.id: facts.get(top.id, [])} if top.id in told else None
        cases.join(alert, risks, priority=top.priority or 0, facts=own)
    for draft in drafts:
        draft.facts = facts.get(draft.transaction_id, [])
    return cases.open_alerts(workspace, drafts, clock)


@prepared.query
def _open_alerts(workspace: Workspace) -> QuerySet[Alert]:
    alerts = workspace.alerts.raised().open().filter(prepared.among("card", "cards"))
    return alerts.order_by("id").select_for_update(no_key=True)


def _needs_facts(alert: Alert, payment: _Payment, ordinary: float) -> bool:
    """Only if it could become the alert's top, or raise an alert of its own if it goes unseen."""
    risks = dict(zip(alert.under_review, alert.risks, strict=False))
    explained = [alert.transaction_id, *map(int, alert.explained)]
    lowest = min(risks.get(pk) or 0 for pk in explained)
    return (payment.risk or 0) >= lowest or (payment.priority or 0) > ordinary


def _by_card(
    workspace: Workspace, ids: Collection[int], clock: datetime
) -> dict[int, list[_Payment]]:
    """The payments that still await a word, with the most urgent card and payment first."""
    by_card: dict[int, list[_Payment]] = defaultdict(list)
    for payment in map(
        _Payment._make, _by_urgency(workspace).rows(ids=prepared.array(ids), clock=clock)
    ):
        by_card[payment.card].append(payment)
    return by_card


@prepared.query
def _by_urgency(workspace: Workspace) -> QuerySet[Transaction, tuple[Any, ...]]:
    clock, score = prepared.blank("clock", DateTimeField), Score.objects.filter(pk=OuterRef("pk"))
    is_ruled_out = Exists(candidates.ruled_out(workspace).filter(transaction=OuterRef("pk")))
    rows = Transaction.objects.filter(
        candidates.unlabelled(),
        prepared.among("pk", "ids"),
        time__range=(clock - candidates.LATEST, clock + cases.SKEW),
    ).annotate(
        is_approved_sale=Q(status=Transaction.Status.APPROVED, amount__gte=0),
        risk=Subquery(score.values("risk")),
        priority=Subquery(score.filter(~is_ruled_out).values("priority")),
    )
    by_urgency = rows.order_by(F("priority").desc(nulls_last=True), "time", "id")
    return by_urgency.values_list(*_Payment._fields)


def _after_fraud(
    workspace: Workspace, by_card: dict[int, list[_Payment]], clock: datetime, arrived: set[int]
) -> list[Alert]:
    """Takes the blocked cards out of `by_card`. Each confirmation of fraud earns one alert.

    A fraud that has only just `arrived`, in a history, was never this desk's to block.
    """
    blocked, drafts = {}, {}
    for fraud, card, known_at, is_confirmed, was_warned in blocking.frauds_on(
        workspace, by_card, clock
    ):
        blocked[card] = payments = by_card[card]
        later = [p for p in payments if p.is_approved_sale and p.time >= known_at - _ROUNDING]
        if later and is_confirmed and not was_warned and fraud not in arrived:
            drafts[card] = _draft(later, Alert.Origin.AFTER_FRAUD, AFTER_FRAUD_REASON, priority=1)
    for card in blocked:
        del by_card[card]
    return list(drafts.values())


def _urgent(
    workspace: Workspace,
    paced: schedule.Paced | None,
    by_card: dict[int, list[_Payment]],
    clock: datetime,
) -> list[Alert]:
    """Each alert that is raised lifts the threshold for the next."""
    drafts: list[Alert] = []
    highest = max((payments[0].priority or 0 for payments in by_card.values()), default=0)
    thresholds = _thresholds(workspace, paced, clock, highest)
    for payments in by_card.values():
        if (priority := payments[0].priority) is None or priority < thresholds.after(len(drafts)):
            break
        drafts.append(_draft(payments, Alert.Origin.INSTANT, live.INSTANT_REASON, priority))
        drafts[-1].round_id = thresholds.round_id
    return drafts


def _thresholds(
    workspace: Workspace, paced: schedule.Paced | None, clock: datetime, highest: float
) -> _Thresholds:
    """The budget is not counted where even the `highest` priority is an ordinary one."""
    if not (paced and workspace.raises_at_once) or highest <= paced.pace.ordinary:
        return _NONE
    now, hours = days.to_time(clock), workspace.calendar
    left = budget.left_for_strategy(workspace, timezone.localdate(clock, workspace.zone))
    return _Thresholds(
        paced.round_id, lambda raised: live.threshold(paced.pace, now, left - raised, hours)
    )


def _draft(payments: Sequence[_Payment], origin: str, reason: str, priority: float) -> Alert:
    return Alert(
        origin=origin,
        card_id=payments[0].card,
        transaction_id=payments[0].id,
        under_review=[each.id for each in payments],
        risks=[each.risk for each in payments],
        reason=reason,
        score=priority,
        priority=priority,
    )

"""An alert is a card's open case: opening one, and the payments that join and leave it."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime, timedelta

from django.db.models import DateTimeField, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from labeling.models import Alert, Event, Score, Transaction, Workspace
from labeling.services import locks, prepared
from labeling.services.desk import budget, candidates
from labeling.services.events import announce
from strategies import days, live

#: A payment may be dated this far ahead of the clock, since the sender's clock is not ours.
SKEW = timedelta(minutes=5)

_SAVE = prepared.Statement("""
    UPDATE labeling_alert
    SET under_review = %(under_review)s, risks = %(risks)s, risk = %(risk)s, joined = %(joined)s,
        transaction_id = %(top)s, facts = %(facts)s, explained = %(explained)s,
        priority = %(priority)s, turn = %(turn)s
    WHERE id = %(id)s
""")


def hold(workspace: Workspace) -> None:
    """Payments reach a live desk at any moment, so whoever changes its alerts takes this first."""
    if workspace.is_live:
        locks.acquire(locks.Lock.ALERTS, workspace.pk)


def open_alerts(workspace: Workspace, drafts: Sequence[Alert], clock: datetime) -> list[Alert]:
    """Store alerts of any origin, best first, and return those that were opened.

    A draft has its origin, card, transaction, reason, score and priority, and may have a round,
    facts, `under_review` and `risks`. It is dropped if its card has an open alert. One of the
    model's is also dropped once the budget is spent, or if its payment has been labelled meanwhile.
    On a live desk an alert covers all of its card's waiting payments.
    """
    if not drafts:
        return []
    locks.acquire(locks.Lock.ALERTS, workspace.pk)
    day, cards = timezone.localdate(clock, workspace.zone), [draft.card_id for draft in drafts]
    taken = set(open_on(workspace, cards))
    used = budget.spent(workspace, day)
    left, opened = workspace.budget - used.own - used.audit, []
    for draft in drafts:
        draft.under_review = draft.under_review or [draft.transaction_id]
    waiting = _waiting(drafts, clock) if workspace.is_live else None
    for alert in drafts:
        is_budgeted = alert.origin in Alert.BUDGETED
        is_stale = waiting is not None and alert.transaction_id not in waiting[alert.card_id]
        if alert.card_id in taken or (is_budgeted and (left <= 0 or is_stale)):
            continue
        taken.add(alert.card_id)
        left -= is_budgeted
        alert.workspace, alert.day, alert.raised_at = workspace, day, clock
        alert.last_day = last_day(workspace, day) if workspace.is_live else day
        if waiting is not None:
            own, risks = _risks(alert), waiting[alert.card_id]
            fresher = {pk: risk for pk, risk in own.items() if pk in risks and risk is not None}
            _cover(alert, risks | fresher if is_budgeted else _in_order(own | risks | fresher))
            alert.turn = turn_of(alert.priority, clock)
        opened.append(alert)
    announce.alerts(Event.Type.ALERT_OPENED, Alert.objects.bulk_create(opened))
    return opened


def open_on(workspace: Workspace, cards: Collection[int]) -> dict[int, int]:
    """By card, the id of its open alert."""
    return dict(_open_on(workspace).rows(cards=prepared.array(cards)))


@prepared.query
def _open_on(workspace: Workspace) -> QuerySet[Alert, tuple[int, int]]:
    alerts = workspace.alerts.raised().open().filter(prepared.among("card", "cards"))
    return alerts.values_list("card", "pk")


def join(
    alert: Alert,
    risks: Mapping[int, float | None],
    *,
    priority: float = 0,
    facts: Mapping[int, list[str]] | None = None,
) -> None:
    """Add payments to a locked, open alert. The riskiest that has `facts` may become its top."""
    covered = set(alert.under_review)
    new = {pk: risk for pk, risk in risks.items() if pk not in covered}
    if not new:
        return
    explained = {alert.transaction_id: alert.facts, **(facts or {})}
    alert.explained = {str(pk): said for pk, said in explained.items()} | alert.explained
    alert.joined = [*alert.joined, *new]
    _cover(alert, _in_order(_risks(alert) | new))
    if priority > alert.priority and alert.turn:
        alert.turn -= _head_start(priority - alert.priority)
        alert.priority = priority
    _focus(alert)


def hurry(alert: Alert) -> None:
    """Put a locked, open alert at the head of the queue, as a person has asked."""
    first = turn_of(1, alert.workspace.clock)
    alert.priority, alert.turn = 1, min(alert.turn or first, first)
    alert.save(update_fields=["priority", "turn"])


def leave_out(alert: Alert, unseen: Collection[int]) -> None:
    """Take payments that its reviewer never saw out of a locked alert."""
    alert.joined = [pk for pk in alert.joined if pk not in unseen]
    _cover(alert, {pk: risk for pk, risk in _risks(alert).items() if pk not in unseen})
    _focus(alert)


def take_in(alert: Alert, later: Alert | None) -> None:
    """Give an alert that is open again its card's newer payments, and those of a `later` alert."""
    if later:
        facts = {later.transaction_id: later.facts}
        join(alert, _risks(later), priority=later.priority, facts=facts)
    if alert.workspace.is_live:
        join(alert, _waiting([alert], alert.workspace.clock)[alert.card_id])


def turn_of(priority: float, waiting_since: datetime) -> datetime:
    """The queue's order as a time, which ageing never changes: the earliest is first."""
    return waiting_since - _head_start(priority)


def last_day(workspace: Workspace, today: date) -> date:
    """The next day on which the desk opens."""
    tomorrow = today + timedelta(days=1)
    if not workspace.is_live:
        return tomorrow
    opens = next_opening(workspace, workspace.start_of(tomorrow))
    return timezone.localdate(opens, workspace.zone)


def next_opening(workspace: Workspace, moment: datetime) -> datetime:
    now = days.to_time(moment)
    return days.to_datetime(workspace.calendar.next_opening(now) or now)


def carry_over(workspace: Workspace, today: date) -> None:
    """Leftovers start the day level with the new cards, or the night alone would put them first."""
    hold(workspace)
    leftovers = list(workspace.alerts.open().filter(day__lt=today, turn__isnull=False))
    opens = next_opening(workspace, workspace.start_of(today))
    for alert in leftovers:
        alert.turn = turn_of(alert.priority, opens)
    Alert.objects.bulk_update(leftovers, ["turn"], batch_size=1_000)


def _head_start(priority: float) -> timedelta:
    return timedelta(hours=priority / live.AGEING)


def _risks(alert: Alert) -> dict[int, float | None]:
    return dict.fromkeys(alert.under_review) | dict(
        zip(alert.under_review, alert.risks, strict=False)
    )


def _waiting(alerts: Sequence[Alert], clock: datetime) -> dict[int, dict[int, float | None]]:
    """By card, its unlabelled payments that a review covers, in order and with their risks."""
    cards = prepared.array([alert.card_id for alert in alerts])
    named = prepared.array([pk for alert in alerts for pk in alert.under_review])
    waiting: dict[int, dict[int, float | None]] = defaultdict(dict)
    for card, pk, risk in _waiting_on().rows(cards=cards, named=named, clock=clock):
        waiting[card][pk] = risk
    return waiting


@prepared.query
def _waiting_on() -> QuerySet[Transaction, tuple[int, int, float | None]]:
    clock = prepared.blank("clock", DateTimeField)
    recent = Q(time__gt=clock - timedelta(microseconds=live.REVIEW_SPAN))
    rows = Transaction.objects.filter(
        candidates.unlabelled(),
        recent | Q(prepared.among("pk", "named")),
        prepared.among("card", "cards"),
        time__lte=clock + SKEW,
    ).annotate(risk=Subquery(Score.objects.filter(pk=OuterRef("pk")).values("risk")))
    return rows.order_by("time", "id").values_list("card", "pk", "risk")


def _in_order(risks: Mapping[int, float | None]) -> dict[int, float | None]:
    return {pk: risks[pk] for (pk,) in _by_time().rows(ids=prepared.array(risks))}


@prepared.query
def _by_time() -> QuerySet[Transaction, tuple[int]]:
    named = Transaction.objects.filter(prepared.among("pk", "ids"))
    return named.order_by("time", "id").values_list("pk")


def _cover(alert: Alert, risks: Mapping[int, float | None]) -> None:
    alert.under_review = list(risks)
    alert.risk = max((risk for risk in risks.values() if risk is not None), default=None)
    alert.risks = [] if alert.risk is None else list(risks.values())


def _focus(alert: Alert) -> None:
    """Save the case, with the riskiest payment whose facts are known as its top.

    The payment that a rule or a person named stays the top.
    """
    risks, is_named = _risks(alert), alert.origin in (Alert.Origin.RULE, Alert.Origin.MANUAL)
    if not is_named and (known := [pk for pk in risks if str(pk) in alert.explained]):
        alert.transaction_id = max(known, key=lambda pk: risks[pk] or 0)
        alert.facts = alert.explained[str(alert.transaction_id)]
    _SAVE.rows(
        id=alert.pk,
        under_review=prepared.array(alert.under_review),
        risks=prepared.array(alert.risks),
        risk=alert.risk,
        joined=prepared.array(alert.joined),
        top=alert.transaction_id,
        facts=json.dumps(alert.facts),
        explained=json.dumps(alert.explained),
        priority=alert.priority,
        turn=alert.turn,
    )

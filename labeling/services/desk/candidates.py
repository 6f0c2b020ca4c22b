"""Which transactions may raise an alert. `strategies.live.eligibility` is the simulator's twin."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from labeling.models import Alert, Card, Label, RuleHit, Transaction, Workspace
from labeling.models.alerts import AlertQuerySet
from labeling.models.among import Among
from labeling.models.labels import LabelQuerySet
from strategies import days, live

#: A payment that arrives later than this is history.
LATEST = timedelta(days=7)


@dataclass(frozen=True)
class Reviewable:
    """The transactions from `since` on, but for the `blocked` cards' and the ids `kept_out`.

    On a live desk that leaves in the cards with an open alert, which their new payments join.
    """

    since: datetime
    blocked: QuerySet[Any, int]
    kept_out: QuerySet[Transaction, int]


@dataclass(frozen=True)
class Seen:
    """Rounds have seen every transaction up to this id that is dated up to this clock."""

    transaction: int
    clock: datetime


def reviewable(workspace: Workspace, today: date, clock: datetime) -> Reviewable:
    """The recent and unlabelled transactions of the cards that are not blocked."""
    blocked: QuerySet[Any, int]
    if workspace.is_live:
        since = _live_since(workspace, clock)
        blocked = fresh_frauds(workspace, clock).values_list("transaction__card", flat=True)
    else:
        since = workspace.start_of(today)
        blocked = blocking_alerts(workspace, today).values_list("card", flat=True)
    labelled = workspace.labels.filter(happened_at__gte=since, known_at__lte=clock)
    recent = Transaction.objects.filter(time__gte=since).values_list("id", flat=True)
    erased = recent.filter(card__in=workspace.cards.filter(mask=Card.ERASED))
    kept_out = erased.union(
        labelled.values("transaction"),
        ruled_out(workspace)
        .filter(day__gte=since.date() - timedelta(days=1))
        .values("transaction"),
        all=True,
    )
    return Reviewable(since, blocked, kept_out)


def unlabelled() -> Q:
    """The condition that nobody has said anything of a transaction."""
    return Q(~Exists(Label.objects.filter(transaction=OuterRef("pk"))))


def ruled_out(workspace: Workspace) -> QuerySet[RuleHit]:
    """The hits of the rules that keep payments out of the queue, until those are retired."""
    return RuleHit.objects.filter(
        rule__workspace=workspace, rule__retired_at=None, effect=RuleHit.Effect.KEPT_OUT
    )


def referred(workspace: Workspace, today: date) -> list[int]:
    """The payments of the recent, answered alerts that the model did not raise."""
    recent = workspace.alerts.raised().filter(day__gte=today - 2 * LATEST, verdict__isnull=False)
    others = recent.exclude(origin__in=Alert.BUDGETED).values_list("under_review", flat=True)
    return [pk for ids in others for pk in ids]


def has_candidates(workspace: Workspace) -> bool:
    today, clock = workspace.today, workspace.clock
    if today is None:
        return False
    rows = reviewable(workspace, today, clock)
    recent = workspace.transactions.filter(time__range=(rows.since, clock))
    taken = rows.blocked.union(open_cards(workspace), all=True)
    free = recent.exclude(pk__in=rows.kept_out).exclude(card__in=taken)
    # Asked only whether one exists, Postgres may scan the whole table in the hope of an early hit.
    return free.order_by("-time").values("id").first() is not None


def open_cards(workspace: Workspace) -> QuerySet[Alert, int]:
    return workspace.alerts.raised().open().values_list("card", flat=True)


def blocking_alerts(workspace: Workspace, today: date) -> AlertQuerySet:
    """In a replay, the alerts that keep their cards from raising another."""
    recent = workspace.alerts.filter(day__gte=today - timedelta(days=workspace.cooldown))
    return workspace.alerts.filter(
        Among(
            "pk",
            recent.hits()
            .values("pk")
            .union(workspace.alerts.raised().filter(day=today).values("pk"))
            .union(workspace.alerts.raised().open().values("pk")),
        )
    )


def fresh_frauds(workspace: Workspace, clock: datetime) -> LabelQuerySet:
    """On a live desk, the labels that block their cards: a recent fraud that was lately news."""
    is_recent = Q(happened_at__gte=clock - timedelta(microseconds=live.BLOCKING_SPAN))
    recent = workspace.labels.filter(is_recent)
    known_before = Label.objects.filter(
        is_recent,
        transaction=OuterRef("transaction"),
        fraud=True,
        known_at__lte=clock - timedelta(days=workspace.cooldown),
    )
    return recent.standing(clock).filter(~Exists(known_before), fraud=True)


def look_back(workspace: Workspace, clock: datetime) -> datetime:
    return days.to_datetime(live.look_back(workspace.calendar, days.to_time(clock)))


def first_reviewable_day(workspace: Workspace, today: date) -> date:
    """A live desk looks back over last night, and over any days on which it was closed."""
    if not workspace.is_live:
        return today
    return look_back(workspace, workspace.start_of(today)).astimezone(workspace.zone).date()


def last_seen(workspace: Workspace) -> Seen | None:
    """None before a live desk's first good round."""
    last = workspace.rounds.exclude(last_transaction=None).order_by("number").last()
    if last is None:
        return None
    # Payments that were posted while a file was loading have higher ids than some of its own.
    files = workspace.imports.filter(awaits_round=True).values_list("after_id", flat=True)
    return Seen(min([last.last_transaction or 0, *files]), last.clock)


def first_late_day(workspace: Workspace, clock: datetime) -> date | None:
    """The first day before the look-back that has transactions which no round has seen."""
    first, last = (
        moment.astimezone(workspace.zone).date()
        for moment in (clock - LATEST, look_back(workspace, clock))
    )
    late = workspace.days.filter(date__gte=first, date__lt=last)
    if seen := last_seen(workspace):
        late = late.filter(last_id__gt=seen.transaction)
    elif newest := workspace.days.filter(date__lte=workspace.today).order_by("date").last():
        # What a desk starts with is its history, of which only the end is news.
        late = late.filter(date__gte=newest.date - timedelta(days=1))
    return late.aggregate(first=Min("date"))["first"]


def _live_since(workspace: Workspace, clock: datetime) -> datetime:
    """A late day stays in view for as long as the round that first saw it does."""
    usual = look_back(workspace, clock)
    found = workspace.rounds.filter(late_from__isnull=False, clock__gte=usual)
    late = found.aggregate(first=Min("late_from"))["first"], first_late_day(workspace, clock)
    return min([usual, *(workspace.start_of(day) for day in late if day)])

"""How the day is going."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Count, Min, Q
from django.utils import timezone

from labeling.models import Alert, User, Verdict, Workspace
from labeling.models.among import Among
from labeling.selectors import blind, queue
from labeling.services.desk import budget, cases, schedule


@dataclass(frozen=True)
class Progress:
    """Today's alerts against the budget."""

    raised: int
    #: Answered today, whenever they were raised.
    answered: int
    #: The same, of the second reviews and other alerts that use no budget.
    extra: int
    hits: int
    #: The verdicts of any day that a second review hides from this person.
    hidden: int
    #: The alerts that would give those away.
    hidden_alerts: Sequence[int] = ()


@dataclass(frozen=True)
class Backlog:
    """The open alerts of any day, by what they wait for."""

    waiting: int
    in_review: int
    snoozed: int
    escalated: int
    wakes_at: datetime | None


def today(workspace: Workspace, user: User) -> Progress:
    day = workspace.today or workspace.clock.date()
    span = {"clock__gte": workspace.start_of(day), "clock__lte": workspace.clock}
    hidden = blind.hidden(user).filter(workspace=workspace)
    unread = list(hidden.values_list("pk", "second_review_of", "verdict"))
    closed = Verdict.objects.reviews().filter(**span).values("alert")
    is_first = Q(second_review_of=None)
    is_budgeted = is_first & Q(origin__in=Alert.BUDGETED)
    is_hit = is_first & Q(verdict__kind__in=Verdict.HITS) & ~Q(pk__in=[pk for pk, *_ in unread])
    counts = workspace.alerts.filter(Among("pk", closed)).aggregate(
        answered=Count("id", filter=is_budgeted),
        extra=Count("id", filter=~is_budgeted),
        hits=Count("id", filter=is_hit),
    )
    return Progress(
        raised=budget.charged(workspace, day).count(),
        hidden=sum(bool(verdict) and not first for _, first, verdict in unread),
        hidden_alerts=[pk for pk, *_ in unread],
        **counts,
    )


def backlog(workspace: Workspace, user: User) -> Backlog:
    states = queue.open_states()
    counts = {name: Count("id", filter=state) for name, state in states.items()}
    wakes_at = Min("snoozed_until", filter=states["snoozed"])
    return Backlog(**blind.alerts(workspace, user).open().aggregate(**counts, wakes_at=wakes_at))


def next_release(workspace: Workspace) -> datetime | None:
    """When a live desk that is closed, or has spent what it may, can next raise a card."""
    clock = workspace.clock
    if (opens := cases.next_opening(workspace, clock)) > clock and schedule.cards_left(workspace):
        return opens
    if workspace.pacing == Workspace.Pacing.INSTANT:
        tomorrow = timezone.localdate(clock, workspace.zone) + timedelta(days=1)
        return cases.next_opening(workspace, workspace.start_of(tomorrow))
    # With a small budget, some shares hold none.
    now = schedule.allowance(workspace)
    moment = now.grows_at
    while moment and timezone.localdate(moment, workspace.zone) == workspace.today:
        then = schedule.allowance(workspace, moment)
        if then.cards > now.cards:
            break
        moment = then.grows_at
    return moment

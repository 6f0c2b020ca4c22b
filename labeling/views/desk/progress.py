"""How the day is going."""

from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Count, Min, Q
from django.utils import timezone

from labeling.models import Alert, Verdict, Workspace
from labeling.services import schedule, verdicts
from labeling.views.desk import blind
from labeling.views.scope import Scope


@dataclass(frozen=True)
class Progress:
    """Today's alerts against the budget."""

    raised: int
    answered: int
    hits: int


@dataclass(frozen=True)
class Backlog:
    """The open alerts of any day, by what they wait for."""

    waiting: int
    in_review: int
    snoozed: int
    escalated: int
    wakes_at: datetime | None


def today(scope: Scope) -> Progress:
    alerts = scope.workspace.alerts.raised().filter(day=scope.workspace.today or date.min)
    counts = alerts.aggregate(
        raised=Count("id"),
        answered=Count("verdict"),
        hits=Count("id", filter=Q(verdict__kind__in=Verdict.HITS) & blind.readable(scope)),
    )
    return Progress(**counts)


def open_states() -> dict[str, Q]:
    now = timezone.now()
    waiting = Q(status=Alert.Status.WAITING)
    held, asleep = Q(lease_until__gt=now), Q(snoozed_until__gt=now)
    return {
        "waiting": waiting & ~held & ~asleep,
        "in_review": waiting & held,
        "snoozed": waiting & ~held & asleep,
        "escalated": Q(status=Alert.Status.ESCALATED),
    }


def backlog(scope: Scope) -> Backlog:
    states = open_states()
    counts = {name: Count("id", filter=state) for name, state in states.items()}
    wakes_at = Min("snoozed_until", filter=states["snoozed"])
    return Backlog(**blind.alerts(scope).open().aggregate(**counts, wakes_at=wakes_at))


def next_release(workspace: Workspace) -> datetime | None:
    """When a live desk may next raise a card. With a small budget, some shares hold none."""
    now = schedule.allowance(workspace)
    moment = now.grows_at
    while moment and timezone.localdate(moment, workspace.zone) == workspace.today:
        then = schedule.allowance(workspace, moment)
        if then.cards > now.cards:
            break
        moment = then.grows_at
    return moment


def verdict_to_undo(scope: Scope) -> Verdict | None:
    """This person's latest verdict that stands, so that undoing again goes further back."""
    own = Verdict.objects.filter(investigator=scope.user, alert__workspace=scope.workspace)
    standing = own.filter(undoes=None, undone_by=None, is_decision=False)
    shown = ("kind", "created_at", "is_decision", "alert__card__mask")
    needed = (*shown, "alert__status", "alert__snoozed_until", "alert__verdict")
    last = standing.select_related("alert__card").only(*needed).order_by("id").last()
    return last if last and is_undoable(last) else None


def is_undoable(verdict: Verdict) -> bool:
    """Whether to offer an undo. The service has the last word."""
    alert = verdict.alert
    if verdict.kind == Verdict.Kind.UNREACHABLE:
        stands = alert.status == Alert.Status.WAITING and alert.snoozed_until is not None
    else:
        stands = alert.verdict_id == verdict.pk and not verdict.is_decision
    return stands and timezone.now() - verdict.created_at < verdicts.UNDO_WITHIN

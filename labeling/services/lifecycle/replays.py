"""Driving a replay: the next day, the simulated desk, and starting again."""

from datetime import date

from django.db import transaction
from django.db.models import F, QuerySet

from labeling.models import (
    Alert,
    CardNote,
    Day,
    HiddenFraud,
    Label,
    Round,
    RuleHit,
    StrategyState,
    User,
    Workspace,
)
from labeling.models.experiments import Experiment
from labeling.models.rounds import Pacing, Setback
from labeling.services import audit, jobs, locks
from labeling.services.desk import schedule, verdicts
from labeling.services.errors import ConflictError, FieldError
from labeling.services.lifecycle import calendar
from labeling.services.ranking import rounds, rule_alerts
from strategies.errors import InputError


def days_left(workspace: Workspace) -> int:
    """How many days that have transactions are still to be opened."""
    return _days_ahead(workspace).count()


def is_open_day(workspace: Workspace, shown: str) -> bool:
    """Whether the day that a page showed is still open. Before the first day, a page shows none.

    A second click, or a second person, must not skip a day that nobody has seen.
    """
    return shown in (str(workspace.open_day), str(workspace.open_day or ""))


@transaction.atomic
def open_next_day(
    *, workspace: Workspace, actor: User | None = None, shown: str | None = None
) -> date:
    """Move the clock on, and leave the day's first round, and a large day's rules, to a worker.

    It refuses unless the open day is the one `shown`, which is by default the one in `workspace`.
    """
    shown = str(workspace.open_day) if shown is None else shown
    locks.acquire(locks.Lock.ROUNDS, workspace.pk)
    workspace.refresh_from_db()
    if not is_open_day(workspace, shown):
        raise ConflictError("That day is already open.")
    day = _move_on(workspace)
    if not rounds.is_large(workspace, day):
        rule_alerts.fire_on_day(workspace, day)
    audit.record(action="day.opened", actor=actor, workspace=workspace, subject=day)
    schedule.request_round(workspace)
    return day


@transaction.atomic
def advance(*, workspace: Workspace, simulated_desk: bool = False) -> date:
    """Open the next day and raise its first alerts here and now.

    The simulated desk then answers round after round from the true labels, until the day is done.
    """
    day = _move_on(workspace)
    rule_alerts.fire_on_day(workspace, day)
    if simulated_desk:
        _answer(workspace.alerts.raised().unheld().filter(day=day, origin=Alert.Origin.RULE))
    while schedule.has_more(workspace):
        raised = rounds.run(workspace)
        if not (simulated_desk and raised.size):
            break
        answer_simulated(raised)
    return day


def answer_simulated(raised: Round) -> None:
    """Answer a round's alerts from the true labels."""
    _answer(raised.alerts.all())


def _answer(waiting: QuerySet[Alert]) -> None:
    alerts = list(waiting.select_related("workspace").order_by("rank", "id"))
    under_review = [pk for alert in alerts for pk in alert.under_review]
    frauds = set(HiddenFraud.objects.filter(pk__in=under_review).values_list("pk", flat=True))
    for alert in alerts:
        verdicts.record_simulated(alert=alert, frauds=frauds)


@transaction.atomic
def play(*, workspace: Workspace, days: int, actor: User | None = None) -> None:
    """Have a worker play some days with the simulated desk."""
    if days < 1:
        raise FieldError("days", "Play one day or more.")
    _check_next_day(workspace)
    _set_days_to_play(workspace, min(days, days_left(workspace)))
    audit.record(action="replay.played", actor=actor, workspace=workspace, after={"days": days})
    request_play(workspace)


@transaction.atomic
def pause(*, workspace: Workspace, actor: User | None = None) -> None:
    """Stop after the day that is being played."""
    _set_days_to_play(workspace, 0)
    audit.record(action="replay.paused", actor=actor, workspace=workspace)


def request_play(workspace: Workspace) -> None:
    """An experiment can hold the lab for hours. Days then take turns with the desk's rounds."""
    is_lab_busy = Experiment.objects.filter(status=Experiment.Status.RUNNING).exists()
    jobs.request("labeling.tasks.play_day", workspace.pk, queue="desk" if is_lab_busy else "lab")


@transaction.atomic
def play_day(workspace: Workspace) -> None:
    """Play one of the days that were asked for, and ask for the next."""
    if not locks.try_acquire(locks.Lock.ROUNDS, workspace.pk):
        return
    workspace.refresh_from_db()
    if not (workspace.days_to_play and days_left(workspace)):
        _set_days_to_play(workspace, 0)
        return
    advance(workspace=workspace, simulated_desk=True)
    unpaused = Workspace.objects.filter(pk=workspace.pk, days_to_play__gt=0)
    unpaused.update(days_to_play=F("days_to_play") - 1)
    request_play(workspace)


@transaction.atomic
def start_again(*, workspace: Workspace, actor: User | None = None) -> Workspace:
    """Put the clock back before the first day. Return the archive that keeps what was done.

    Verdicts are never deleted, so the rounds, alerts and labels move to a workspace of their own.
    """
    _check_replay(workspace)
    locks.acquire(locks.Lock.FILES, workspace.pk)
    locks.acquire(locks.Lock.ROUNDS, workspace.pk)
    workspace.refresh_from_db()
    if workspace.open_day is None:
        raise ConflictError("This replay has not started.")
    archive = _create_archive(workspace)
    workspace.alerts.open().update(status=Alert.Status.LAPSED, holder=None, lease_until=None)
    for history in (workspace.alerts, workspace.rounds, workspace.stored_models):
        history.update(workspace=archive)
    # A transaction has one label per source, so the next run could not add its own beside these.
    workspace.labels.all().delete()
    HiddenFraud.objects.filter(workspace=workspace).update(released=False)
    # Chargebacks come again, each on its day. The other sources spoke for the last run's desk.
    workspace.outside_labels.exclude(source=Label.Source.CHARGEBACK).delete()
    workspace.outside_labels.update(applied=False)
    workspace.card_notes.exclude(kind=CardNote.Kind.NOTE).delete()
    RuleHit.objects.filter(rule__workspace=workspace).delete()
    for carried in (StrategyState, Pacing, Setback):
        carried.objects.filter(workspace=workspace).delete()
    workspace.open_day, workspace.days_to_play, workspace.pinned_model = None, 0, None
    workspace.save(update_fields=["open_day", "days_to_play", "pinned_model"])
    audit.record(
        action="replay.restarted", actor=actor, workspace=workspace, after={"archive": archive.slug}
    )
    return archive


def earlier_runs(workspace: Workspace) -> QuerySet[Workspace]:
    """The archives that starting again has made, newest first."""
    restarts = workspace.audit_entries.filter(action="replay.restarted")
    slugs = [after["archive"] for after in restarts.values_list("after", flat=True)]
    # A deleted run's name may have gone to a new workspace.
    runs = Workspace.objects.filter(kind=Workspace.Kind.ARCHIVE, former_kind="", slug__in=slugs)
    return runs.order_by("-id")


def _move_on(workspace: Workspace) -> date:
    locks.acquire(locks.Lock.ROUNDS, workspace.pk)
    workspace.refresh_from_db()
    _check_next_day(workspace)
    day = _days_ahead(workspace).earliest("date").date
    calendar.open_day(workspace, day)
    return day


def _days_ahead(workspace: Workspace) -> QuerySet[Day]:
    """Empty days are skipped: two stray dates must not put a century of them in between."""
    return workspace.days.filter(count__gt=0, date__gt=workspace.open_day or date.min)


def _check_replay(workspace: Workspace) -> None:
    if workspace.kind != Workspace.Kind.REPLAY:
        raise InputError(f"{workspace} is not a replay: import a file with --replay to make one.")


def _check_next_day(workspace: Workspace) -> None:
    _check_replay(workspace)
    if not days_left(workspace):
        raise ConflictError(f"The replay {workspace} has no more days: import a later file.")


def _set_days_to_play(workspace: Workspace, days: int) -> None:
    workspace.days_to_play = days
    workspace.save(update_fields=["days_to_play"])


def _create_archive(workspace: Workspace) -> Workspace:
    run = workspace.audit_entries.filter(action="replay.restarted").count() + 1
    while Workspace.objects.filter(slug=(slug := f"{workspace.slug[:68]}-run-{run}")).exists():
        run += 1
    kept = (*Workspace.SETTINGS, "entities", "attributes", "attribute_labels", "open_day")
    values = {name: getattr(workspace, name) for name in kept}
    return Workspace.objects.create(**values, slug=slug, kind=Workspace.Kind.ARCHIVE)

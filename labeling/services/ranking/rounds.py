"""Running a workspace's round, and keeping a record of how it went."""

import logging
import time
from collections.abc import Callable
from datetime import date

from celery.exceptions import SoftTimeLimitExceeded
from django.db import transaction

from labeling.ingest.card_numbers import scrub_text
from labeling.models import Round, StoredModel, StrategyState, Workspace
from labeling.services import bulk, jobs, locks
from labeling.services.desk import labels, schedule, setbacks
from labeling.services.ranking import arrivals, picking, rule_alerts, stored_models
from labeling.services.setup import stand_in
from labeling.services.store.blocks import stamp_of
from labeling.services.store.columns import Columns

logger = logging.getLogger(__name__)

_OUT_OF_TIME = "It ran out of time. Choose a lighter strategy, or raise FRAUDLAB_TASK_MINUTES."


def run_if_due(workspace: Workspace) -> Round | None:
    """Safe to call at any time and from anywhere: at most one caller finds the round due."""
    with transaction.atomic():
        if not locks.try_acquire(locks.Lock.ROUNDS, workspace.pk):
            return None
        workspace.refresh_from_db()
        if setbacks.is_resting(workspace) or not schedule.is_due(workspace):
            return None
        excuse = setbacks.begin(workspace)
    # An import fires the rules itself, unless it was killed just after its commit.
    for file in workspace.imports.filter(awaits_round=True):
        rule_alerts.fire_on_file(file)
    if not workspace.is_live:
        _fire_on_large_day(workspace)
    with transaction.atomic():
        locks.acquire(locks.Lock.ROUNDS, workspace.pk)
        workspace.refresh_from_db()
        return None if workspace.today is None else _run(workspace, excuse)


@transaction.atomic
def _fire_on_large_day(replay: Workspace) -> None:
    locks.acquire(locks.Lock.ROUNDS, replay.pk)
    replay.refresh_from_db()
    if (
        (day := replay.open_day)
        and is_large(replay, day)
        and not replay.rounds.filter(day=day).exists()
    ):
        rule_alerts.fire_on_day(replay, day)


def is_large(replay: Workspace, day: date) -> bool:
    """Whether its rules would take too long for the page that opens it."""
    return replay.days.filter(date=day, count__gt=arrivals.AT_ONCE).exists()


def run(workspace: Workspace) -> Round:
    """Raise the next batch. The caller holds the lock, and knows that `schedule.has_more`.

    All of it commits at once, so a worker that dies leaves nothing half done.
    """
    return _run(workspace, excuse="")


def _run(workspace: Workspace, excuse: str) -> Round:
    """With an `excuse`, which is the cause of its latest failures, it does not try to train."""
    started = time.monotonic()
    last = schedule.last_round(workspace)
    clock = workspace.clock
    record = Round.objects.create(
        workspace=workspace,
        number=last.number + 1 if last else 1,
        day=clock.astimezone(workspace.zone).date(),
        clock=clock,
        settings_version=workspace.settings_version,
        worker=jobs.this_worker(),
        error=excuse,
    )
    picked = not excuse and _attempt(record, _train_and_pick)
    picked = picked or _attempt(record, _pick_without_training)
    record.seconds = time.monotonic() - started
    record.save()
    setbacks.end(workspace, error=record.error, trained=not excuse, picked=picked)
    logger.info("%s of %s raised %d alerts.", record, workspace, record.size)
    return record


def _attempt(record: Round, pick: Callable[[Round], None]) -> bool:
    """A failure is kept for the admin to read, and never stops the desk."""
    try:
        with transaction.atomic():
            pick(record)
    except Exception as error:
        logger.exception("%s of %s failed.", record, record.workspace)
        record.refresh_from_db(
            fields=["model", "size", "last_transaction", "late_from", "calibration"]
        )
        is_slow = isinstance(error, SoftTimeLimitExceeded)
        cause = _OUT_OF_TIME if is_slow else scrub_text(f"{type(error).__name__}: {error}")
        record.error = record.error or cause
        return False
    return True


def _train_and_pick(record: Round) -> None:
    workspace = record.workspace
    stand_in.refuse(workspace)
    labels.release_chargebacks(workspace)
    pinned = _usable_model(workspace) if workspace.pinned_model_id else None
    if workspace.pinned_model_id and not pinned:
        stored_models.pin(workspace=workspace, model=None)
    stamp = stamp_of(Columns.of(workspace))
    state = bulk.read_bytes(
        "SELECT data FROM labeling_strategystate WHERE workspace_id = %s AND stamp = %s",
        [workspace.pk, stamp],
    )
    previous = _usable_model(workspace) if workspace.is_live else None
    after = picking.pick(record, picking.Means(pinned, previous, state or b""))
    if after != state:
        kept = StrategyState.objects.filter(workspace=workspace)
        if not kept.update(stamp=stamp, data=after):
            StrategyState.objects.create(workspace=workspace, stamp=stamp, data=after)


def _pick_without_training(record: Round) -> None:
    picking.pick(record, picking.Means(_usable_model(record.workspace), is_fallback=True))


def _usable_model(workspace: Workspace) -> StoredModel | None:
    stored = stored_models.working(workspace)
    return stored if stored and stored_models.can_rank(workspace, stored) else None

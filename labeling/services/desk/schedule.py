"""When a round is due."""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial

from django.utils import timezone

from labeling.models import Round, Workspace
from labeling.services import jobs, prepared
from labeling.services.desk import budget
from labeling.services.desk.budget import Allowance, allowance, cards_left
from labeling.services.desk.candidates import blocking_alerts, first_reviewable_day, has_candidates
from strategies import days, live

__all__ = ["Allowance", "allowance", "blocking_alerts", "cards_left", "first_reviewable_day"]

#: The next round starts when this share of the last one is still waiting.
LOW_WATER = 0.2
#: How long a round that raised none of its candidates keeps the next one from trying.
RETRY_AFTER = timedelta(seconds=30)


@dataclass(frozen=True)
class Paced:
    """What a live desk's last good round left for the payments that come before the next."""

    round_id: int
    pace: live.Pace


_PACING = prepared.Statement(f"""
    SELECT version, round_id, CASE WHEN version <> %(known)s THEN data END
    FROM (SELECT {prepared.ROW_VERSION} AS version, round_id, data
          FROM labeling_pacing WHERE workspace_id = %(workspace)s) AS pacing
""")
_paces: dict[int, tuple[str, Paced | None]] = {}


def last_round(workspace: Workspace) -> Round | None:
    return workspace.rounds.order_by("number").last()


def paced(workspace: Workspace) -> Paced | None:
    """Each process keeps the last that it read, and fetches one only when the row has changed."""
    known, kept = _paces.get(workspace.pk, ("", None))
    for version, round_id, data in _PACING.rows(workspace=workspace.pk, known=known):
        if data is not None:
            kept = None
            # One that another version wrote is as good as none: the next round makes a new one.
            with suppress(KeyError, TypeError):
                kept = Paced(round_id, live.Pace.from_bytes(data))
            _paces[workspace.pk] = version, kept
        return kept
    return None


def has_more(workspace: Workspace) -> bool:
    """Whether a desk that has run out of cards should wait for a round."""
    if workspace.is_live:
        return _live_round_is_due(workspace, last_round(workspace), is_idle=True)
    return cards_left(workspace) > 0 and has_candidates(workspace)


def is_due(workspace: Workspace) -> bool:
    today = workspace.today
    if today is None or not (workspace.is_live or workspace.kind == Workspace.Kind.REPLAY):
        return False
    last = last_round(workspace)
    is_idle = last is None or last.day != today or _is_running_low(workspace, last, today)
    if workspace.is_live:
        return _live_round_is_due(workspace, last, is_idle=is_idle)
    return is_idle and has_more(workspace)


def audit_cards(workspace: Workspace, day: date, clock: datetime) -> int:
    """How many cards the audit is to draw now. It draws once a day, after the strategy's part."""
    own = budget.for_strategy(workspace)
    if own == workspace.budget or (used := budget.spent(workspace, day)).audit:
        return 0
    # A desk that holds cards back for urgent payments may never spend its part.
    is_last = allowance(workspace, clock).cards == workspace.budget
    if not (is_last if workspace.raises_at_once else used.own >= own):
        return 0
    return max(0, workspace.budget - max(own, used.own))


def request_round(workspace: Workspace) -> None:
    jobs.request("labeling.tasks.run_rounds", workspace.pk)


def request_round_if_due(workspace: Workspace) -> None:
    if is_due(workspace):
        request_round(workspace)


def _live_round_is_due(workspace: Workspace, last: Round | None, *, is_idle: bool) -> bool:
    clock, hours = workspace.clock, workspace.calendar
    now, today = days.to_time(clock), timezone.localdate(clock, workspace.zone)
    if not hours.is_open(now):
        return False
    left = budget.left_for_strategy(workspace, today)
    is_current = last and last.settings_version == workspace.settings_version
    kept = paced(workspace) if is_current else None
    if last is None or kept is None or workspace.imports.filter(awaits_round=True).exists():
        # Even with no card to pick, the payments to come need a model and a pace.
        newest = workspace.transactions.filter(time__lte=clock).order_by("-time").values("id")
        return newest.first() is not None
    is_due_now = partial(live.is_due, kept.pace, now, left, hours, workspace.round_minutes)
    if is_due_now():
        return has_candidates(workspace)
    is_owed = is_due_now(idle=is_idle) or audit_cards(workspace, today, clock) > 0
    return is_owed and _may_pick_again(workspace, last)


def _may_pick_again(workspace: Workspace, last: Round) -> bool:
    return not (last.candidates and _is_too_soon(last)) and has_candidates(workspace)


def _is_too_soon(last: Round) -> bool:
    ended = last.created_at + timedelta(seconds=last.seconds)
    return not last.size and timezone.now() - ended < RETRY_AFTER


def _is_running_low(workspace: Workspace, last: Round, today: date) -> bool:
    if not (last.size or workspace.is_live):
        return not _is_too_soon(last)
    # Before the last phase any verdict may end it, so the round waits until all are taken.
    low_water = 0 if last.until else math.floor(last.size * LOW_WATER)
    # What earlier days left over must not keep today's cards from competing with it.
    waiting = workspace.alerts.claimable(today).budgeted().filter(assignee=None)
    return not (waiting.filter(day=today) if workspace.is_live else waiting)[low_water:].exists()

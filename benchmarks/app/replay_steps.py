"""Steps that have no command. It runs as a script, with names that every release has."""

import sys
from datetime import date, datetime
from statistics import median
from typing import Any

import time_machine
from django.db import transaction

from fraudlab.runtime import database


def skip_to(workspace: Any, day: str) -> None:
    """Move a replay's clock on without a round for each day in between."""
    workspace.open_day = date.fromisoformat(day)
    workspace.save()


def finish_day(workspace: Any) -> None:
    """Answer round after round, and print the median seconds of those after the first."""
    from labeling.services import schedule  # type: ignore[attr-defined]

    seconds = []
    while _answer_waiting(workspace) and schedule.has_more(workspace):
        seconds.append(_round(workspace))
    print(median(seconds))


def go_live(workspace: Any) -> None:
    """Follow the wall clock. Each line read sets that, and is answered with a round's seconds."""
    workspace.kind, workspace.open_day, workspace.budget = "live", None, 2 * workspace.budget
    workspace.save()
    for line in sys.stdin:
        with time_machine.travel(datetime.fromisoformat(line.strip())):
            seconds = _round(workspace)
            _answer_waiting(workspace)
        print(seconds, flush=True)


def _round(workspace: Any) -> float:
    from labeling.services import rounds  # type: ignore[attr-defined]

    with transaction.atomic():
        record = rounds.run(workspace)
    if record.error:
        raise RuntimeError(f"A round failed: {record.error}")
    return float(record.seconds)


def _answer_waiting(workspace: Any) -> bool:
    from labeling.models import HiddenFraud
    from labeling.services import verdicts  # type: ignore[attr-defined]

    waiting = list(workspace.alerts.filter(status="waiting"))
    for alert in waiting:
        frauds = HiddenFraud.objects.filter(pk__in=alert.under_review).values_list("pk", flat=True)
        with transaction.atomic():
            verdicts.record_simulated(alert=alert, frauds=set(frauds))
    return bool(waiting)


if __name__ == "__main__":
    step, slug, *arguments = sys.argv[1:]
    with database():
        from labeling.models import Workspace

        steps: dict[str, Any] = {each.__name__: each for each in (skip_to, finish_day, go_live)}
        steps[step](Workspace.objects.get(slug=slug), *arguments)

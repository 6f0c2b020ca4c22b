"""Steps that have no command. It runs as a script, with names that every release has."""

import sys
from datetime import date
from statistics import median
from typing import Any

from django.db import transaction

from fraudlab.runtime import database

#: The rounds of a live desk that are timed, after one that is not.
_LIVE_ROUNDS = 5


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
    """Print the median seconds of a further round, now that the desk follows the wall clock."""
    workspace.kind, workspace.open_day, workspace.budget = "live", None, 2 * workspace.budget
    workspace.save()
    seconds = []
    for _ in range(1 + _LIVE_ROUNDS):
        seconds.append(_round(workspace))
        _answer_waiting(workspace)
    print(median(seconds[1:]))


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

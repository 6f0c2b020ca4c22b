"""The one way by which new payments reach the desk: scored, kept, and offered to the queue."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from labeling.models import Import, Workspace
from labeling.services.desk import instant
from labeling.services.ranking import in_force, rule_alerts, scoring
from labeling.services.store import recent

#: A round scores a larger file sooner, since it reads whole days and not each entity's history.
AT_ONCE = 2_000
#: No payment that followed one this young can have a label yet.
_FRESH = timedelta(seconds=2)


def receive(*, workspace: Workspace, references: Sequence[str]) -> list[float | None]:
    """Call it once the payments have committed. Returns each one's risk, if there is a model."""
    return receive_stored(workspace, scoring.ids_of(workspace, references))


def receive_file(file: Import) -> None:
    """The round that follows each file does the same for one that is large, or if this fails."""
    if file.added <= AT_ONCE:
        rows = file.transactions.filter(id__gt=file.after_id)
        receive_stored(file.workspace, list(rows.values_list("id", flat=True)))
    else:
        rule_alerts.fire_on_file(file)


def receive_stored(
    workspace: Workspace, ids: list[int], since: datetime | None = None
) -> list[float | None]:
    """`receive`, for whoever knows their ids, and perhaps the time `since` which they were made."""
    is_fresh = since is not None and workspace.clock - since < _FRESH
    by = in_force.of(workspace)
    assessed = scoring.assess(workspace, ids, by, hindsight=not is_fresh)
    if assessed:
        assessed.keep()
    if workspace.is_live:
        rows = (assessed and assessed.recent) or recent.read(workspace, ids)
        rule_alerts.fire(workspace, rows, assessed, by)
        priority = assessed.priorities if assessed else {}
        if offered := instant.worth_offering(workspace, rows, priority, by.paced):
            if assessed:
                assessed.rehearse()
            instant.offer(workspace, offered, assessed.explain if assessed else None)
    return scoring.risks_of(assessed, ids)

"""What rounds and admins have put in force for the payments that arrive.

Each process keeps it, and asks Postgres with one query whether any of its rows has changed.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import DateField, QuerySet, TextField
from django.db.models.expressions import RawSQL
from django.utils import timezone

from labeling.models import StoredModel, Workspace
from labeling.models.rounds import Pacing
from labeling.services import prepared
from labeling.services.desk import schedule
from labeling.services.ranking import stored_models
from labeling.services.rules import matching
from strategies.reliability import Calibration
from strategies.screening import Rule


@dataclass(frozen=True, eq=False)
class InForce:
    model: StoredModel | None
    calibration: Calibration
    paced: schedule.Paced | None
    #: In their order, each with its id.
    rules: Mapping[Rule, int]
    lists: matching.Lists | None = None


_kept: dict[int, tuple[object, InForce]] = {}


def of(workspace: Workspace) -> InForce:
    today = timezone.localdate(workspace.clock, workspace.zone)
    choice = workspace.pinned_model_id, *workspace.kept_out
    ask = partial(_versions(workspace, *choice).rows, today=today)
    version = choice, ask()
    known, kept = _kept.get(workspace.pk, (None, None))
    if kept is None or known != version:
        kept = _read(workspace, today)
        # Had a rule come meanwhile, retiring it would bring this version back.
        if version == (choice, ask()):
            _kept[workspace.pk] = version, kept
    return kept


def _read(workspace: Workspace, today: date) -> InForce:
    stored = workspace.rules.in_force(today).values_list("pk", "document")
    rules = {Rule.from_table(document): pk for pk, document in stored}
    return InForce(
        model=stored_models.working(workspace),
        calibration=stored_models.calibration(workspace),
        paced=schedule.paced(workspace),
        rules=rules,
        lists=matching.short_lists(workspace, rules),
    )


@prepared.query
def _versions(workspace: Workspace, *_choice: Hashable) -> QuerySet[Workspace, tuple[Any, ...]]:
    sources: list[QuerySet[Any]] = [
        stored_models.chosen(workspace),
        stored_models.last_calibrated(workspace.rounds.all()),
        Pacing.objects.filter(workspace=workspace),
        workspace.rules.in_force(prepared.blank("today", DateField)),
        workspace.lists.order_by("name"),
    ]
    version = RawSQL(prepared.ROW_VERSION, [], output_field=TextField())
    own = Workspace.objects.filter(pk=workspace.pk)
    return own.values_list(*(ArraySubquery(rows.values_list(version)) for rows in sources))

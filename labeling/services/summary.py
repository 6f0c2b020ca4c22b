"""Where a workspace stands, in a few figures."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, Q, Sum

from labeling.models import Verdict, Workspace
from labeling.services import workspaces


@dataclass(frozen=True)
class Summary:
    slug: str
    name: str
    kind: str
    strategy: str
    clock: datetime
    phase: str
    #: What will end the phase, in words.
    phase_until: str
    budget: int
    #: All that are stored, a replay's later days included.
    transactions: int
    #: Those that were not undone.
    verdicts: int
    #: Alerts whose standing verdict is fraud.
    frauds_found: int


def summarise(workspace: Workspace) -> Summary:
    strategy = workspaces.strategy_of(workspace)
    last = workspace.rounds.filter(size__gt=0).order_by("number").last()
    verdicts = Verdict.objects.filter(alert__workspace=workspace).aggregate(
        rows=Count("id"), undos=Count("id", filter=Q(kind=Verdict.Kind.UNDO))
    )
    return Summary(
        slug=workspace.slug,
        name=workspace.name,
        kind=workspace.kind,
        strategy=strategy.name,
        clock=workspace.clock.astimezone(workspace.zone),
        phase=last.phase if last else strategy.phases[0].name,
        phase_until=last.until if last else "",
        budget=workspace.budget,
        transactions=workspace.days.aggregate(total=Sum("count", default=0))["total"],
        verdicts=verdicts["rows"] - 2 * verdicts["undos"],
        frauds_found=workspace.alerts.raised().filter(verdict__kind=Verdict.Kind.FRAUD).count(),
    )

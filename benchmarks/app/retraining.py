"""A real round on a workspace that `history` has built. Each is rolled back."""

import resource
import sys
from datetime import timedelta
from time import perf_counter

from django.db import transaction

from benchmarks.app import issuer
from labeling.models import DayBlock, StrategyState, Workspace
from labeling.services.desk import labels

#: A chargeback comes after up to this many days.
_LATEST = 40


@transaction.atomic
def seconds(*, is_first: bool) -> float:
    """By a day's first round, a day has left the window and new chargebacks have come."""
    workspace = Workspace.objects.get()
    if is_first:
        StrategyState.objects.all().delete()
        samples = DayBlock.objects.filter(part=DayBlock.Part.SAMPLE).order_by("-day__date")
        DayBlock.objects.filter(pk__in=samples.values("pk")[:1]).delete()
        times = (workspace.clock - timedelta(days=ago) for ago in range(_LATEST))
        late = (workspace.transactions.filter(time__gt=time).order_by("time")[:3] for time in times)
        reports = {labels.Report(payment.reference) for day in late for payment in day}
        labels.record_reports(workspace=workspace, reports=reports)
    started = perf_counter()
    issuer.run_round(workspace)
    took = perf_counter() - started
    transaction.set_rollback(True)
    return took


def peak_gigabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9

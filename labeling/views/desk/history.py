"""A person's own verdicts."""

from django.db.models import Avg, Count, Q
from django.http import HttpResponse

from labeling.models import Verdict
from labeling.services import access
from labeling.views.desk import progress
from labeling.views.paging import page_of
from labeling.views.scope import Scope, scoped


@scoped(access.REVIEWERS)
def history(scope: Scope) -> HttpResponse:
    workspace = scope.workspace
    own = Verdict.objects.filter(investigator=scope.user, alert__workspace=workspace, undoes=None)
    related = ("alert__card", "alert__transaction", "alert__verdict", "note", "undone_by")
    rows = own.select_related(*related).defer("alert__under_review", "alert__risks")
    page = page_of(scope.request, rows.order_by("-id"))
    since = workspace.start_of(workspace.today) if workspace.today else workspace.clock
    today = own.filter(undone_by=None, clock__gte=since).aggregate(
        verdicts=Count("id"),
        hits=Count("id", filter=Q(kind__in=Verdict.HITS)),
        unreachable=Count("id", filter=Q(kind=Verdict.Kind.UNREACHABLE)),
        seconds=Avg("seconds"),
    )
    undoable = {verdict.pk for verdict in page if progress.is_undoable(verdict)}
    return scope.render("desk/history.html", {"page": page, "today": today, "undoable": undoable})

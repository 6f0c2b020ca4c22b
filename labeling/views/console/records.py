"""The lists behind the dashboard: models, rounds and the audit log."""

from typing import Any

from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from labeling.models import AuditEntry, User, Verdict
from labeling.services import access, history, stored_models
from labeling.views.console.outcomes import reported
from labeling.views.paging import page_of
from labeling.views.scope import Scope, for_admins, scoped


@scoped(access.LEADS)
def models(scope: Scope) -> HttpResponse:
    page = page_of(scope.request, stored_models.kept(scope.workspace).order_by("-id"))
    answered = scope.workspace.alerts.raised().filter(
        round__model__in=[model.pk for model in page], verdict__isnull=False
    )
    counts = answered.values_list("round__model").annotate(
        reviewed=Count("id"), hits=Count("id", filter=Q(verdict__kind__in=Verdict.HITS))
    )
    results = {model: (reviewed, hits) for model, reviewed, hits in counts}
    context = {
        "page": page,
        "rows": [(model, *results.get(model.pk, (0, 0))) for model in page],
        "current": stored_models.current(scope.workspace),
    }
    return scope.render("console/models.html", context)


@scoped(access.ADMINS, "POST")
def pin(scope: Scope, pk: int) -> HttpResponse:
    model = scope.get(scope.workspace.stored_models.defer("data"), pk)
    with reported(scope.request, f"{model} ranks every round from the next, and none is trained."):
        stored_models.pin(workspace=scope.workspace, model=model, actor=scope.user)
    return scope.redirect("console:models")


@scoped(access.ADMINS, "POST")
def unpin(scope: Scope) -> HttpResponse:
    with reported(scope.request, "The next round trains a new model."):
        stored_models.pin(workspace=scope.workspace, model=None, actor=scope.user)
    return scope.redirect("console:models")


@scoped(access.LEADS)
def rounds(scope: Scope) -> HttpResponse:
    rows, only_failed = scope.workspace.rounds.order_by("-number"), "failed" in scope.request.GET
    page = page_of(scope.request, rows.exclude(error="") if only_failed else rows)
    return scope.render("console/rounds.html", {"page": page, "only_failed": only_failed})


@scoped(access.LEADS)
def audit(scope: Scope) -> HttpResponse:
    return scope.render(
        "console/audit.html", _log(scope.request, scope.workspace.audit_entries.all())
    )


@for_admins()
def log(request: HttpRequest, admin: User) -> HttpResponse:
    return render(request, "console/log.html", _log(request, AuditEntry.objects.all()))


def _log(request: HttpRequest, entries: QuerySet[AuditEntry]) -> dict[str, Any]:
    actions = list(entries.order_by("action").values_list("action", flat=True).distinct())
    action = request.GET.get("action")
    chosen = entries.filter(action=action) if action in actions else entries
    page = page_of(request, chosen.select_related("actor", "workspace").order_by("-id"))
    rows = [(entry, history.changes(entry.before, entry.after)) for entry in page]
    return {"page": page, "rows": rows, "actions": actions, "action": action}

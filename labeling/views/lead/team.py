"""What waits for a lead, and the lead's decisions."""

from http import HTTPStatus
from typing import Any

from django.contrib import messages
from django.db.models import OuterRef, Subquery
from django.http import HttpResponse

from labeling.models import Alert, Note
from labeling.models.alerts import AlertQuerySet
from labeling.services import access, verdicts
from labeling.views.desk import blind, forms, queue
from labeling.views.lead import agreement
from labeling.views.lead.assignment import reviewers
from labeling.views.paging import page_of
from labeling.views.scope import Scope, scoped
from strategies.errors import InputError


@scoped(access.LEADS)
def escalations(scope: Scope) -> HttpResponse:
    last_note = Note.objects.filter(alert=OuterRef("pk")).order_by("-id")[:1]
    rows = queue.for_list(_escalated(scope)).annotate(
        note=Subquery(last_note.values("text")),
        note_author=Subquery(last_note.values("author__username")),
    )
    page = page_of(scope.request, rows.order_by("id"))
    return _render(scope, "escalations", page=page, reviewers=reviewers(scope))


@scoped(access.LEADS)
def disagreements(scope: Scope) -> HttpResponse:
    rows = queue.for_list(agreement.disagreements(scope)).select_related("barred")
    return _render(scope, "disagreements", page=page_of(scope.request, rows.order_by("id")))


@scoped(access.LEADS)
def people(scope: Scope) -> HttpResponse:
    waiting = scope.workspace.alerts.open().exclude(second_review_of=None).count()
    report = agreement.report(scope)
    return _render(scope, "agreement", report=report, waiting=waiting, days=agreement.DAYS)


@scoped(access.LEADS, "POST")
def decide(scope: Scope, pk: int) -> HttpResponse:
    alert, data = scope.get(blind.alerts(scope).raised(), pk), scope.request.POST
    is_disputed = agreement.disagreements(scope).filter(second_review_of=alert).exists()
    try:
        verdict = verdicts.decide(alert=alert, lead=scope.user, **forms.answer(alert, data))
    except InputError as error:
        messages.error(scope.request, str(error))
        kept = {"may_decide": True, "note": forms.note(data)}
        status = HTTPStatus.UNPROCESSABLE_ENTITY
        return queue.render_alert(scope, alert, forms.ticks(data), status, **kept)
    messages.success(scope.request, f"{alert.card} is decided: {verdict.kind}.")
    if alert.status == Alert.Status.ESCALATED:
        return scope.redirect("team")
    return scope.redirect("disagreements") if is_disputed else scope.redirect("alert", pk)


def _escalated(scope: Scope) -> AlertQuerySet:
    return blind.alerts(scope).filter(status=Alert.Status.ESCALATED)


def _render(scope: Scope, tab: str, **context: Any) -> HttpResponse:
    counts = {
        "escalations": _escalated(scope).count(),
        "disagreements": agreement.disagreements(scope).count(),
    }
    return scope.render(f"lead/{tab}.html", {"tab": tab, "counts": counts, **context})

"""The list of alerts, and the page of each."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Case, F, Func, IntegerField, Q, When
from django.http import HttpResponse
from django.utils import timezone

from labeling.models import Alert, Verdict
from labeling.models.alerts import AlertQuerySet
from labeling.services import access, alerts, notes
from labeling.services.errors import ConflictError
from labeling.views.desk import blind, case, progress
from labeling.views.lead.assignment import reviewers
from labeling.views.paging import page_of
from labeling.views.scope import Scope, scoped


class Filters(forms.Form):
    state = forms.ChoiceField(
        required=False,
        choices=[
            ("", "Open"),
            ("waiting", "Waiting"),
            ("in_review", "In review"),
            ("snoozed", "Snoozed"),
            ("escalated", "With a lead"),
            ("answered", "Answered"),
            *((kind.value, f"Answered: {kind}") for kind in (*Verdict.HITS, Verdict.Kind.GENUINE)),
            ("lapsed", "Lapsed"),
            ("all", "All"),
        ],
    )
    risk = forms.TypedChoiceField(
        required=False,
        coerce=int,
        choices=[("", "Any"), *((least, f"{least}% or more") for least in (20, 50, 80))],
    )
    assigned = forms.ChoiceField(
        label="Assigned to",
        required=False,
        choices=[("", "Anyone"), ("me", "Me"), ("nobody", "Nobody")],
    )
    day = forms.DateField(required=False, widget=forms.DateInput({"type": "date"}))

    def narrow(self, scope: Scope) -> AlertQuerySet:
        """A filter that cannot be read is left out, and shows its error."""
        self.is_valid()
        chosen = self.cleaned_data
        rows = _in_state(scope, chosen.get("state", ""))
        if chosen.get("risk"):
            rows = rows.filter(risk__gte=chosen["risk"] / 100)
        if chosen.get("assigned"):
            rows = rows.filter(assignee=scope.user if chosen["assigned"] == "me" else None)
        return rows.filter(day=chosen["day"]) if chosen.get("day") else rows


@scoped(access.REVIEWERS)
def queue(scope: Scope) -> HttpResponse:
    filters = Filters(scope.request.GET)
    page = page_of(scope.request, for_list(filters.narrow(scope)))
    context = {
        "filters": filters,
        "page": page,
        "progress": progress.today(scope),
        "backlog": progress.backlog(scope),
        "reviewers": reviewers(scope),
        "may_assign": scope.is_lead and any(alert.status in Alert.OPEN for alert in page),
        "now": timezone.now(),
    }
    return scope.render("desk/queue.html", context)


@scoped(access.REVIEWERS)
def alert_page(scope: Scope, pk: int) -> HttpResponse:
    alert = scope.get(Alert.objects.select_related("card", "round", "verdict"), pk)
    if not blind.alerts(scope).filter(pk=pk).exists():
        return scope.redirect("alert", alert.second_review_of_id or alert.second_review.pk)
    return render_alert(
        scope, alert, case.Ticks.of(alert.verdict, alert) if alert.verdict else None
    )


def render_alert(
    scope: Scope, alert: Alert, ticks: case.Ticks | None, status: int = 200, **more: Any
) -> HttpResponse:
    context = {
        "case": case.build(scope, alert, ticks),
        "may_decide": scope.is_lead and alert.status != Alert.Status.WAITING,
        "reviewers": reviewers(scope),
        "note_length": notes.MAX_LENGTH,
        "now": timezone.now(),
        **more,
    }
    return scope.render("desk/alert.html", context, status)


@scoped(access.REVIEWERS, "POST")
def take(scope: Scope, pk: int) -> HttpResponse:
    try:
        alerts.take(alert=scope.get(Alert.objects.all(), pk), user=scope.user)
    except ConflictError as error:
        messages.error(scope.request, str(error))
        return scope.redirect("queue")
    return scope.redirect("review")


def for_list(rows: AlertQuerySet) -> AlertQuerySet:
    """With all that a row shows, and without the arrays, which can be long."""
    size = Func(F("under_review"), function="cardinality", output_field=IntegerField())
    related = ("card", "transaction", "holder", "assignee", "verdict__investigator")
    unused = ("under_review", "risks", "transaction__attributes", "verdict__fraudulent")
    return rows.select_related(*related).defer(*unused).annotate(size=size)


def _in_state(scope: Scope, state: str) -> AlertQuerySet:
    """Open alerts come in the order in which the desk hands them out; others, latest day first."""
    rows, open_states = blind.alerts(scope), progress.open_states()
    if not state or state in open_states:
        ready = open_states["waiting"]
        turn = Case(
            When(open_states["in_review"], holder=scope.user, then=0),
            When(ready, assignee=scope.user, then=1),
            When(ready, assignee=None, then=2),
            default=3,
        )
        return rows.open().filter(open_states.get(state, Q())).order_by(turn, "id")
    if state in Alert.Status.values:
        rows = rows.filter(status=state)
    elif state in Verdict.Kind.values:
        rows = rows.filter(verdict__kind=state)
    return rows.order_by("-day", "id")

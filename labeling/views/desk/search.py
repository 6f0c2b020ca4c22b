"""Search. A query is read from the body alone, and is shown again only with its numbers masked."""

import json
import re
import time
from contextlib import suppress
from datetime import date
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect

from labeling.ingest.card_numbers import mask_long_numbers
from labeling.ingest.layout import SHOWN_IDS
from labeling.models import Workspace
from labeling.selectors import cards, search
from labeling.services.accounts import access
from labeling.templatetags.links import entity_url
from labeling.views.desk import ledger
from labeling.views.desk.fields import DayField
from labeling.views.scope import Scope, scoped

_LONGEST_QUERY = 200
_AMOUNT = re.compile(r"-?\d{1,3}(,?\d{3}){0,2}(\.\d{1,4})?")
_DECIMAL_COMMA = re.compile(r"-?\d{1,3}(\.?\d{3}){0,2},\d\d")
_ID = re.compile(r"[0-9]{1,18}")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
#: As the pages write a day. Numbers alone could have the day or the month first.
_WRITTEN_DATES = ("%d %b %Y", "%d %B %Y")


class PaymentsForm(forms.Form):
    merchant = forms.CharField(required=False, max_length=_LONGEST_QUERY)
    account = forms.CharField(required=False, max_length=_LONGEST_QUERY)
    device = forms.CharField(required=False, max_length=_LONGEST_QUERY)
    least = forms.DecimalField(label="Amount from", required=False, max_digits=16, decimal_places=4)
    most = forms.DecimalField(label="Amount to", required=False, max_digits=16, decimal_places=4)
    first = DayField(label="First day", required=False)
    last = DayField(label="Last day", required=False)

    def __init__(self, workspace: Workspace, data: dict[str, str]) -> None:
        super().__init__(data, label_suffix="")
        for entity in set(SHOWN_IDS) - set(workspace.entities):
            del self.fields[entity]

    def clean(self) -> None:
        for low, high in (("least", "most"), ("first", "last")):
            ends = self.cleaned_data.get(low), self.cleaned_data.get(high)
            if ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
                self.add_error(high, f"This comes before “{self.fields[low].label}”. Swap them.")


@scoped(access.REVIEWERS, "GET POST", reads="GET POST")
def search_page(scope: Scope) -> HttpResponse:
    workspace, data = scope.workspace, scope.request.POST.dict()
    query = data.get("query", "").replace("\0", "").strip()[:_LONGEST_QUERY]
    found = cards.find(workspace, query) if query else []
    names = search.names(workspace, query, by_part=not found) if query else []
    if len(found) == 1 and all(name != query for _, name in names):
        return scope.redirect("card", found[0].pk)
    if len(names) == 1 and not found:
        return redirect(entity_url(workspace, *names[0]))
    form = PaymentsForm(workspace, _as_criteria(query) if query and not found else data)
    context: dict[str, Any] = {
        "query": mask_long_numbers(query),
        "cards": found,
        "most": cards.MOST_FOUND,
        "names": names,
        "form": form,
    }
    if form.is_valid() and form.has_changed():
        before = int(data["before"]) if _ID.fullmatch(data.get("before", "")) else None
        payments = search.payments(workspace, search.Criteria(**form.cleaned_data), before)
        lines = ledger.lines(scope, payments.rows)
        context |= {"payments": payments, "lines": lines, "headings": ledger.headings(workspace)}
    form.data = {name: mask_long_numbers(text) for name, text in form.data.items()}
    criteria = {name: text for name, text in form.data.items() if name in (*form.fields, "before")}
    searched = {"query": context["query"]} if query else criteria
    context["searched"] = json.dumps(searched if data else None)
    return scope.render("desk/search.html", context)


def _as_criteria(query: str) -> dict[str, str]:
    if day := _as_day(query):
        return {"first": day, "last": day}
    if _DECIMAL_COMMA.fullmatch(query):
        query = query.replace(".", "").replace(",", ".")
    amount = query.replace(",", "")
    return {"least": amount, "most": amount} if _AMOUNT.fullmatch(query) else {}


def _as_day(query: str) -> str | None:
    for form in _WRITTEN_DATES:
        with suppress(ValueError):
            return date(*time.strptime(query, form)[:3]).isoformat()
    return query if _ISO_DATE.fullmatch(query) else None

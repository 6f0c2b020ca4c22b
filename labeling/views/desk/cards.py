"""The page of a card, and finding it."""

import re
from typing import Any

from django.db.models import OuterRef, Q, Subquery
from django.http import Http404, HttpResponse
from django.utils import timezone

from labeling.ingest.card_numbers import MASK, mask_long_numbers
from labeling.models import Card, Transaction, Workspace
from labeling.services import access, cards
from labeling.views.desk import activity, blind, ledger, queue, timeline
from labeling.views.paging import page_of
from labeling.views.scope import Scope, scoped

MOST_FOUND = 50
_MOST_ALERTS = 10
_LONGEST_QUERY = 200
_LAST_DIGITS = re.compile(r"(?:\d{0,8}[•*xX.…\s-]*[•*xX.…][\s-]*)?(\w{4})")


@scoped(access.REVIEWERS)
def card_page(scope: Scope, pk: int) -> HttpResponse:
    card = scope.get(Card.objects.all(), pk)
    seen = Transaction.objects.seen_in(scope.workspace).filter(card=card)
    page = page_of(scope.request, seen.order_by("-time", "-id"))
    if not (rows := list(page)):
        # That the card will turn up later is part of a replay's future.
        raise Http404
    lines = ledger.lines(scope, rows)
    alerts = blind.alerts(scope).filter(card=card).order_by("-id")
    context = {
        "card": card,
        "page": page,
        "lines": lines,
        "headings": ledger.headings(scope.workspace),
        "details": ledger.details(scope.workspace, rows[0]),
        "timeline": timeline.draw(lines, [], rows[0].currency),
        "alerts": queue.for_list(alerts)[:_MOST_ALERTS],
        "activity": activity.of(scope, pk),
        "now": timezone.now(),
    }
    return scope.render("desk/card.html", context)


@scoped(access.REVIEWERS, "GET POST")
def search(scope: Scope) -> HttpResponse:
    """The query is read from the body alone, and is shown again only with its numbers masked."""
    query = scope.request.POST.get("query", "").replace("\0", "").strip()[:_LONGEST_QUERY]
    found = _find(scope.workspace, query) if query else []
    if len(found) == 1:
        return scope.redirect("card", found[0].pk)
    context = {"query": mask_long_numbers(query), "cards": found, "most": MOST_FOUND}
    return scope.render("desk/search.html", context)


def _find(workspace: Workspace, query: str) -> list[Any]:
    seen = Transaction.objects.seen_in(workspace)
    digits = re.sub(r"[\s-]", "", query)
    groups = re.findall(".{1,4}", digits)
    spellings = {query, digits, " ".join(groups), "-".join(groups)}
    ids = [cards.card_id(workspace, spelling) for spelling in spellings]
    ids += seen.filter(reference=query).values_list("card", flat=True)
    masks = [query]
    if last_digits := _LAST_DIGITS.fullmatch(query):
        masks.append(f"{MASK} {last_digits[1]}")
    latest = seen.filter(card=OuterRef("pk")).order_by("-time")[:1]
    matches = workspace.cards.filter(Q(pk__in=ids) | Q(mask__in=masks)).annotate(
        last_time=Subquery(latest.values("time")),
        last_amount=Subquery(latest.values("amount")),
        last_currency=Subquery(latest.values("currency")),
        last_merchant=Subquery(latest.values("merchant")),
        last_reference=Subquery(latest.values("reference")),
    )
    return list(matches.filter(last_time__isnull=False).order_by("-last_time")[:MOST_FOUND])

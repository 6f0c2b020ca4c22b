"""Other cards that were defrauded where this one paid."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any

from django.db.models import Exists, F, Max, OuterRef, Q

from labeling.models import Card, Label
from labeling.views.desk import blind
from labeling.views.scope import Scope

DAYS = 30
_MOST = 12


def defrauded_cards(scope: Scope, merchants: Collection[str], besides: Card) -> list[Any]:
    """Each has `card`, `mask`, `merchant` and the time of its `last` confirmed fraud there."""
    since = scope.workspace.clock - timedelta(days=DAYS)
    frauds = blind.labels(scope).filter(
        _not_outranked(scope),
        fraud=True,
        confident=True,
        happened_at__gte=since,
        # Said again of the transaction, so that Postgres may start from the merchant's index.
        transaction__workspace=scope.workspace,
        transaction__time__gte=since,
        transaction__merchant__in=merchants,
    )
    cards = frauds.exclude(transaction__card=besides).values(
        card=F("transaction__card"),
        mask=F("transaction__card__mask"),
        merchant=F("transaction__merchant"),
    )
    return list(cards.annotate(last=Max("happened_at")).order_by("-last")[:_MOST])


def _not_outranked(scope: Scope) -> Q:
    """Keeps the labels whose transaction has none from a higher source."""
    rivals = Label.objects.filter(
        transaction=OuterRef("transaction"), known_at__lte=scope.workspace.clock
    )
    sources = Label.Source.values
    standing = Q(source=sources[-1])
    for rank, source in enumerate(sources[:-1]):
        standing |= Q(~Exists(rivals.filter(source__in=sources[rank + 1 :])), source=source)
    return standing

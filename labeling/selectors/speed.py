"""How soon a live desk caught fraud, and the money that this stopped."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import takewhile
from statistics import median

from django.db.models import F, Min

from labeling.models import Transaction
from labeling.models.among import Among
from labeling.selectors import daily
from labeling.selectors.daily import Days, Of


@dataclass(frozen=True)
class Waits:
    """Median seconds from the first fraud that a review found to its verdict."""

    overall: float | None
    by_day: dict[date, float]


def waits(period: Days) -> Waits:
    seconds = _seconds(period)
    every = [each for own in seconds.values() for each in own]
    by_day = {day: median(own) for day, own in seconds.items()}
    return Waits(median(every) if every else None, by_day)


def money_stopped(period: Days) -> dict[str, Decimal]:
    """By currency, the payments that were declined in the cooldown after a review caught a card."""
    money: dict[str, Decimal] = defaultdict(Decimal)
    for own in _stopped(period).values():
        for currency, amount in own.items():
            money[currency] += amount
    return dict(money)


@daily.figure(Of.ALERTS)
def _seconds(days: Days) -> dict[date, list[float]]:
    hits = days.alerts.budgeted().hits().filter(day__range=days.span, verdicts__labels__fraud=True)
    seconds = defaultdict(list)
    # The first answer that found it counts, even if a lead has ruled on it since.
    for _, day, happened, found in hits.values_list("id", "day").annotate(
        happened=Min("verdicts__labels__happened_at"), found=Min("verdicts__labels__known_at")
    ):
        seconds[day].append(max((found - happened).total_seconds(), 0))
    return seconds


@daily.figure(Of.ALERTS)
def _catches(days: Days) -> dict[date, list[tuple[datetime, int]]]:
    """When each fraud of a day's hits became known, and its card. The latest comes first."""
    hits = days.alerts.hits().filter(day__range=days.span, verdicts__labels__fraud=True)
    found = defaultdict(list)
    for day, known_at, card in hits.values_list("day", "verdicts__labels__known_at", "card"):
        found[day].append((known_at, card))
    return {day: sorted(set(own), reverse=True) for day, own in found.items()}


@daily.figure(Of.PAYMENTS, and_earlier=[Of.ALERTS])
def _stopped(days: Days) -> dict[date, dict[str, Decimal]]:
    workspace, cooldown = days.workspace, timedelta(days=days.workspace.cooldown)
    since, caught = days.times[0] - cooldown, defaultdict(list)
    for own in _catches(days.between(date.min, days.span[1])).values():
        for known_at, card in takewhile(lambda catch: catch[0] > since, own):
            caught[card].append(known_at)
    # `+ 0` leaves only the small index of the declined payments to use.
    declined = workspace.transactions.alias(own=F("card") + 0).filter(
        Among("own", list(caught)),
        status=Transaction.Status.DECLINED,
        time__range=days.times,
        amount__gt=0,
    )
    money: dict[date, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for card, time, currency, amount in declined.values_list("card", "time", "currency", "amount"):
        if any(known_at <= time < known_at + cooldown for known_at in caught.get(card, ())):
            money[time.astimezone(workspace.zone).date()][currency] += amount
    return money

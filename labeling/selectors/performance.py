"""How the desk has done, day by day. It reads known labels only, never a replay's hidden ones."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from django.db import connection
from django.db.models import Count, Exists, OuterRef, Sum

from labeling.models import Alert, Label, Verdict, Workspace
from labeling.selectors import daily
from labeling.selectors.daily import Days, Of
from labeling.services.desk import labels

#: All the time that people spent on an alert: before an undo, a snooze or an escalation too.
SECONDS = """(
    SELECT nullif(coalesce(sum(spell.seconds), 0) + labeling_alert.seconds_aside, 0)
    FROM labeling_verdict AS spell WHERE spell.alert_id = labeling_alert.id
)"""
_ALERTS = f"""
    SELECT labeling_alert.id, day, origin, round_id, kind, fraudulent,
           CASE WHEN kind IS NOT NULL THEN {SECONDS} END AS seconds
    FROM labeling_alert LEFT JOIN labeling_verdict AS verdict
      ON verdict.id = verdict_id AND labeling_alert.id <> ALL(%(hidden)s::bigint[])
    WHERE workspace_id = %(workspace)s AND day BETWEEN %(first)s AND %(last)s
      AND second_review_of_id IS NULL
"""
# `OFFSET 0` has each alert's seconds added up once.
_DAYS = f"""
    SELECT alert.day, count(*) FILTER (WHERE is_own), count(kind) FILTER (WHERE is_own),
           count(*) FILTER (WHERE is_own AND kind = ANY(%(hits)s)),
           percentile_cont(0.5) WITHIN GROUP (ORDER BY seconds) FILTER (WHERE is_own),
           (SELECT (version.values ->> 'budget')::int FROM labeling_settingsversion AS version
            WHERE version.workspace_id = %(workspace)s AND version.number = (
                SELECT max(settings_version) FROM labeling_round
                WHERE id = ANY(array_agg(DISTINCT alert.round_id) FILTER (WHERE alert.is_own)))),
           string_agg(float8send(seconds), '')
    FROM (SELECT *, round_id IS NOT NULL AND origin = ANY(%(budgeted)s) AS is_own
          FROM ({_ALERTS} OFFSET 0) AS every) AS alert
    GROUP BY alert.day
"""
# A refund gives back no fraud that was caught, so it counts as nothing.
_CAUGHT = f"""
    SELECT day, named.id, alert.id, currency, greatest(amount, 0)
    FROM ({_ALERTS}) AS alert, unnest(fraudulent) AS named (id), LATERAL (
        SELECT currency, amount FROM labeling_transaction
        WHERE id = named.id AND status = 'approved' OFFSET 0
    ) AS paid
    ORDER BY alert.id
"""
#: One day's precision is too noisy to show a trend, so the learning curve pools this many.
CURVE_DAYS = 3


@dataclass(frozen=True)
class DayResult:
    day: date
    raised: int
    reviewed: int
    #: The reviews whose standing verdict is fraud or suspected.
    hits: int
    #: The median time spent on a card. The simulated desk takes none.
    seconds: float | None
    #: As it stood at the day's last round.
    budget: int | None

    @property
    def precision(self) -> float | None:
        return share(self.hits, self.reviewed)


@dataclass(frozen=True)
class SourceCount:
    source: str
    fraud: int
    genuine: int


@dataclass(frozen=True)
class OriginCount:
    origin: str
    raised: int
    reviewed: int
    hits: int


@dataclass(frozen=True)
class CurvePoint:
    #: The cards reviewed since the workspace began.
    reviewed: int
    precision: float | None
    #: The share of defrauded cards that were caught. Unknown until the chargebacks are in.
    recall: float | None


class Outcome(NamedTuple):
    """What came of an alert. `kind` is that of its standing verdict."""

    origin: str
    status: str
    kind: str | None


class _Caught(NamedTuple):
    payment: int
    alert: int
    currency: str
    amount: Decimal


class _Said(NamedTuple):
    """What a label says, and the day on which it came."""

    source: str
    fraud: bool
    day: date


@dataclass(frozen=True)
class Period(Days):
    """The desk's results over some days."""

    @classmethod
    def last(cls, workspace: Workspace, days: int, hidden: Collection[int] = ()) -> Self:
        clock = workspace.clock
        first = clock.astimezone(workspace.zone).date() - timedelta(days - 1)
        return cls(workspace, first, clock, hidden)

    def days(self) -> list[DayResult]:
        return [result for result, _ in _results(self).values() if result.raised]

    def outcomes(self) -> Counter[Outcome]:
        total = Counter[Outcome]()
        for counts in _outcomes(self).values():
            total.update(counts)
        return total

    def origins(self) -> list[OriginCount]:
        """Every origin that has raised an alert, of which only the model's count in `days`."""
        found: dict[str, Counter[str | None]] = defaultdict(Counter)
        for outcome, count in self.outcomes().items():
            found[outcome.origin][outcome.kind] += count
        return [
            OriginCount(
                origin.label,
                raised=kinds.total(),
                reviewed=kinds.total() - kinds[None],
                hits=sum(kinds[kind] for kind in Verdict.HITS),
            )
            for origin in Alert.Origin
            if (kinds := found.get(origin))
        ]

    def median_seconds(self) -> float | None:
        spent = np.frombuffer(b"".join(own for _, own in _results(self).values()), ">f8")
        return float(np.median(spent.astype(float))) if len(spent) else None

    def money_caught(self) -> dict[str, dict[date, Decimal]]:
        """By currency and day. The currency that was caught on most days comes first."""
        money: dict[str, dict[date, Decimal]] = defaultdict(dict)
        for day, caught in self._first_catches():
            own = money[caught.currency]
            own[day] = own.get(day, 0) + caught.amount
        return dict(sorted(money.items(), key=lambda entry: (-len(entry[1]), entry[0])))

    def money_by_alert(self) -> dict[str, dict[int, Decimal]]:
        money: dict[str, dict[int, Decimal]] = defaultdict(dict)
        for _, caught in self._first_catches():
            own = money[caught.currency]
            own[caught.alert] = own.get(caught.alert, 0) + caught.amount
        return dict(sorted(money.items()))

    def label_sources(self) -> list[SourceCount]:
        """The labels that came in the period, whatever the age of their payments.

        Each transaction counts once, under the source whose label stands.
        """
        delay, (first, last) = self.workspace.delay, self.span
        paid = [day if delay is None else day - timedelta(days=delay + 1) for day in self.span]
        unmatured = self._first_unmatured
        matured = self.workspace.days.filter(date__range=paid, date__lt=unmatured)
        silent = matured.aggregate(total=Sum("count", default=0))["total"]
        came = Counter[tuple[str, bool]]()
        for day, counts in self._said.items():
            if paid[0] <= day <= paid[1] and day < unmatured:
                silent -= sum(counts.values())
            for (source, fraud, known_on), count in counts.items():
                if known_on < first:
                    break
                if known_on <= last:
                    came[source, fraud] += count
        found = [SourceCount(s, came[s, True], came[s, False]) for s in Label.Source.values]
        return [
            *(each for each in found if each.source != "report" or each.fraud or each.genuine),
            SourceCount("matured", 0, silent),
        ]

    def learning_curve(self, days: list[DayResult]) -> list[CurvePoint]:
        unmatured, day_before = self._first_unmatured, self.first - timedelta(days=1)
        earlier = self.between(date.min, day_before).outcomes().items()
        reviewed = sum(n for each, n in earlier if each.kind and each.origin in Alert.BUDGETED)
        # Without chargebacks the desk found every known fraud, so recall would mean nothing.
        has_chargebacks = any(
            said.source == Label.Source.CHARGEBACK for own in self._said.values() for said in own
        )
        last = min(self.span[1], unmatured - timedelta(days=1))
        cards = _defrauded_cards(self.between(self.first, last))
        worked = [day for day in days if day.reviewed]
        points = []
        for index, day in enumerate(worked):
            recent = worked[max(0, index + 1 - CURVE_DAYS) : index + 1]
            caught = [is_caught for each in recent for is_caught in cards.get(each.day, ())]
            is_known = has_chargebacks and day.day < unmatured
            reviewed += day.reviewed
            recall = share(sum(caught), len(caught)) if is_known else None
            points.append(CurvePoint(reviewed, precision_of(recent), recall))
        return points

    def _first_catches(self) -> list[tuple[date, _Caught]]:
        """On a live desk two alerts can name one payment, which was still caught only once."""
        first: dict[int, tuple[date, _Caught]] = {}
        for day, own in _caught(self).items():
            for caught in own:
                first.setdefault(caught.payment, (day, caught))
        return list(first.values())

    @cached_property
    def _said(self) -> Mapping[date, dict[_Said, int]]:
        return _sources(self.between(date.min, date.max))

    @property
    def _first_unmatured(self) -> date:
        matured = labels.last_matured_day(self.workspace)
        return matured + timedelta(days=1) if matured else self.first


@daily.figure(Of.ALERTS)
def _results(days: Days) -> dict[date, tuple[DayResult, bytes]]:
    """Of the model's alerts, and then the seconds spent on each alert of any origin."""
    return {row[0]: (DayResult(*row), bytes(spent or b"")) for *row, spent in _rows(days, _DAYS)}


@daily.figure(Of.ALERTS)
def _outcomes(days: Days) -> dict[date, dict[Outcome, int]]:
    rows = days.alerts.filter(day__range=days.span)
    found: dict[date, dict[Outcome, int]] = defaultdict(dict)
    for day, *outcome, count in rows.values_list(
        "day", "origin", "status", "verdict__kind"
    ).annotate(Count("id")):
        found[day][Outcome(*outcome)] = count
    return found


@daily.figure(Of.ALERTS)
def _caught(days: Days) -> dict[date, list[_Caught]]:
    found = defaultdict(list)
    for day, *caught in _rows(days, _CAUGHT):
        found[day].append(_Caught(*caught))
    return found


@daily.figure(Of.LABELS)
def _sources(days: Days) -> dict[date, dict[_Said, int]]:
    """By the day of the payment. What came last is first."""
    found: dict[date, dict[_Said, int]] = defaultdict(dict)
    for day, *said, count in days.labels.values_list(
        days.day_of("happened_at"), "source", "fraud", days.day_of("known_at")
    ).annotate(Count("id")):
        found[day][_Said(*said)] = count
    return {
        day: dict(sorted(own.items(), key=lambda entry: entry[0].day, reverse=True))
        for day, own in found.items()
    }


@daily.figure(Of.LABELS, and_earlier=[Of.ALERTS], ahead=1)
def _defrauded_cards(days: Days) -> dict[date, list[bool]]:
    """Whether each of a day's defrauded cards was caught."""
    workspace = days.workspace
    # A card that is cooling down was caught before, and a live desk may catch it next morning.
    near = days.alerts.hits().filter(
        card=OuterRef("transaction__card"),
        day__gte=OuterRef("day") - timedelta(workspace.cooldown),
        day__lte=OuterRef("day") + timedelta(int(workspace.is_live)),
    )
    dated = days.labels.filter(fraud=True).annotate(day=days.day_of("happened_at"))
    cards = defaultdict(list)
    for day, _, is_caught in dated.values_list("day", "transaction__card", Exists(near)).distinct():
        cards[day].append(is_caught)
    return cards


def _rows(days: Days, query: str) -> list[tuple[Any, ...]]:
    parameters: dict[str, Any] = {
        "workspace": days.workspace.pk,
        "first": days.first,
        "last": days.span[1],
        "hidden": list(days.hidden),
        "budgeted": [origin.value for origin in Alert.BUDGETED],
        "hits": [kind.value for kind in Verdict.HITS],
    }
    with connection.cursor() as cursor:
        cursor.execute(query, parameters)
        return cursor.fetchall()


def precision_of(days: list[DayResult]) -> float | None:
    return share(sum(day.hits for day in days), sum(day.reviewed for day in days))


def share(part: int, whole: int) -> float | None:
    return part / whole if whole else None

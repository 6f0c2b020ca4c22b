"""Finding merchants, accounts, devices and payments. Each search reads a bounded number of rows."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import F, QuerySet, Value

from labeling.ingest.layout import SHOWN_IDS
from labeling.models import Transaction, Workspace
from labeling.models.among import Among
from labeling.models.transactions import UTC_DAY, hashed
from labeling.services.store import aliases, day_changes

MOST_NAMES = 20
MOST_PAYMENTS = 50
#: Merchants are few enough to be read through, one step of the index for each.
_MOST_MERCHANTS = 20_000
#: A range of amounts has no index, so a search by one alone reads only the latest days.
_MOST_READ = 1_000_000

_NAMES = """
    WITH RECURSIVE names (name) AS (
        (SELECT {entity} FROM labeling_transaction WHERE {own} AND {entity} >= %(start)s
         ORDER BY 1 LIMIT 1)
        UNION ALL
        SELECT (SELECT {entity} FROM labeling_transaction WHERE {own} AND {entity} > name
                ORDER BY 1 LIMIT 1)
        FROM names WHERE starts_with(name, %(start)s)
    )
    SELECT name FROM (SELECT name FROM names LIMIT %(most)s) AS first
    WHERE starts_with(name, %(start)s) AND (%(clock)s IS NULL OR EXISTS (
        SELECT FROM labeling_transaction WHERE {own} AND {entity} = name AND time <= %(clock)s
    ))
"""


@dataclass(frozen=True)
class Criteria:
    merchant: str = ""
    account: str = ""
    device: str = ""
    least: Decimal | None = None
    most: Decimal | None = None
    first: date | None = None
    last: date | None = None


@dataclass(frozen=True)
class Payments:
    rows: list[Transaction]
    #: Set if the search stopped there, and earlier days were not read.
    back_to: date | None
    has_more: bool = False


class _Merchants(NamedTuple):
    """A workspace's names, up to its `newest` transaction."""

    stamp: object
    newest: int
    names: set[str]


_last_read: dict[int, _Merchants] = {}


def names(workspace: Workspace, query: str, *, by_part: bool = True) -> list[tuple[str, str]]:
    """Each entity and name that begins so. `by_part` adds merchants that hold it, in any case."""
    found = []
    for entity in (entity for entity in SHOWN_IDS if entity in workspace.entities):
        forms = aliases.forms(workspace, query)
        matches = [
            name for form in forms for name in _starting(workspace, entity, form, MOST_NAMES)
        ]
        if exact := [name for name in matches if name in forms]:
            matches = [*exact, *(name for name in matches if len(forms) == 1)]
        elif len(forms) > 1:
            matches = []
        elif entity == "merchant" and by_part:
            part = query.casefold()
            matches += sorted(name for name in _merchants(workspace) if part in name.casefold())
        found += [(entity, name) for name in list(dict.fromkeys(matches))[:MOST_NAMES]]
    return found


def payments(workspace: Workspace, criteria: Criteria, before: int | None = None) -> Payments:
    """The latest that meet all the criteria, or those `before` the payment with this id."""
    rows, back_to = Transaction.objects.seen_in(workspace), None
    if before and (time := rows.filter(pk=before).values_list("time", flat=True).first()):
        rows = rows.filter(time__lte=time).exclude(time=time, pk__gte=before)
        last = min(criteria.last or date.max, time.astimezone(workspace.zone).date())
        criteria = replace(criteria, last=last)
    named = {entity: name for entity in SHOWN_IDS if (name := getattr(criteria, entity))}
    for entity, name in named.items():
        rows = rows.filter(**{f"{entity}__in": aliases.forms(workspace, name)})
    if criteria.least is not None:
        rows = rows.filter(amount__gte=criteria.least)
    if criteria.most is not None:
        rows = rows.filter(amount__lte=criteria.most)
    if criteria.last:
        rows = rows.filter(time__lt=workspace.start_of(criteria.last + timedelta(days=1)))
    is_exact = not named and criteria.least is not None and criteria.least == criteria.most
    if not (named or is_exact):
        back_to = _reach(workspace, criteria)
    if first := back_to or criteria.first:
        rows = rows.filter(time__gte=workspace.start_of(first))
    if is_exact:
        rows = Transaction.objects.filter(Among("pk", _of_amount(workspace, rows, criteria)))
    found = list(rows.select_related("card").order_by("-time", "-id")[: MOST_PAYMENTS + 1])
    has_more = len(found) > MOST_PAYMENTS
    return Payments(found[:MOST_PAYMENTS], None if has_more else back_to, has_more)


def _of_amount(
    workspace: Workspace, rows: QuerySet[Transaction], criteria: Criteria
) -> QuerySet[Transaction, Any]:
    """The latest ids. The index begins with the day, which keeps its busy pages few."""
    span = criteria.first or date.min, criteria.last or date.max
    dates = workspace.days.filter(date__range=span).values_list("date", flat=True)
    in_utc = sorted({day + timedelta(days=shift) for day in dates for shift in (-1, 0, 1)})
    keyed = rows.alias(day=UTC_DAY, key=hashed(F("amount")))
    found = keyed.filter(day__in=in_utc, key=hashed(Value(criteria.least)))
    return found.order_by("-day", "-time", "-id").values("pk")[: MOST_PAYMENTS + 1]


def _reach(workspace: Workspace, criteria: Criteria) -> date | None:
    last = min(criteria.last or date.max, workspace.today or date.min)
    days = workspace.days.filter(date__range=(criteria.first or date.min, last)).order_by("-date")
    read = 0
    for day, count in days.values_list("date", "count"):
        if read >= _MOST_READ:
            return day + timedelta(days=1)
        read += count
    return None


def _merchants(workspace: Workspace) -> set[str]:
    """They are read through again only when payments have changed or gone. New ones are added."""
    days = list(workspace.days.order_by("date").values_list("revision", "last_id"))
    newest = max((last_id for _, last_id in days), default=0)
    stamp = workspace.open_day, [each for each, _ in days], day_changes.of_payments(workspace)
    read = _last_read.get(workspace.pk)
    if read is None or read.stamp != stamp or not 0 <= newest - read.newest <= _MOST_MERCHANTS:
        names = set(_starting(workspace, "merchant", "", _MOST_MERCHANTS))
    else:
        new = Transaction.objects.seen_in(workspace).filter(pk__range=(read.newest + 1, newest))
        names = read.names.union(new.exclude(merchant="").values_list("merchant", flat=True))
    _last_read[workspace.pk] = _Merchants(stamp, newest, names)
    return names


def _starting(workspace: Workspace, entity: str, start: str, most: int) -> list[str]:
    # The condition is spelt as the partial index's is, so that Postgres uses that index.
    own = f"workspace_id = {workspace.pk:d} AND NOT ({entity} = '')"
    clock = None if workspace.is_live else workspace.clock
    with connection.cursor() as cursor:
        params: dict[str, Any] = {"start": start, "most": most, "clock": clock}
        cursor.execute(_NAMES.format(entity=entity, own=own), params)
        return [name for (name,) in cursor]

"""What fraud cost. The report, the dashboard and the export of fraud all count it here.

Only approved payments of a positive amount count, so a refund takes nothing off the fraud.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from operator import add
from typing import Any

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Sum, TextField
from django.db.models.expressions import Combinable, Func, Value
from django.db.models.functions import Coalesce
from django.db.models.lookups import In

from labeling.models import Label, Transaction, Workspace
from labeling.models.transactions import TransactionQuerySet
from labeling.selectors import daily
from labeling.selectors.daily import Days, Of

MERCHANT = "merchant"

#: Some sums for each currency and name.
_Table = dict[tuple[str, str], tuple[Any, ...]]


@dataclass(frozen=True)
class Sums:
    currency: str
    sales: Decimal
    payments: int
    fraud: Decimal = Decimal(0)
    caught: Decimal = Decimal(0)
    frauds: int = 0
    #: In a breakdown: the merchant, or the category's value.
    name: str = ""
    #: False once the retention has deleted some of the sales.
    has_all_sales: bool = True

    @property
    def missed(self) -> Decimal:
        return self.fraud - self.caught

    @property
    def caught_share(self) -> float | None:
        return float(self.caught / self.fraud) if self.fraud else None

    @property
    def basis_points(self) -> float | None:
        return float(10_000 * self.fraud / self.sales) if self.has_all_sales else None


@dataclass(frozen=True)
class Losses:
    """Of the payments made on some days, by the labels known now."""

    days: Days

    def frauds(self) -> QuerySet[Any]:
        """Their standing labels. Each `is_caught` if a verdict named it before any report did.

        Reports often carry a day and no time, so within one day the order of arrival decides.
        """
        days = self.days
        of_payment = Label.objects.filter(transaction=OuterRef("transaction"), fraud=True).alias(
            day=days.day_of("known_at")
        )
        earlier = of_payment.filter(
            Q(id__lt=OuterRef("id")) | Q(day__lt=OuterRef("day")),
            verdict=None,
            known_at__lte=OuterRef("known_at"),
        )
        named = of_payment.filter(~Exists(earlier), verdict__isnull=False)
        sold = Q(transaction__status=Transaction.Status.APPROVED, transaction__amount__gt=0)
        frauds = days.labels.filter(sold, fraud=True)
        return frauds.annotate(is_caught=Exists(named.exclude(verdict__alert__in=days.hidden)))

    def by_currency(self) -> list[Sums]:
        """The currency with the most payments comes first."""
        lost, sales = _total(_lost(self.days, "").values()), _total(_sold(self.days, "").values())
        order = sorted(sales, key=lambda key: (-sales[key][1], key))
        return self._sums(order, sales, lost)

    def totals(self) -> list[tuple[str, Decimal, Decimal]]:
        """Each currency, its fraud and the part that was caught. The most frauds come first."""
        lost = _total(_lost(self.days, "").values())
        order = sorted(lost, key=lambda key: (-lost[key][2], key))
        return [(key[0], lost[key][0], lost[key][1]) for key in order]

    def missed_by_day(self) -> dict[date, int]:
        days = _lost(self.days, "")
        return {day: sum(sums[3] for sums in own.values()) for day, own in days.items()}

    def breakdown(self, column: str, most: int) -> list[Sums]:
        """In each currency, the `most` merchants or values of a category that lost the most."""
        lost, worst = _total(_lost(self.days, column).values()), defaultdict(list)
        for key in sorted(lost, key=lambda key: (key[0], -lost[key][0], key[1])):
            worst[key[0]].append(key)
        order = [key for own in worst.values() for key in own[:most]]
        names = frozenset(name for _, name in order)
        sales = _total(_sold(self.days, column, names).values()) if names else {}
        return self._sums([key for key in order if key in sales], sales, lost)

    def purged_days(self) -> int:
        return sum(size.is_purged for size in self.days.sizes.values())

    def _sums(self, keys: list[tuple[str, str]], sales: _Table, lost: _Table) -> list[Sums]:
        is_whole = not (keys and self.purged_days())
        found = (Sums(key[0], *sales[key], *lost.get(key, ())[:3]) for key in keys)
        return [
            replace(sums, name=name, has_all_sales=is_whole)
            for sums, (_, name) in zip(found, keys, strict=True)
        ]


def columns(workspace: Workspace) -> list[str]:
    """What fraud can be broken down by."""
    categories = sorted(name for name, kind in workspace.attributes.items() if kind == "category")
    return [MERCHANT] * (MERCHANT in workspace.entities) + categories


@daily.figure(Of.LABELS)
def _lost(days: Days, column: str) -> dict[date, _Table]:
    """The fraud, the part that was caught, how many frauds, and how many were not caught."""
    keys = days.day_of("happened_at"), "transaction__currency", _text(column, "transaction__")
    found: dict[date, _Table] = defaultdict(dict)
    for day, currency, name, amount, is_caught in (
        Losses(days).frauds().values_list(*keys, "transaction__amount", "is_caught")
    ):
        _add(found[day], (currency, name), (amount, amount * is_caught, 1, int(not is_caught)))
    return found


@daily.figure(Of.PAYMENTS)
def _sold(days: Days, column: str, names: frozenset[str] = frozenset()) -> dict[date, _Table]:
    """The sales, and how many payments. With a column, only of those that have these `names`."""

    def total(made: TransactionQuerySet, earlier: dict[date, _Table] | None) -> dict[date, _Table]:
        sales = made.filter(In(_text(column), sorted(names))) if column else made
        keys = days.day_of("time"), "currency", _text(column)
        rows = sales.approved().filter(amount__gt=0).values_list(*keys)
        found = {day: dict(table) for day, table in (earlier or {}).items()}
        for day, currency, name, *sums in rows.annotate(Sum("amount"), Count("id")):
            _add(found.setdefault(day, {}), (currency, name), tuple(sums))
        return found

    return daily.running_total(days, total, _sold, column, names)


def _total(tables: Iterable[_Table]) -> _Table:
    total: _Table = {}
    for table in tables:
        for key, sums in table.items():
            _add(total, key, sums)
    return total


def _add(table: _Table, key: tuple[str, str], sums: tuple[Any, ...]) -> None:
    table[key] = tuple(map(add, table[key], sums)) if key in table else sums


def _text(column: str, path: str = "") -> Combinable:
    if not column:
        return Value("")
    if column == MERCHANT:
        return F(f"{path}merchant")
    # Not a key transform, which would take a column named 2024 for a place in a list.
    value = Func(
        F(f"{path}attributes"),
        Value(column),
        function="jsonb_extract_path_text",
        output_field=TextField(),
    )
    return Coalesce(value, Value(""), output_field=TextField())

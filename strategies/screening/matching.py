"""Which payments meet which rules."""

import operator
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from strategies.arrays import Floats, Mask, Rows
from strategies.screening import fields
from strategies.screening.payments import Coded, Payments, Values
from strategies.screening.rules import (
    LISTS,
    ORDERINGS,
    SEARCHES,
    Condition,
    Rule,
    Rulebook,
    as_number,
    as_text,
)
from strategies.transactions import ROLES

_COMPARE = dict(zip(ORDERINGS, (operator.gt, operator.ge, operator.lt, operator.le), strict=True))


@dataclass(frozen=True, eq=False)
class Screen:
    """Rules matched against payments in all but their risks, which come later."""

    rules: tuple[Rule, ...]
    #: A row for each rule, and a column for each payment.
    matches: Mask

    @classmethod
    def of(
        cls,
        book: Rulebook,
        payments: pd.DataFrame,
        attributes: pd.DataFrame,
        zone: str = "UTC",
        declined: Mask | None = None,
    ) -> Self:
        """`payments` has columns named by role, and its times name their zone."""
        return cls.of_columns(book, Payments.of_frames(payments, attributes, zone, declined))

    @classmethod
    def of_columns(cls, book: Rulebook, payments: Payments, among: Mask | None = None) -> Self:
        """`payments` holds the cards' earlier ones too, as far as the rules `reach`.

        Only those `among` the marked ones can match, which spares work where they are few.
        """
        column = cache(payments.values)
        matches = np.ones((len(book.rules), len(payments.time)), bool)
        matches &= True if among is None else among
        for row, rule in zip(matches, book.rules, strict=True):
            # A window costs the most to work out.
            for condition in sorted(rule.when, key=lambda each: bool(fields.window(each.field))):
                if condition.field != fields.RISK and np.count_nonzero(row):
                    row &= _holds(condition, column(condition.field), book.lists)
        return cls(book.rules, matches)

    @classmethod
    def of_file(cls, book: Rulebook, table: pd.DataFrame, zone: str, declined: Mask | None) -> Self:
        """For a table whose every column is a role or an attribute. It refuses an unknown field."""
        attributes = table[[name for name in table if name not in ROLES]]
        is_number = pd.api.types.is_numeric_dtype
        kinds = {
            str(name): "number" if is_number(attributes[name]) else "text" for name in attributes
        }
        book.check({"currency", *map(str, table.columns.intersection(fields.TEXT_ROLES))}, kinds)
        return cls.of(book, table, attributes, zone, declined)

    def fired(self, rows: Rows, risk: Floats | None = None) -> Mask:
        """For each rule and each of `rows`. A missing risk is NaN, as are all before any model."""
        fired = self.matches[:, rows]
        for row, rule in zip(fired, self.rules, strict=True):
            for condition in rule.when:
                if condition.field == fields.RISK:
                    risks = np.full(len(rows), np.nan) if risk is None else risk
                    row &= _holds(condition, risks, {})
        return fired


def _holds(condition: Condition, values: Values, lists: Mapping[str, Collection[str]]) -> Mask:
    """A missing value meets no condition but "is empty". Each distinct text is tested once."""
    when_missing = condition.op == "is empty"
    if not isinstance(values, Coded):
        return np.where(np.isnan(values), when_missing, _meets(condition, values, lists))
    met = np.where(values.distinct == "", when_missing, _meets(condition, values.distinct, lists))
    return np.concatenate((met, [when_missing]))[values.codes]


def _meets(
    condition: Condition, values: NDArray[Any], lists: Mapping[str, Collection[str]]
) -> Mask:
    op, first, are_numbers = condition.op, condition.values[0], values.dtype != object
    if op in ORDERINGS:
        numbers = values if are_numbers else pd.to_numeric(values, errors="coerce").astype(float)
        return _COMPARE[op](numbers, first)
    if op.startswith("is "):
        return np.full(len(values), op == "is not empty")
    if op in SEARCHES:
        test = operator.contains if op == "contains" else str.startswith
        part = as_text(first).casefold()
        return np.array([test(as_text(each).casefold(), part) for each in values.tolist()], bool)
    wanted = lists[as_text(first)] if op in LISTS else condition.values
    if are_numbers:
        among = np.isin(values, [n for n in map(as_number, wanted) if isinstance(n, float)])
    else:
        texts = set(map(as_text, wanted))
        among = np.array([as_text(each) in texts for each in values.tolist()], bool)
    return among != op.startswith(("!", "not"))

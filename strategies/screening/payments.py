"""Payments as columns, in the form in which rules read them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from strategies.arrays import Floats, Mask, Rows, Times
from strategies.days import DAY, HOUR
from strategies.lookup import coded
from strategies.screening import fields

#: Amounts have four decimals, so sums of these units are exact.
_UNITS = 10_000


class Coded(NamedTuple):
    """Values that are no numbers, each as its place among the distinct ones, or -1 if missing."""

    codes: Rows
    distinct: NDArray[Any]

    @classmethod
    def of(cls, values: pd.Series | NDArray[Any]) -> Self:
        codes, distinct = coded(values)
        return cls(codes, np.asarray(distinct, object))


Values = Floats | Coded


@dataclass(frozen=True, eq=False)
class Payments:
    """Of two at the same time, the earlier row came first."""

    time: Times
    local_time: Times
    #: Each gives a column by its name, or None if there is none.
    role: Callable[[str], Values | None]
    attribute: Callable[[str], Values | None]
    #: A declined payment counts, but adds nothing to a sum.
    declined: Mask | None = None
    #: If only the payments from this time on are asked about, a window may be wrong for the others.
    since: int | None = None

    @classmethod
    def of_frames(
        cls, roles: pd.DataFrame, attributes: pd.DataFrame, zone: str, declined: Mask | None
    ) -> Self:
        times = roles["time"].dt.as_unit("us")
        return cls(
            time=times.astype("int64").to_numpy(),
            local_time=times.dt.tz_convert(zone).dt.tz_localize(None).astype("int64").to_numpy(),
            role=lambda name: _values(roles[name]) if name in roles else None,
            attribute=lambda name: _values(attributes[name]) if name in attributes else None,
            declined=declined,
        )

    def values(self, field: str) -> Values:
        if window := fields.window(field):
            return self._recent(window)
        if field == "hour":
            return (self.local_time % DAY // HOUR).astype(float)
        name = fields.attribute(field)
        values = self.role(field) if name is None else self.attribute(name)
        return np.full(len(self.time), np.nan) if values is None else values

    def _recent(self, window: fields.Window) -> Floats:
        """A sum is in the payment's own currency. A payment with no card stands alone."""
        time, card = self.time, self._codes("card")
        group = np.where(card < 0, -1 - np.arange(len(card)), card)
        terms = np.ones(len(time), np.int64)
        if window.is_sum:
            currency = self._codes("currency") + 1
            group = group * (currency.max(initial=0) + 1) + currency
            amounts = np.clip(np.asarray(self.values("amount")), -1e14, 1e14)
            terms = np.rint(amounts * _UNITS).astype(np.int64)
            terms *= 1 if self.declined is None else ~self.declined
        # Places in time stand in for times, so that a group and a time fit in one integer.
        by_time = np.argsort(time, kind="stable")
        if self.since is not None:
            by_time = by_time[time.searchsorted(self.since - window.span, sorter=by_time) :]
        result = np.zeros(len(time))
        time, base = time[by_time], group[by_time] * (len(time) + 1)
        order = np.argsort(places := base + np.arange(len(time)))
        oldest = base + time.searchsorted(time - window.span, "right")
        starts, order = places[order].searchsorted(oldest[order]), by_time[order]
        totals = np.append(0, terms[order].cumsum())
        result[order] = (totals[1:] - totals[starts]) / (_UNITS if window.is_sum else 1)
        return result

    def _codes(self, role: str) -> Rows:
        """-1 where it is missing or blank."""
        values = self.values(role)
        codes, distinct = values if isinstance(values, Coded) else Coded.of(values)
        return np.where(np.append(distinct == "", True)[codes], -1, codes)


def _values(column: pd.Series) -> Values:
    # A float would lose the last digits of a long id.
    if pd.api.types.is_numeric_dtype(column) and column.name not in fields.TEXT_ROLES:
        return column.to_numpy(float, na_value=np.nan)
    return Coded.of(column)

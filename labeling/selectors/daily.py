"""Figures that are worked out day by day, and kept in memory until their day changes.

A page about many days thus reads only those that have changed, which is mostly today. The stamps
are read from Postgres for each page, so a change that any process has made shows at once.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache, wraps
from itertools import accumulate, groupby
from typing import Any, Concatenate, NamedTuple, ParamSpec, Self, TypeVar

from django.db.models import Q
from django.db.models.functions import TruncDate

from labeling.models import DayChange, User, Verdict, Workspace
from labeling.models.alerts import AlertQuerySet
from labeling.models.labels import LabelQuerySet
from labeling.models.transactions import TransactionQuerySet
from labeling.selectors import blind
from labeling.services.store import day_changes

Of = DayChange.Of
_Value = TypeVar("_Value")
_Arguments = ParamSpec("_Arguments")

_DAY = timedelta(days=1)
#: With more stretches of changed days than this, one query reads them and the days between.
_MOST_QUERIES = 4


class Size(NamedTuple):
    payments: int
    is_purged: bool


@dataclass(frozen=True)
class Days:
    """Some days of a workspace, as they are known at its clock."""

    workspace: Workspace
    first: date
    clock: datetime
    #: The ids of the alerts whose verdicts a second review hides from the reader.
    hidden: Collection[int] = ()
    #: The last day, if that is not the clock's.
    until: date | None = None

    @classmethod
    def read_by(
        cls, user: User | None, workspace: Workspace, first: date = date.min, last: date = date.max
    ) -> Self:
        hidden = blind.hidden(user).filter(workspace=workspace).values_list("pk", flat=True)
        return cls(workspace, first, workspace.clock, list(hidden), last)

    def between(self, first: date, last: date) -> Self:
        """Other days, as of the same moment."""
        other = replace(self, first=first, until=last)
        vars(other).update(stamps=self.stamps, _sizes=self._sizes)
        return other

    @cached_property
    def stamps(self) -> day_changes.Stamps:
        return day_changes.stamps(self.workspace, self.clock, self.hidden)

    @property
    def sizes(self) -> dict[date, Size]:
        """Of those that have had payments."""
        first, last = self.span
        if not self._sizes:
            stored = self.workspace.days.values_list("date", "count", "purged")
            self._sizes.update({day: Size(count, purged) for day, count, purged in stored})
        return {day: size for day, size in self._sizes.items() if first <= day <= last}

    @cached_property
    def _sizes(self) -> dict[date, Size]:
        """Of all days, once someone has asked."""
        return {}

    @property
    def span(self) -> tuple[date, date]:
        return self.first, self.until or self.clock.astimezone(self.workspace.zone).date()

    @property
    def times(self) -> tuple[datetime, datetime]:
        """The first and the last moment."""
        (first, last), start_of = self.span, self.workspace.start_of
        return start_of(first), start_of(last + _DAY) - timedelta(microseconds=1)

    @property
    def alerts(self) -> AlertQuerySet:
        """Of any day, those that the reader may see."""
        return self.workspace.alerts.raised().exclude(pk__in=self.hidden)

    @property
    def seen_labels(self) -> LabelQuerySet:
        """Of any day, all that the reader may see, whether they stand or not."""
        return self.workspace.labels.exclude(
            verdict__in=Verdict.objects.filter(alert__in=self.hidden)
        )

    @property
    def labels(self) -> LabelQuerySet:
        """The standing ones of these days' payments."""
        return self.seen_labels.filter(happened_at__range=self.times).standing(self.clock)

    def day_of(self, field: str) -> TruncDate:
        return TruncDate(field, tzinfo=self.workspace.zone)


_Figure = Callable[Concatenate[Days, _Arguments], Mapping[date, _Value]]


def figure(
    of: Of, *, and_earlier: Collection[Of] = (), ahead: int = 0
) -> Callable[[_Figure[_Arguments, _Value]], _Figure[_Arguments, _Value]]:
    """Keep what a function gives for each of some `Days`. The days come back oldest first.

    A day's value may depend only on the settings, on the function's other arguments, on what is
    `of` that day, and on what is of the kinds in `and_earlier` up to `ahead` days later. It is
    shared, so it must not be changed.
    """

    def decorate(compute: _Figure[_Arguments, _Value]) -> _Figure[_Arguments, _Value]:
        @wraps(compute)
        def kept(
            days: Days, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
        ) -> Mapping[date, _Value]:
            workspace, stamps = days.workspace, _stamps(days, of, and_earlier, ahead * _DAY)
            # Ids come round again in another database.
            version = workspace.pk, workspace.created_at, workspace.settings_version
            memory = _memory(version, compute, args, *kwargs.items())
            found = {day: memory.get(day, (None, None)) for day in stamps}
            for stretch in _stretches({day: found[day][0] != stamps[day] for day in stamps}):
                values = compute(days.between(stretch[0], stretch[-1]), *args, **kwargs)
                for day in stretch:
                    found[day] = memory[day] = stamps[day], values.get(day)
            return {day: value for day, (_, value) in found.items() if value is not None}

        return kept

    return decorate


def running_total(
    days: Days, total: Callable[[TransactionQuerySet, _Value | None], _Value], *key: Hashable
) -> _Value:
    """A `total` of these days' payments, which can add some of them to an earlier one.

    Of a single day that has only grown, it is given the new payments alone.
    """
    workspace, (first, last) = days.workspace, days.span
    made = workspace.transactions.filter(time__range=days.times, time__lte=days.clock)
    if first != last or (day := workspace.days.filter(date=first).first()) is None:
        return total(made, None)
    memory = _memory(workspace.pk, workspace.created_at, workspace.settings_version, *key)
    basis, made = (
        (day.revision, day_changes.of_payments(workspace)),
        made.filter(pk__lte=day.last_id),
    )
    (was, last_id, clock), earlier = memory.get(first, ((None, 0, days.clock), None))
    if was == basis and clock <= days.clock and 0 <= day.last_id - last_id <= day.count:
        value = total(made.filter(Q(pk__gt=last_id) | Q(time__gt=clock)), earlier)
    else:
        value = total(made, None)
    memory[first] = (basis, day.last_id, days.clock), value
    return value


@lru_cache(maxsize=512)
def _memory(*_: Hashable) -> dict[date, tuple[Any, Any]]:
    """Each day's stamp and value, for one figure of one workspace."""
    return {}


def forget() -> None:
    """As after a restart."""
    _memory.cache_clear()


def _stamps(days: Days, of: Of, and_earlier: Collection[Of], ahead: timedelta) -> dict[date, int]:
    first, last = days.span
    stamps = {day: stamp for day, stamp in days.stamps[of].items() if first <= day <= last}
    for kind in and_earlier:
        dates, sums = list(days.stamps[kind]), [0, *accumulate(days.stamps[kind].values())]
        stamps = {day: own + sums[bisect_right(dates, day + ahead)] for day, own in stamps.items()}
    return stamps


def _stretches(has_changed: dict[date, bool]) -> list[list[date]]:
    runs = [list(run) for changed, run in groupby(has_changed, has_changed.get) if changed]
    if len(runs) <= _MOST_QUERIES:
        return runs
    return [[day for day in has_changed if runs[0][0] <= day <= runs[-1][-1]]]

"""What a round learns from the days before its window. A worker reads only those that changed."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Count, Exists, OuterRef, Q, QuerySet
from django.db.models.functions import TruncDate

from labeling.models import Day, DayChange, HiddenFraud, Label, Workspace
from labeling.services.store import blocks, day_changes, samples
from labeling.services.store.columns import Columns
from labeling.services.store.samples import Sample
from strategies import days, older
from strategies.arrays import Floats
from strategies.features import Features
from strategies.labels import FRAUD, Labels
from strategies.pool import Older, Pool
from strategies.transactions import Transactions


class _Part(NamedTuple):
    sample: Sample
    labels: Labels


class OlderDays:
    """`spans` has, for each of them, the days that its profiles read."""

    def __init__(
        self, workspace: Workspace, features: Features, spans: list[Sequence[Day]], clock: datetime
    ) -> None:
        self._workspace, self._features, self._clock = workspace, features, clock
        self._spans = {span[-1]: span for span in spans}
        stamps = day_changes.stamps(workspace, clock, (), [DayChange.Of.LABELS])[
            DayChange.Of.LABELS
        ]
        self._stamps = {day: stamps.get(day.date) for day in self._spans}

    def beside(self, pool: Pool, label: Callable[[Transactions], Labels]) -> Older:
        def load() -> tuple[Pool, Floats]:
            parts = self._parts(pool, label)
            sample = Sample.concat([part.sample for part in parts])
            names = (field.name for field in fields(Labels))
            labels = Labels(*(np.concatenate([getattr(p.labels, n) for p in parts]) for n in names))
            kept = replace(
                pool,
                transactions=sample.transactions,
                labels=labels,
                profiles=lambda rows: sample.profiles[rows],
                candidates=pool.candidates[:0],
            )
            counts = np.repeat([day.count for day in self._spans], [len(p.labels) for p in parts])
            return kept, older.stands_for(counts, labels.current == FRAUD)

        count, has_timed_reports = self._summary()
        return Older(count, load, has_timed_reports)

    def _summary(self) -> tuple[int, bool]:
        """How many frauds they have, and whether any was reported otherwise than by the delay."""
        stamps = {day: blocks.stamp_of(stamp) for day, stamp in self._stamps.items()}
        counts = {day: blocks.memory.get((day.pk, "frauds"), stamps[day]) for day in stamps}
        if changed := [day for day, own in counts.items() if own is None]:
            by_delay = HiddenFraud.objects.filter(pk=OuterRef("transaction"), is_timed=False)
            is_timed = Q(~Exists(by_delay), source__in=Label.UNASKED)
            rows = self._frauds(changed).annotate(
                count=Count("id"), timed=Count("id", filter=is_timed)
            )
            found = {day: own for day, *own in rows}
            for day in changed:
                counts[day] = found.get(day.date, (0, 0))
                blocks.memory.put((day.pk, "frauds"), stamps[day], counts[day], size=1)
        return sum(count for count, _ in counts.values()), any(n for _, n in counts.values())

    def _parts(self, pool: Pool, label: Callable[[Transactions], Labels]) -> list[_Part]:
        stamps = {day: self._stamp(day, pool) for day in self._spans}
        parts = {day: blocks.memory.get((day.pk, "older"), stamp) for day, stamp in stamps.items()}
        if changed := [day for day, part in parts.items() if part is None]:
            for day, part in zip(changed, self._read(changed, label), strict=True):
                size = part.sample.profiles.nbytes
                size += sum(column.nbytes for column in part.sample.transactions.arrays())
                blocks.memory.put((day.pk, "older"), stamps[day], part, size)
                parts[day] = part
        return list(parts.values())

    def _stamp(self, day: Day, pool: Pool) -> str:
        workspace, delay = self._workspace, pool.delay
        matures = delay is not None and days.maturity(days.to_day(day.date), delay, workspace.zone)
        versions = "".join(self._versions[each.pk] for each in self._spans[day])
        return blocks.stamp_of(
            self._basis, versions, self._stamps[day], matures, matures <= pool.clock
        )

    @cached_property
    def _basis(self) -> str:
        return blocks.stamp_of(Columns.of(self._workspace), self._features.key)

    @cached_property
    def _versions(self) -> dict[int, str]:
        read = {day.pk: day for span in self._spans.values() for day in span}
        return {pk: repr(day.version) for pk, day in read.items()}

    def _read(self, wanted: list[Day], label: Callable[[Transactions], Labels]) -> list[_Part]:
        frauds: dict[date, list[int]] = dict(
            self._frauds(wanted).annotate(ids=ArrayAgg("transaction"))
        )
        read = [
            samples.of_day(
                self._workspace, self._spans[day], self._features, frauds.get(day.date, ())
            )
            for day in wanted
        ]
        labels = label(Transactions.concat([sample.transactions for sample in read]))
        ends = np.cumsum([len(sample.drawn) for sample in read])
        return [
            _Part(sample, labels[end - len(sample.drawn) : end])
            for sample, end in zip(read, ends, strict=True)
        ]

    def _frauds(self, wanted: list[Day]) -> QuerySet[Label, Any]:
        """Their days, from the first of these to the last, to be counted or listed."""
        start_of = self._workspace.start_of
        day_of = TruncDate("happened_at", tzinfo=self._workspace.zone)
        stored = self._workspace.labels.filter(
            happened_at__gte=start_of(wanted[0].date),
            happened_at__lt=start_of(wanted[-1].date + timedelta(days=1)),
        )
        return stored.standing(self._clock).filter(fraud=True).values_list(day_of)

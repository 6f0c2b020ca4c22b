"""How late a workspace's reports of fraud come, and so how complete each day's labels are."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from django.db.models import Exists, OuterRef

from labeling.models import HiddenFraud, Label, Workspace
from labeling.selectors import daily, frauds
from labeling.selectors.daily import Days, Of
from labeling.services.desk import labels
from strategies.lags import LagCurve

#: A day counts as complete once this share of its reports is expected to be in.
COMPLETE = 0.9
_MOST_DAYS = 365
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class DayOfFraud:
    day: date
    known: int
    #: The share of its reports that should have come by now.
    complete: float


def curve(workspace: Workspace, as_of: Days | None = None) -> LagCurve:
    """`as_of` spares a page that has read its days from doing so again."""
    days = as_of or Days(workspace, date.min, workspace.clock)
    # A whole year's, since the reports of the latest payments are only the prompt ones.
    latest = list(_reports(days.between(date.min, date.max)).values())[-_MOST_DAYS:]
    # Ages are rounded up, so that one fit serves for hours.
    end = workspace.start_of(days.clock.astimezone(workspace.zone).date() + _DAY)
    return _fit(b"".join(reversed(latest)), end.timestamp())


def released_until(workspace: Workspace, lag: LagCurve) -> date | None:
    """The last complete day, if the only reports are a file's labels that the delay releases."""
    by_delay = HiddenFraud.objects.filter(workspace=workspace, is_timed=False)
    matured = labels.last_matured_day(workspace)
    return matured if matured and not lag.reports and by_delay.exists() else None


def frauds_by_day(period: Days, lag: LagCurve, released: date | None) -> list[DayOfFraud]:
    """By the day of the payment, from the first that has a fraud."""
    known = {day: len(own) for day, own in frauds.by_day(period).items()}
    today = period.clock.astimezone(period.workspace.zone).date()
    end = min(today, period.span[1])
    start = min(known, default=end)
    dates = [start + n * _DAY for n in range((end - start).days + 1)]
    shares = lag.share_by(np.array([(today - each).days + 0.5 for each in dates])).tolist()
    if released:
        shares = [float(each <= released) for each in dates]
    return [DayOfFraud(d, known.get(d, 0), share) for d, share in zip(dates, shares, strict=True)]


@daily.figure(Of.LABELS)
def _reports(days: Days) -> dict[date, bytes]:
    """When each payment was made and when it was reported, in seconds, with the newest first.

    A file's labels that the fixed delay released say nothing of the lag.
    """
    by_delay = HiddenFraud.objects.filter(pk=OuterRef("transaction"), is_timed=False)
    reports = days.workspace.labels.filter(
        ~Exists(by_delay),
        source__in=Label.UNASKED,
        fraud=True,
        happened_at__range=days.times,
        known_at__lte=days.clock,
    )
    found = defaultdict(list)
    for day, paid, known in reports.order_by("-happened_at").values_list(
        days.day_of("happened_at"), "happened_at", "known_at"
    ):
        found[day].append((paid.timestamp(), known.timestamp()))
    return {day: np.array(own).tobytes() for day, own in found.items()}


@lru_cache(maxsize=16)
def _fit(reports: bytes, end: float) -> LagCurve:
    paid, known = np.frombuffer(reports).reshape(-1, 2).T
    return LagCurve.fit((known - paid) / _DAY.total_seconds(), (end - paid) / _DAY.total_seconds())

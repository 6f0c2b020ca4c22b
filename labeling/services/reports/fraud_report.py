"""The report on a month, or on any other period: as figures, as JSON and as a page of its own."""

import calendar
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from django.contrib.staticfiles import finders
from django.template.loader import render_to_string
from django.utils import dateformat, timezone

from labeling.models import User, Workspace
from labeling.selectors import lags, losses, workload
from labeling.selectors.daily import Days
from labeling.selectors.losses import Losses, Sums
from labeling.selectors.performance import OriginCount, Period
from labeling.services import audit
from labeling.services.errors import FieldError
from strategies.lags import LagCurve

EARLIER_MONTHS = 5
FIRST_YEAR, LAST_YEAR = 1900, 2200

_ROWS_IN_BREAKDOWN = 10
#: Each breakdown reads the period's sales once more.
_USUAL_BREAKDOWNS = 6


@dataclass(frozen=True)
class Completeness:
    """The share of a period's reports of fraud that should have come by now."""

    share: float
    #: The workspace's own lag curve, the usual one, or the fixed delay that releases file labels.
    basis: Literal["lags", "prior", "delay"]


@dataclass(frozen=True)
class Month:
    first: date
    currencies: list[Sums]
    completeness: Completeness | None


@dataclass(frozen=True)
class Report:
    workspace: Workspace
    first: date
    last: date
    clock: datetime
    currencies: list[Sums]
    completeness: Completeness | None
    purged_days: int
    #: Newest first, and only those that have sales.
    earlier: list[Month]
    breakdowns: dict[str, list[Sums]]
    wait: workload.Wait | None
    lapsed: int
    team: list[workload.Work]
    origins: list[OriginCount]
    rules: list[workload.RuleYield]

    @property
    def is_month(self) -> bool:
        return (self.first, self.last) == _month_of(self.first)

    @property
    def is_running(self) -> bool:
        return self.clock + timedelta(seconds=1) < self.workspace.start_of(
            self.last + timedelta(days=1)
        )

    @property
    def breakdown_list(self) -> list[tuple[str, list[Sums]]]:
        """Under the names by which the desk knows the columns."""
        names = self.workspace.attribute_labels
        return [(names.get(column, column), rows) for column, rows in self.breakdowns.items()]

    @property
    def title(self) -> str:
        if self.is_month:
            return dateformat.format(self.first, "F Y")
        return " to ".join(dateformat.format(day, "j M Y") for day in (self.first, self.last))


def month_named(text: str) -> tuple[date, date]:
    """The first and the last day of a month that is written as 2026-03."""
    found = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", text.strip(), re.ASCII)
    if not (found and FIRST_YEAR <= int(found[1]) <= LAST_YEAR):
        raise FieldError("month", "Write the month as YYYY-MM, such as 2026-03.")
    return _month_of(date(int(found[1]), int(found[2]), 1))


def build(
    *,
    workspace: Workspace,
    first: date,
    last: date,
    by: Sequence[str] | None = None,
    reader: User | None = None,
) -> Report:
    """`by` names the columns to break fraud down by: by default, merchants and some categories."""
    offered = losses.columns(workspace)
    if strangers := [column for column in by or () if column not in offered]:
        choices = f"choose from {', '.join(offered)}" if offered else "it has none"
        raise FieldError("by", f"“{strangers[0]}” is no category of {workspace}: {choices}.")
    period = Period.read_by(reader, workspace, first, last)
    own = Losses(period)
    curve = lags.curve(workspace, period)
    completeness = partial(_completeness, curve, lags.released_until(workspace, curve))
    columns = offered[:_USUAL_BREAKDOWNS] if by is None else by
    return Report(
        workspace=workspace,
        first=first,
        last=last,
        clock=period.clock,
        currencies=own.by_currency(),
        completeness=completeness(period),
        purged_days=own.purged_days(),
        earlier=_earlier(own, completeness),
        breakdowns={column: own.breakdown(column, _ROWS_IN_BREAKDOWN) for column in columns},
        wait=workload.wait(period),
        lapsed=workload.lapsed(period),
        team=workload.team(period),
        origins=period.origins(),
        rules=workload.rules(period),
    )


def as_json(report: Report, actor: User | None = None) -> dict[str, Any]:
    _record(report, "json", actor)
    return {
        "workspace": report.workspace.slug,
        "first": report.first.isoformat(),
        "last": report.last.isoformat(),
        "clock": report.clock.isoformat(),
        **_figures(report),
        "purged_days": report.purged_days,
        "earlier": [{"month": f"{each.first:%Y-%m}", **_figures(each)} for each in report.earlier],
        "breakdowns": {
            column: [{"name": row.name, **_sums(row)} for row in rows]
            for column, rows in report.breakdowns.items()
        },
        "wait_seconds": report.wait and asdict(report.wait),
        "lapsed": report.lapsed,
        "team": list(map(asdict, report.team)),
        "origins": list(map(asdict, report.origins)),
        "rules": list(map(asdict, report.rules)),
    }


def as_html(report: Report, actor: User | None = None) -> str:
    """One file, with no script and nothing to fetch."""
    _record(report, "html", actor)
    sheets = (Path(str(finders.find(f"css/{name}.css"))) for name in ("base", "report"))
    style = "".join(sheet.read_text("utf-8") for sheet in sheets)
    with timezone.override(report.workspace.zone):
        return render_to_string("console/report/file.html", {"report": report, "style": style})


def _month_of(day: date) -> tuple[date, date]:
    return day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1])


def _earlier(latest: Losses, completeness: Callable[[Days], Completeness | None]) -> list[Month]:
    months, first = [], latest.days.first
    for _ in range(EARLIER_MONTHS):
        first, last = _month_of(first.replace(day=1) - timedelta(days=1))
        own = Losses(latest.days.between(first, last))
        if currencies := own.by_currency():
            months.append(Month(first, currencies, completeness(own.days)))
    return months


def _completeness(curve: LagCurve, released: date | None, days: Days) -> Completeness | None:
    """Each day weighs as much as it has transactions."""
    today = days.workspace.today or date.min
    counts = {day: count for day, (count, _) in days.sizes.items() if count and day <= today}
    if not counts:
        return None
    basis: Literal["lags", "prior", "delay"] = "lags" if curve.reports else "prior"
    shares = curve.share_by(np.array([(today - day).days + 0.5 for day in counts]))
    if released:
        basis, shares = "delay", np.array([day <= released for day in counts], float)
    return Completeness(float(np.average(shares, weights=list(counts.values()))), basis)


def _figures(period: Report | Month) -> dict[str, Any]:
    return {
        "currencies": list(map(_sums, period.currencies)),
        "completeness": period.completeness and asdict(period.completeness),
    }


def _sums(sums: Sums) -> dict[str, Any]:
    amounts = {
        name: _number(getattr(sums, name)) for name in ("sales", "fraud", "caught", "missed")
    }
    return {
        "currency": sums.currency,
        **amounts,
        "fraud_basis_points": sums.basis_points,
        "payments": sums.payments,
        "frauds": sums.frauds,
    }


def _number(amount: Decimal) -> int | float:
    """Written exactly: a whole sum at any size, and any other up to 15 digits."""
    return int(amount) if amount == int(amount) else float(amount)


def _record(report: Report, form: str, actor: User | None) -> None:
    audit.record(
        action="report.exported",
        actor=actor,
        workspace=report.workspace,
        subject=report.title,
        after={"format": form},
    )

"""The dashboard: where the workspace stands, and how the desk has done."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.http import HttpResponse
from django_htmx.http import trigger_client_event

from labeling.models import Workspace
from labeling.selectors import performance, progress, rounds, speed
from labeling.selectors.losses import Losses
from labeling.selectors.performance import CurvePoint, DayResult, Period
from labeling.services.accounts import access
from labeling.services.desk import schedule, setbacks
from labeling.services.ranking import stored_models
from labeling.services.setup import workspaces
from labeling.views.console import label_charts, replay
from labeling.views.console.charts import Chart, Series
from labeling.views.console.periods import PeriodForm
from labeling.views.scope import Scope, scoped

PERIODS = (30, 90, 365)
_LATEST = 5
_NO_VERDICTS = "It appears with the first verdict."


@scoped(access.LEADS)
def dashboard(scope: Scope) -> HttpResponse:
    """While a worker is busy the page asks again, and is answered only if something has moved."""
    workspace = scope.workspace
    is_busy = bool(workspace.days_to_play) or (not workspace.is_live and schedule.is_due(workspace))
    stamp = f"{workspace.open_day}.{workspace.days_to_play}.{is_busy}"
    if scope.is_htmx and scope.request.GET.get("seen") == stamp:
        return HttpResponse(status=204)
    position = replay.position(workspace)
    context = {
        "is_busy": is_busy,
        "stamp": stamp,
        "has_transactions": position is not None or workspace.days.exists(),
        "replay": position,
        **_standing(workspace),
        **_results(scope),
    }
    if not scope.is_htmx:
        return scope.render("console/dashboard.html", context)
    response = scope.render("console/dashboard/overview.html", context)
    return response if is_busy else trigger_client_event(response, "replay-rested")


def _standing(workspace: Workspace) -> dict[str, Any]:
    phase = rounds.phase(workspace)
    return {
        "strategy": workspaces.strategy_of(workspace),
        "phase": phase.name,
        "until": phase.until,
        "last_round": schedule.last_round(workspace),
        "setback": setbacks.current(workspace),
        "failed_rounds": rounds.failed(workspace)[:_LATEST],
        "model": stored_models.current(workspace),
    }


def _results(scope: Scope) -> dict[str, Any]:
    asked = scope.request.GET
    length = next((days for days in PERIODS if str(days) == asked.get("days")), PERIODS[0])
    today = progress.today(scope.workspace, scope.user)
    period = Period.last(scope.workspace, length, today.hidden_alerts if today.hidden else ())
    dates = None
    if asked.get("days") != str(length) and {"days", "first", "last", "month"} & {*asked}:
        dates = PeriodForm(scope.request, period.span)
        period = replace(period, first=dates.days[0], until=dates.days[1])
    days, money, sources = period.days(), period.money_caught(), period.label_sources()
    week = period.span[1] - timedelta(days=6)
    currency = asked["currency"] if asked.get("currency") in money else next(iter(money), "")
    return {
        "periods": PERIODS,
        "length": length,
        "dates": dates,
        **_losses(period),
        "progress": today,
        "reviewed": sum(day.reviewed for day in days),
        "hits": sum(day.hits for day in days),
        "precision": performance.precision_of(days),
        "recent_precision": performance.precision_of([day for day in days if day.day >= week]),
        "seconds": period.median_seconds(),
        "currency": currency,
        "currencies": list(money),
        "caught": sum(money.get(currency, {}).values(), Decimal(0)),
        "sources": sources,
        **(_speed(period, days, currency) if scope.workspace.is_live else {}),
        **label_charts.of(period),
        "precision_chart": _precision(days),
        "money_chart": _money(days, money.get(currency, {}), currency),
        "curve_chart": _curve(period.learning_curve(days)),
        "budget_chart": _budget(days),
        "time_chart": _time(days),
    }


def _losses(period: Period) -> dict[str, Any]:
    first, last = period.span
    totals = Losses(period).totals()
    return {
        "losses": [(currency, lost, caught, lost - caught) for currency, lost, caught in totals],
        "period_query": f"first={first}&last={last}",
    }


def _speed(period: Period, days: list[DayResult], currency: str) -> dict[str, Any]:
    waits = speed.waits(period)
    minutes = [waits.by_day[day.day] / 60 if day.day in waits.by_day else None for day in days]
    return {
        "wait": waits.overall,
        "stopped": speed.money_stopped(period).get(currency),
        "origins": period.origins(),
        "wait_chart": Chart(
            "wait",
            "Wait to a verdict",
            [day.day for day in days],
            [Series("Minutes", minutes, "bar", "--series-2")],
            note="Median minutes from a card’s first fraud to the verdict that found it",
            empty="It appears with the first fraud found.",
        ),
    }


def _precision(days: list[DayResult]) -> Chart:
    return Chart(
        "precision",
        "Precision",
        [day.day for day in days],
        [Series("Precision", [day.precision for day in days], "bar")],
        unit="percent",
        note="Reviewed cards that were fraud or suspected",
        empty=_NO_VERDICTS,
    )


def _money(days: list[DayResult], caught: dict[date, Decimal], currency: str) -> Chart:
    amounts = [float(caught.get(day.day, 0)) if caught else None for day in days]
    return Chart(
        "money",
        "Money caught",
        [day.day for day in days],
        [Series(currency or "Amount", amounts, "bar", "--series-3")],
        unit="money",
        note=f"Approved payments named in those verdicts{f', in {currency}' if currency else ''}",
        empty="It appears with the first fraud found.",
    )


def _curve(points: list[CurvePoint]) -> Chart:
    series = [Series("Precision", [point.precision for point in points])]
    if any(point.recall is not None for point in points):
        series.append(Series("Defrauded cards caught", [point.recall for point in points]))
    return Chart(
        "curve",
        "Learning curve",
        [point.reviewed for point in points],
        series,
        unit="percent",
        x_title="Cards reviewed",
        note=f"Known labels only, {performance.CURVE_DAYS} days to a point",
        empty=_NO_VERDICTS,
    )


def _budget(days: list[DayResult]) -> Chart:
    return Chart(
        "budget",
        "Budget used",
        [day.day for day in days],
        [
            Series("Caught", [day.hits for day in days], "bar"),
            Series("Genuine", [day.reviewed - day.hits for day in days], "bar", "--line-strong"),
            Series("No verdict", [day.raised - day.reviewed for day in days], "bar", "--series-2"),
            Series("Budget", [day.budget for day in days], "dashed", "--text"),
        ],
        note="Cards a day",
        empty="It appears with the first round.",
    )


def _time(days: list[DayResult]) -> Chart:
    return Chart(
        "time",
        "Time per review",
        [day.day for day in days],
        [Series("Seconds", [day.seconds for day in days], "bar", "--series-6")],
        unit="seconds",
        note="Median seconds spent on a card",
        empty="It appears once a person gives a verdict. The simulated desk takes no time.",
    )

"""What a rule would have done over the latest days, by the labels that are known now.

A backtest goes through its days in steps, oldest first. All that one step leaves for the next is in
the `Backtest`, so a page can show how far it has come, and any web server can take it further.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel

from labeling.models import Score, Transaction, User, Verdict, Workspace
from labeling.models.among import Among
from labeling.selectors import frauds
from labeling.selectors.daily import Days
from labeling.selectors.frauds import Fraud
from labeling.services import bulk
from labeling.services.ranking import scoring
from labeling.services.rules import book, matching, narrowing, values
from strategies.arrays import Floats
from strategies.days import DAY
from strategies.screening import Rule

SPANS = (7, 30, 90, 365)
USUAL_DAYS = 30
#: A step takes days until they hold this many payments.
_STEP_ROWS = 500_000
_MOST_SCORED = 2_000
_EXAMPLES = 10


class Backtest(BaseModel):
    #: As it would be stored, so with no card's number.
    table: dict[str, Any]
    first: date
    last: date
    #: The days that have payments, and how many those are.
    days: int
    payments: int
    #: The first and the last day of each step that is left, and its payments.
    steps: list[tuple[date, date, int]]
    matches: int = 0
    #: What it would have opened within its cap, and those on a card with a known fraud that day.
    alerts: int = 0
    alerts_with_fraud: int = 0
    capped: int = 0
    #: Known frauds: of all payments, of the matches, and of those in none of the model's alerts.
    all_frauds: int = 0
    frauds: int = 0
    missed_by_model: int = 0
    #: Payments that met the other conditions, and have no risk to compare.
    without_risk: int = 0
    #: The ids of the latest matches that are known frauds, and of the latest that are not.
    latest_frauds: list[int] = []
    latest_others: list[int] = []
    #: The last day of each caught card's cooldown.
    resting: dict[int, date] = {}

    @property
    def rule(self) -> Rule:
        return Rule.from_table(self.table)

    @property
    def read(self) -> int:
        return self.payments - sum(count for *_, count in self.steps)

    @property
    def alerts_a_day(self) -> float:
        return self.alerts / self.days

    @property
    def precision(self) -> float | None:
        return self.alerts_with_fraud / self.alerts if self.alerts else None

    @property
    def examples(self) -> list[Transaction]:
        shown = Transaction.objects.filter(pk__in=self.latest_frauds + self.latest_others)
        return list(shown.select_related("card").order_by("-time"))


def start(workspace: Workspace, rule: Rule, days: int = USUAL_DAYS) -> Backtest | None:
    """As if it had been the only rule, and had sent to review. None without transactions."""
    book.check(workspace, rule)
    past = workspace.days.filter(date__lte=workspace.today or date.min, purged=False)
    if not (counts := dict(past.order_by("-date").values_list("date", "count")[:days])):
        return None
    return Backtest(
        table=replace(values.kept(workspace, rule), shadow=False, until=None).to_table(),
        first=min(counts),
        last=max(counts),
        days=len(counts),
        payments=sum(counts.values()),
        steps=_steps(counts, least_days=rule.reach // DAY),
    )


def advance(workspace: Workspace, user: User, test: Backtest, seconds: float) -> None:
    """Take steps until none is left, or until this much time has passed."""
    deadline, days = time.monotonic() + seconds, Days.read_by(user, workspace)
    while test.steps:
        first, last, _ = test.steps.pop(0)
        _take_step(days.between(first, last), test)
        if time.monotonic() >= deadline:
            return


def _steps(counts: dict[date, int], least_days: int) -> list[tuple[date, date, int]]:
    """`counts` are newest first. A step is no shorter than the history that it reads besides."""
    steps: list[tuple[date, date, int]] = []
    for day, count in counts.items():
        if steps and (steps[-1][2] < _STEP_ROWS or (steps[-1][1] - day).days < least_days):
            steps[-1] = day, steps[-1][1], steps[-1][2] + count
        else:
            steps.append((day, day, count))
    return steps[::-1]


def _take_step(days: Days, test: Backtest) -> None:
    workspace, rule, (since, until) = days.workspace, test.rule, days.times
    asked = narrowing.candidates(workspace, rule, (since, min(until, days.clock)))
    matched = matching.match(workspace, [rule], asked)
    payments, risk = matched.payments.iloc[matched.rows], None
    if rule.needs_risk:
        risk = _risks(workspace, payments["id"], may_score=not test.steps)
        test.without_risk += int(np.isnan(risk).sum())
    payments = payments[matched.screen.fired(matched.rows, risk)[0]]

    known = frauds.by_day(days)
    every = {fraud.id: fraud for own in known.values() for fraud in own}
    is_fraud = payments["id"].isin(every).to_numpy()
    found, others = (payments["id"].to_numpy()[each] for each in (is_fraud, ~is_fraud))
    test.matches += len(payments)
    test.all_frauds += len(every)
    test.frauds += len(found)
    test.missed_by_model += _count_missed(days, [every[pk] for pk in found.tolist()])
    most = _EXAMPLES // 2
    test.latest_frauds = (test.latest_frauds + found[-most:].tolist())[-most:]
    test.latest_others = (test.latest_others + others[-most:].tolist())[-most:]

    dates = [days.first + timedelta(n) for n in range((days.span[1] - days.first).days + 1)]
    starts = payments["time"].searchsorted([workspace.start_of(day) for day in dates[1:]])
    for day, cards in zip(dates, np.split(payments["card"].to_numpy(), starts), strict=True):
        test.resting = {card: last for card, last in test.resting.items() if last >= day}
        cards = pd.unique(cards)
        free = cards[~np.isin(cards, list(test.resting))]
        opened = free[: rule.daily_cap].tolist()
        caught = {fraud.card for fraud in known.get(day, ())}.intersection(opened)
        test.alerts += len(opened)
        test.capped += len(free) - len(opened)
        test.alerts_with_fraud += len(caught)
        test.resting |= dict.fromkeys(caught, day + timedelta(days=workspace.cooldown))


def _risks(workspace: Workspace, ids: pd.Series, *, may_score: bool) -> Floats:
    """Each as it was on arrival. Of those that were never scored, the latest are scored now."""
    stored = Score.objects.filter(Among("pk", ids.tolist())).values_list("pk", "risk")
    table = bulk.read_table(*stored.query.sql_with_params(), {"id": pa.int64(), "r": pa.float64()})
    risk = pd.Series(table["r"].to_numpy(), table["id"].to_numpy()).reindex(ids)
    if may_score and (unscored := risk.index[risk.isna()][-_MOST_SCORED:].tolist()):
        now = scoring.risks_of(scoring.assess(workspace, unscored), unscored)
        risk[unscored] = np.array(now, float)
    return risk.to_numpy()


def _count_missed(days: Days, found: Sequence[Fraud]) -> int:
    """By the model: in none of its alerts, nor on a card that one had caught by then."""
    cooldown = timedelta(days=days.workspace.cooldown)
    alerts = days.workspace.alerts.budgeted().filter(
        Among("card", {fraud.card for fraud in found}), day__gte=days.first - cooldown
    )
    covered: set[int] = set()
    caught: dict[int, list[datetime]] = defaultdict(list)
    for pk, card, ids, kind, paid in alerts.values_list(
        "pk", "card", "under_review", "verdict__kind", "transaction__time"
    ):
        covered.update(ids)
        if kind in Verdict.HITS and pk not in days.hidden:
            caught[card].append(paid)
    return sum(
        fraud.id not in covered
        and not any(paid <= fraud.time <= paid + cooldown for paid in caught[fraud.card])
        for fraud in found
    )

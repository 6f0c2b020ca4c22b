"""A desk's daily look at itself: have the transactions changed, and does exploring still pay?"""

import math
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Literal

import numpy as np
from pydantic import BaseModel

from strategies import days
from strategies.arrays import Rows
from strategies.context import Context, Knowledge
from strategies.evaluation.drift import Shift, category_shift, number_shift
from strategies.features.base import amounts, hours
from strategies.labels import FRAUD
from strategies.pool import Pool
from strategies.round import Round
from strategies.rules import stopping
from strategies.strategy import Strategy

#: A whole week on each side, so that a weekend is not a drift.
RECENT_DAYS, EARLIER_DAYS = 7, 21
#: A model that has seen fewer frauds is sure of itself only because it knows too little.
MIN_FRAUDS = 20

_SAMPLE = 5_000
_MIN_ROWS = 50
_CRITERIA = {
    "Right about the last alerts": stopping.SelectedAccuracy(),
    "Mean confidence": stopping.Confidence(),
    "Mean uncertainty": stopping.OverallUncertainty(),
    "Highest uncertainty": stopping.MaxUncertainty(),
}


class Moved(BaseModel):
    feature: str
    psi: float
    words: str


class Drift(BaseModel):
    #: The recent days run from `since` to `until`, and the earlier ones from `first`.
    first: date
    since: date
    until: date
    features: int
    #: The greatest shift first.
    moved: list[Moved]


class Reading(BaseModel):
    title: str
    value: float | None
    threshold: float
    is_floor: bool
    is_met: bool


class Checkup(BaseModel):
    #: None until there are two weeks to compare.
    drift: Drift | None
    readings: list[Reading]
    advice: Literal["too-early", "explore", "drifted", "settled"]


def check_up(
    strategy: Strategy, pool: Pool, result: Round, *, first_day: int, foreseen: Mapping[int, bool]
) -> Checkup:
    """`first_day` is the first that has transactions, even if the window has left it behind.

    `foreseen` says, by id, whether the model called the last alerts' top transactions frauds.
    """
    drift = find_drift(strategy, pool, first_day)
    readings = list(_readings(strategy, pool, result, foreseen))
    if not readings or result.until or np.count_nonzero(pool.labels.current == FRAUD) < MIN_FRAUDS:
        return Checkup(drift=drift, readings=readings, advice="too-early")
    # Where fraud is rare any model is confident on average, so it must also have been right.
    right, *sure = (reading.is_met for reading in readings)
    if not (result.settled if strategy.stop else right and any(sure)):
        return Checkup(drift=drift, readings=readings, advice="explore")
    has_moved = drift is not None and bool(drift.moved)
    return Checkup(drift=drift, readings=readings, advice="drifted" if has_moved else "settled")


def find_drift(strategy: Strategy, pool: Pool, first_day: int) -> Drift | None:
    """Compare the last whole week with the whole weeks before it. Today may be half over."""
    day, since = pool.transactions.day, pool.today - RECENT_DAYS
    weeks = min(since - int(day[0]), EARLIER_DAYS) // RECENT_DAYS
    first = since - weeks * RECENT_DAYS
    start, middle, end = np.searchsorted(day, [first, since, pool.today]).tolist()
    if min(middle - start, end - middle) < _MIN_ROWS:
        return None
    rng = np.random.default_rng(0)
    earlier, recent = (
        low + np.sort(rng.choice(high - low, min(high - low, _SAMPLE), replace=False))
        for low, high in ((start, middle), (middle, end))
    )
    shifts = _column_shifts(pool, earlier, recent)
    # Profiles grow while the history behind them fills up, which is no drift.
    if first - first_day >= strategy.features.horizon_days:
        shifts = _profile_shifts(strategy, pool, earlier, recent) | shifts
    moved = [Moved(feature=n, psi=s.psi, words=s.words) for n, s in shifts.items() if s.has_moved]
    return Drift(
        first=days.to_date(first),
        since=days.to_date(since),
        until=days.to_date(pool.today - 1),
        features=len(shifts),
        moved=sorted(moved, key=lambda each: -each.psi),
    )


def _column_shifts(pool: Pool, earlier: Rows, recent: Rows) -> dict[str, Shift]:
    table = pool.transactions
    categories = {**table.categories, "currency": table.currency}
    if "merchant" in table.entities:
        categories["merchant"] = table.entities["merchant"]
    return {
        "hour": number_shift(hours(table, earlier), hours(table, recent)),
        "amount": number_shift(amounts(table, earlier), amounts(table, recent)),
        **{name: number_shift(v[earlier], v[recent]) for name, v in table.numbers.items()},
        **{name: category_shift(v[earlier], v[recent]) for name, v in categories.items()},
    }


def _profile_shifts(
    strategy: Strategy, pool: Pool, earlier: Rows, recent: Rows
) -> dict[str, Shift]:
    columns = strategy.features.profile_columns(pool.transactions)
    before, after = pool.profiles(earlier), pool.profiles(recent)
    return {each.name: number_shift(before[:, j], after[:, j]) for j, each in enumerate(columns)}


def _readings(
    strategy: Strategy, pool: Pool, result: Round, foreseen: Mapping[int, bool]
) -> Iterator[Reading]:
    if result.risk is None or not len(result.risk):
        return
    last = {"ids": list(foreseen), "fraud": list(foreseen.values())}
    knowledge = Knowledge(strategy, pool, 0, 0, {stopping.SelectedAccuracy.kind: last})
    knowledge.model = result.model
    context = Context(knowledge, budget=1, size=0)
    context.risk = result.risk
    for title, criterion in _CRITERIA.items():
        value = criterion.measure(context)
        yield Reading(
            title=title,
            value=None if math.isnan(value) else value,
            threshold=criterion.threshold,
            is_floor=criterion.ideal > criterion.threshold,
            is_met=abs(value - criterion.ideal) <= abs(criterion.threshold - criterion.ideal),
        )

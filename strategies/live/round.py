"""A round on a live desk. It decides for itself how much of the budget to spend now."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from strategies.arrays import Floats, Keys, Mask
from strategies.context import Context, Pick
from strategies.hours import Hours
from strategies.live.pace import Pace, released
from strategies.live.priority import in_queue, priority_of
from strategies.live.stakes import Stakes
from strategies.live.watch import best_of_cards, is_silent, note_instant_alerts, watched
from strategies.model import Model
from strategies.pool import Pool
from strategies.round import (
    Round,
    fallback_round,
    highest_of_cards,
    owner_of,
    pick_batch,
    run_round,
)
from strategies.strategy import Phase, Strategy

_REASONS = {"risk": "highest risk", "cards": "highest risk"}
#: No instant alert goes to a payment among this share of the least urgent, or below this priority.
_ORDINARY_SHARE, _LEAST_URGENT = 0.8, 0.005


@dataclass(frozen=True, eq=False)
class LiveRound:
    round: Round
    #: Of each of the pool's candidates, in the queue.
    priority: Floats
    #: Of each pick's card.
    priorities: tuple[float, ...]
    pace: Pace


def live_round(
    strategy: Strategy,
    pool: Pool,
    *,
    hours: Hours,
    budget: int,
    left: int,
    seed: int,
    number: int,
    open_cards: Keys | Sequence[int] = (),
    pace: Pace | None = None,
    previous: Model | None = None,
    round_minutes: int = 60,
    instant: bool = True,
    batch: int | None = None,
    state: bytes = b"",
    model: Model | None = None,
    fallback: bool = False,
) -> LiveRound:
    """Train, raise the cards that are due, and set the pace. It may be called at any moment.

    `left` is the rest of today's `budget`. `open_cards` have an alert: they are scored, and never
    picked. `pace` and `previous` are the last round's pace and model. Without `instant`, the budget
    goes in equal shares. A `fallback` round stands in for one that failed, and does not train.
    """
    left = max(left, 0) if hours.is_open(pool.clock) else 0
    turn = _Turn(
        hours=hours,
        left=left,
        so_far=released(budget, pool.clock, hours, round_minutes),
        share=-(-budget // max(len(hours.round_times(pool.today, round_minutes)), 1)),
        open_cards=np.asarray(open_cards, np.int64),
        batch=batch,
        previous=previous,
        instant=instant,
        pace=_resumed(pace, strategy, pool, hours, budget),
    )
    if not instant:
        turn.pace = replace(turn.pace, outlook=None)
    if fallback:
        free = replace(pool, candidates=pool.candidates[turn.free(pool)])
        result = fallback_round(
            strategy,
            free,
            budget=budget,
            limit=turn.due,
            batch=batch,
            seed=seed,
            number=number,
            state=state,
            model=model,
        )
        risk = model.risk(pool, pool.candidates) if model and len(pool.candidates) else result.risk
        result = replace(result, risk=risk)
        turn.priority = priority_of(turn.pace.stakes, pool, pool.candidates, risk)
        turn.pace = replace(turn.pace, owed=turn.due - len(result.picks))
    else:
        result = run_round(
            strategy,
            pool,
            budget=budget,
            limit=left,
            seed=seed,
            number=number,
            state=state,
            model=model,
            choose=lambda context, reached: turn.choose(context, reached, strategy.phases[-1]),
        )
    tops = np.array([pick.row for pick in result.picks], np.intp)
    priority = in_queue(turn.priority, pool.clock - pool.transactions.time[pool.candidates])
    priorities = highest_of_cards(pool, tops, priority)
    return LiveRound(result, priority, tuple(priorities.tolist()), turn.pace)


def _resumed(pace: Pace | None, strategy: Strategy, pool: Pool, hours: Hours, budget: int) -> Pace:
    """What another strategy found urgent means nothing to this one."""
    owner = f"{owner_of(strategy)} {hours.zone}"
    if pace is None or pace.owner != owner or pace.clock > pool.clock:
        return Pace(pool.clock, budget, owner=owner)
    if hours.day_of(pace.clock) != pool.today:
        pace = replace(pace, explored=0, held=0)
    return replace(pace, clock=pool.clock, budget=budget)


@dataclass(eq=False)
class _Turn:
    """One round's choice of cards. Making it fills in `priority` and renews `pace`."""

    hours: Hours
    left: int
    #: What equal shares would have released by now, and one such share.
    so_far: int
    share: int
    open_cards: Keys
    batch: int | None
    previous: Model | None
    instant: bool
    pace: Pace

    def __post_init__(self) -> None:
        self.priority: Floats = np.empty(0)
        #: How far the day's spending is behind equal shares. It is negative when ahead.
        self.behind = self.so_far - (self.pace.budget - self.left)
        self.due = min(max(self.behind, 0), self.left)

    def free(self, pool: Pool) -> Mask:
        return ~pd.Index(pool.transactions.card[pool.candidates]).isin(self.open_cards)

    def choose(
        self, context: Context, reached: Sequence[Phase], last: Phase
    ) -> tuple[Phase, list[Pick]]:
        self._learn(context, last)
        free = self.free(context.pool)
        context = context.narrow(context.rows[free])
        outlook = self.pace.outlook
        if outlook is None or not outlook.covers_a_day or reached[-1] is not last or not self.left:
            phase, picks = pick_batch(reached, context.narrow(size=self.due), self.batch)
            self.pace = replace(self.pace, owed=self.due - len(picks), held=0)
            return phase, picks
        phase, exploring = self._explore(context, reached)
        context = context.without(exploring)
        priority = self.priority[np.searchsorted(context.pool.candidates, context.rows)]
        wanted = self._count(context, priority, len(exploring))
        reason = _REASONS.get(last.policy.pacing.aim, "most money at risk")
        size = min(wanted, self.batch or wanted)
        picks = context.narrow(size=size).top(priority, reason)
        self.pace = replace(self.pace, owed=self.pace.owed + wanted - len(picks))
        return phase, picks + exploring

    def _learn(self, context: Context, last: Phase) -> None:
        pool, pace = context.pool, self.pace
        risk = context.risk if context.trained else None
        stakes = None if risk is None else pace.stakes
        if risk is not None and not (stakes and stakes.holds_for(pool)):
            stakes = Stakes.fit(last.policy.pacing.aim, pool)
        self.priority = priority_of(stakes, pool, context.rows, risk, context.strategy.features)
        if risk is None or not self.instant:
            self.pace = replace(pace, stakes=stakes, outlook=None)
            return
        if self.previous and pace.outlook:
            note_instant_alerts(context.state, pool, self.previous, pace.newest)
        pace = watched(replace(pace, stakes=stakes), pool, context.model, self.previous)
        ordinary = np.quantile(self.priority, _ORDINARY_SHARE) if len(risk) >= 20 else 0
        self.pace = replace(pace, ordinary=max(float(ordinary), _LEAST_URGENT))

    def _explore(self, context: Context, reached: Sequence[Phase]) -> tuple[Phase, list[Pick]]:
        """The policy's own part of the budget is spread evenly, and kept from urgent cards."""
        *earlier, last = reached
        pacing, pace = last.policy.pacing, self.pace
        # The remainder moves on from day to day, so a small share of a small budget is kept too.
        carried = pacing.share * pace.budget * context.pool.today % 1
        by_now, in_all = (int(pacing.share * n + carried) for n in (self.so_far, pace.budget))
        room = pace.capacity(pace.clock, self.hours) - len(self.open_cards)
        wanted = max(min(by_now - pace.explored, self.left, room), 0)
        exploring = last.model_copy(update={"policy": pacing.explorer or last.policy})
        phase, picks = last, list[Pick]()
        if wanted:
            phase, picks = pick_batch(
                [*earlier, exploring], context.narrow(size=wanted), self.batch
            )
        self.pace = replace(
            pace,
            owed=wanted - len(picks),
            explored=pace.explored + len(picks),
            held=in_all - by_now,
        )
        return last if phase is exploring else phase, picks

    def _count(self, context: Context, priority: Floats, spent: int) -> int:
        """The waiting cards compete for what is left with those that the day is yet to bring."""
        pace, now = self.pace, self.pace.clock
        usable = pace.usable(now, self.left - spent, self.hours)
        room = pace.capacity(now, self.hours) - len(self.open_cards) - spent
        waiting = best_of_cards(context.pool, context.rows, priority, max(usable, 0))[1]
        to_come, counts = pace.expected(now, self.hours)
        ahead = np.append(0, counts)[np.searchsorted(-to_come, -waiting)]
        passing = waiting[ahead + np.arange(len(waiting)) < usable]
        urgent, due = int(np.count_nonzero(passing > pace.ordinary)), self.behind - spent
        if is_silent(context.pool):
            return max(min(max(urgent, due), due + self.share, self.left - spent), 0)
        return max(min(max(urgent, min(len(passing), due)), room), 0)

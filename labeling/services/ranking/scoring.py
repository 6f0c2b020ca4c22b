"""Scoring transactions as they arrive, from the history of their own entities alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from django.db import connection, transaction

from labeling.models import StoredModel, Workspace
from labeling.services import locks, prepared
from labeling.services.ranking import in_force, pools, stored_models
from labeling.services.ranking.in_force import InForce
from labeling.services.setup import workspaces
from labeling.services.store import columns, entity_history
from labeling.services.store.recent import Recent
from strategies import days, live
from strategies.arrays import Floats, Mask, Matrix, Rows
from strategies.lookup import rows_among
from strategies.model import Model
from strategies.pool import Pool

_KEEP = prepared.Statement("""
    INSERT INTO labeling_score (model_id, transaction_id, risk, priority)
    SELECT %(model)s, * FROM unnest(%(ids)s::bigint[], %(risk)s::float8[], %(priority)s::float8[])
    ORDER BY 2 ON CONFLICT DO NOTHING
""")

#: For more payments than this, reading each one's entities takes longer than reading the window.
_MANY = 5_000
#: The ids of the models that have given facts in this process.
_rehearsed: set[int] = set()


@dataclass(frozen=True, eq=False)
class Assessed:
    """What a model makes of some rows of a pool. The risks are calibrated, as people see them."""

    model: Model
    model_id: int
    pool: Pool
    rows: Rows
    risk: Floats
    priority: Floats
    #: Where they were not scored in a round: the rows as they were read.
    recent: Recent | None = None

    @property
    def ids(self) -> list[int]:
        return self.pool.transactions.id[self.rows].tolist()

    @property
    def priorities(self) -> dict[int, float]:
        return dict(zip(self.ids, self.priority.tolist(), strict=True))

    def only(self, chosen: Mask) -> "Assessed":
        rows, risk, priority = self.rows[chosen], self.risk[chosen], self.priority[chosen]
        return replace(self, rows=rows, risk=risk, priority=priority)

    def explain(self, ids: Sequence[int]) -> dict[int, list[str]]:
        rows = self.rows[np.isin(self.pool.transactions.id[self.rows], ids)]
        facts = self.model.explain(self.pool, rows) if len(rows) else []
        return dict(zip(self.pool.transactions.id[rows].tolist(), facts, strict=True))

    def rehearse(self) -> None:
        """A model's first facts can take seconds, which must not pass under the lock on alerts."""
        if self.model_id not in _rehearsed:
            self.explain(self.ids[:1])
            _rehearsed.add(self.model_id)

    def keep(self) -> None:
        """A transaction keeps its first score."""
        risk, priority = prepared.array(self.risk.tolist()), prepared.array(self.priority.tolist())
        # The next round makes up for a score that a crash loses, so no post waits for the disk.
        hasty = "" if connection.in_atomic_block else "SET LOCAL synchronous_commit = off"
        _KEEP.rows(
            hasty, model=self.model_id, ids=prepared.array(self.ids), risk=risk, priority=priority
        )


def score(*, workspace: Workspace, references: Sequence[str]) -> list[float | None]:
    """The current model's risk for each of these stored transactions; None before any model."""
    ids = ids_of(workspace, references)
    return risks_of(assess(workspace, ids, hindsight=True), ids)


def risks_by(workspace: Workspace, ids: list[int], by: InForce) -> list[float | None]:
    """For any number of payments. Many are read as a round reads them, by whole days."""
    risk = _risks_in_window(workspace, ids, by) if len(ids) > _MANY else {}
    rest = [pk for pk in ids if pk not in risk]
    others = dict(zip(rest, risks_of(assess(workspace, rest, by), rest), strict=True))
    return [risk.get(pk, others.get(pk)) for pk in ids]


@transaction.atomic
def _risks_in_window(workspace: Workspace, ids: list[int], by: InForce) -> dict[int, float]:
    """The round that follows finds the days and their profiles ready."""
    if not (by.model and workspace.today and stored_models.can_rank(workspace, by.model)):
        return {}
    locks.acquire(locks.Lock.ROUNDS, workspace.pk)
    if not workspace.days.filter(date__lte=workspace.today, count__gt=0).exists():
        return {}
    strategy = workspaces.strategy_of(workspace)
    pool = pools.build(workspace, strategy, today=workspace.today, clock=workspace.clock)
    rows = rows_among(pool.transactions.id, np.array(ids))
    if not len(rows):
        return {}
    risk = stored_models.load(by.model).risk(replace(pool, candidates=rows), rows)
    chance = by.calibration.chance(risk)
    return dict(zip(pool.transactions.id[rows].tolist(), chance.tolist(), strict=True))


def ids_of(workspace: Workspace, references: Sequence[str]) -> list[int]:
    named = workspace.transactions.filter(reference__in=references)
    ids = dict(named.values_list("reference", "id"))
    # One that was refused, as an erased card's are, has an id that matches nothing.
    return [ids.get(reference, 0) for reference in references]


def risks_of(assessed: Assessed | None, ids: Sequence[int]) -> list[float | None]:
    risk = dict(zip(assessed.ids, assessed.risk.tolist(), strict=True)) if assessed else {}
    return [risk.get(pk) for pk in ids]


def assess(
    workspace: Workspace,
    ids: list[int],
    by: StoredModel | InForce | None = None,
    *,
    hindsight: bool = False,
) -> Assessed | None:
    """By the model that is in force, if there is one, or `by` an earlier one.

    With `hindsight` it reads the payments that followed too, as a round does.
    """
    if not any(ids):
        return None
    if isinstance(by, StoredModel):
        by = InForce(by, stored_models.calibration(workspace, by), paced=None, rules={})
    by = by or in_force.of(workspace)
    if (stored := by.model) is None:
        return None
    model = stored_models.load(stored)
    read_as = columns.Columns(**stored.columns)
    clock = workspace.clock
    until = clock if hindsight else None
    history = entity_history.find(workspace, ids, model.features, read_as, until)
    transactions = history.transactions
    rows = rows_among(transactions.id, np.array(ids))
    pool = Pool(
        transactions=transactions,
        labels=pools.labels_of(workspace, history, clock),
        profiles=_made_once(partial(model.features.profile, transactions), rows),
        candidates=rows,
        clock=days.to_time(clock),
        today=days.to_day(clock.astimezone(workspace.zone).date()),
        delay=workspace.delay,
    )
    pace = by.paced.pace if by.paced and workspace.is_live else None
    risk, priority = live.assess(model, pace, pool, rows)
    chance = by.calibration.chance(risk)
    return Assessed(model, stored.pk, pool, rows, chance, priority, history.recent)


def _made_once(profile: Callable[[Rows], Matrix], rows: Rows) -> Callable[[Rows], Matrix]:
    """The profiles that gave these rows their scores give them their facts too."""
    own = cache(partial(profile, rows))

    def lookup(asked: Rows) -> Matrix:
        at = rows.searchsorted(asked)
        return own()[at] if (np.append(rows, -1)[at] == asked).all() else profile(asked)

    return lookup

"""Scoring transactions as they arrive, from the history of their own entities alone."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial

import numpy as np
from django.db.models.expressions import RawSQL

from labeling.models import Label, Transaction, Workspace
from labeling.services import columns, pools, stored_models
from strategies import days
from strategies.features import MAX_HISTORY
from strategies.pool import Pool

# For each entity among the transactions to score: its rows between the first and the last of them,
# and as many earlier rows as a feature may read.
_HISTORY = """
    SELECT history.id
    FROM (SELECT {column} AS entity, min(time) AS first, max(time) AS last
          FROM labeling_transaction WHERE id = ANY(%s) AND {present} GROUP BY 1) AS wanted,
    LATERAL (
        SELECT id FROM labeling_transaction
        WHERE {own} AND time BETWEEN wanted.first AND wanted.last
        UNION ALL
        (SELECT id FROM labeling_transaction
         WHERE {own} AND time < wanted.first AND time >= wanted.first - %s
         ORDER BY time DESC, id DESC LIMIT {limit})
    ) AS history
"""


def score(*, workspace: Workspace, references: Sequence[str]) -> list[float | None]:
    """The current model's risk for each of these stored transactions; None before any model."""
    stored = stored_models.current(workspace)
    if stored is None or not references:
        return [None] * len(references)
    model = stored_models.load(stored)
    named = workspace.transactions.filter(reference__in=references)
    ids = dict(named.values_list("reference", "id"))
    read_as = columns.Columns(**stored.columns)
    horizon = timedelta(days=model.features.horizon_days)
    history = _history(workspace, list(ids.values()), read_as.entities if horizon else [], horizon)
    transactions = columns.read(workspace, Transaction.objects.filter(id__in=history), read_as)
    clock = workspace.clock
    labels = Label.objects.filter(transaction_id__in=_array(transactions.id.tolist()))
    rows = np.flatnonzero(np.isin(transactions.id, list(ids.values())))
    pool = Pool(
        transactions=transactions,
        labels=pools.known_labels(workspace, transactions, labels, clock),
        profiles=partial(model.features.profile, transactions),
        candidates=rows,
        clock=days.to_time(clock),
        today=days.to_day(clock.astimezone(workspace.zone).date()),
        delay=workspace.delay,
    )
    risk = dict(zip(transactions.id[rows].tolist(), model.risk(pool, rows).tolist(), strict=True))
    return [risk[ids[reference]] for reference in references]


def _array(ids: list[int]) -> RawSQL:
    return RawSQL("SELECT unnest(%s::bigint[])", [ids])


def _history(
    workspace: Workspace, ids: list[int], entities: Sequence[str], horizon: timedelta
) -> RawSQL:
    queries, params = ["SELECT unnest(%s::bigint[])"], list[object]([ids])
    for entity in entities:
        if entity == "card":
            column, present, scope = "card_id", "card_id > 0", "true"
        else:
            # The condition is spelt as the partial index's is, so that Postgres uses that index.
            column, present = entity, f"NOT ({entity} = '')"
            scope = f"workspace_id = {workspace.pk:d} AND {present}"
        own = f"{scope} AND {column} = wanted.entity"
        queries.append(_HISTORY.format(column=column, present=present, own=own, limit=MAX_HISTORY))
        params += [ids, horizon]
    return RawSQL(" UNION ".join(queries), params)

"""Some transactions, with the earlier ones that their features read."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labeling.models import Workspace
from labeling.services.store import columns, recent, trails
from strategies import days
from strategies.arrays import Keys, Mask
from strategies.features import Features
from strategies.transactions import MISSING, Transactions


class Found(NamedTuple):
    transactions: Transactions
    declined: Mask
    #: The part of them that was read whole.
    recent: recent.Recent


class _Trails(NamedTuple):
    """All of one entity's, end to end, and the key of each payment's."""

    payments: trails.Payments
    keys: Keys


def read(
    workspace: Workspace, ids: list[int], features: Features, read_as: columns.Columns
) -> Transactions:
    return find(workspace, ids, features, read_as).transactions


def find(
    workspace: Workspace,
    ids: Sequence[int],
    features: Features,
    read_as: columns.Columns,
    clock: datetime | None = None,
) -> Found:
    """With a `clock`, also the later ones until then: their labels are evidence too."""
    shared = [entity for entity in read_as.entities if entity != "card" and features.horizon_days]
    slim = [entity for entity in shared if not features.reads_whole_rows(entity)]
    rows = recent.read(workspace, ids, [entity for entity in shared if entity not in slim], clock)
    table, times = rows.table(read_as), rows.time[rows.wanted].tolist()
    if not (slim and times):
        return Found(table, rows.declined, rows)
    horizon = features.horizon_days * days.DAY
    of_entity: dict[str, _Trails] = {}
    for entity in slim:
        if spans := _spans(rows.role(entity)[rows.wanted], times):
            found = trails.read(
                workspace, entity, spans, horizon=horizon, version=rows.version, clock=clock
            )
            keys = np.repeat([*map(columns.key_of, spans)], [each.shape[1] for each in found])
            of_entity[entity] = _Trails(np.concatenate(found, axis=1), keys)
    return _merged(workspace, Found(table, rows.declined, rows), of_entity)


def _spans(names: Iterable[str | None], times: list[int]) -> dict[str, tuple[int, int]]:
    """Each name's first and last time. The times are in order."""
    spans: dict[str, tuple[int, int]] = {}
    for name, time in zip(names, times, strict=True):
        if name:
            spans[name] = spans.get(name, (time,))[0], time
    return spans


def _merged(workspace: Workspace, whole: Found, read: Mapping[str, _Trails]) -> Found:
    """A row that several histories hold is put together from what each of them read."""
    own = whole.transactions
    fields = (own.id, own.time, own.card, own.amount.view(np.int64), own.currency, whole.declined)
    parts = [np.array(fields), *(each.payments for each in read.values())]
    every = np.concatenate(parts, axis=1)
    # Unless it is asked which came first, `unique` sorts far sooner. Any of a row's copies will do.
    distinct = np.unique(every[trails.ID], return_inverse=True)[1]
    copies = np.empty(distinct.max() + 1, np.intp)
    copies[distinct] = np.arange(len(distinct))
    order = np.argsort(every[trails.TIME, copies], kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    own_rows, *their_rows = np.split(place[distinct], np.cumsum([p.shape[1] for p in parts[:-1]]))
    ids, time, card, amount, currency, declined = every.take(copies[order], axis=1)

    def spread(values: NDArray[Any], missing: float) -> NDArray[Any]:
        column = np.full(len(ids), missing, values.dtype)
        column[own_rows] = values
        return column

    entities = {name: spread(keys, MISSING) for name, keys in own.entities.items()}
    for (entity, found), rows in zip(read.items(), their_rows, strict=True):
        entities[entity][rows] = found.keys
    if "card" in entities:
        entities["card"] = np.where(card > 0, card, MISSING)
    table = Transactions(
        id=ids,
        time=time,
        local_time=columns.local_times(time, workspace.zone),
        card=card,
        amount=amount.view(np.float64),
        currency=currency,
        entities=entities,
        numbers={name: spread(values, np.nan) for name, values in own.numbers.items()},
        categories={name: spread(keys, MISSING) for name, keys in own.categories.items()},
    )
    return Found(table, declined.astype(bool), whole.recent)

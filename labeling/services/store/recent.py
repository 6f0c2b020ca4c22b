"""A few transactions with their cards' recent ones, read once for the model, rules and desk.

It is one prepared statement, which packs its numbers. `columns` reads many rows sooner.
"""

import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute as pc

from labeling.models import Workspace
from labeling.services import prepared
from labeling.services.store import columns
from strategies.arrays import Floats, Keys, Mask, Rows, Times
from strategies.features import MAX_HISTORY
from strategies.lookup import are_among
from strategies.transactions import MISSING, Transactions, finite_numbers, keys_of

#: Neither a feature nor a rule looks further back.
_DAYS = 30
# `#> '{}'` unpacks a compressed document once, and not again for each of its attributes.
_FIELDS = """
    id, time, card_id, amount, status, currency, merchant, account, device,
    attributes #> '{}' AS attributes
"""
_ALL = """
    WITH wanted AS (SELECT * FROM labeling_transaction WHERE id = ANY(%(ids)s::bigint[]))
    SELECT string_agg(int8send(id), ''), string_agg(timestamptz_send(time), ''),
           string_agg(int8send(card_id), ''), string_agg(float8send(amount::float8), ''),
           string_agg(boolsend(status <> 'approved'), ''),
           array_to_string(ARRAY[{texts}], %(parting)s::text),
           (SELECT array_to_json(array_agg(reference ORDER BY time, id))::text FROM wanted),
           ({version})
    FROM ({histories}) AS rows
"""
_PACKED = (">i8", ">i8", ">i8", ">f8", "?")
_TEXT = "string_agg(coalesce({}, ''), %(parting)s)"
# For each entity among the transactions: its rows between the first and the last of them, and as
# many earlier and later rows as a feature may read.
_HISTORY = f"""
    SELECT history.*
    FROM (SELECT {{key}} AS entity, min(time) AS first, max(time) AS last
          FROM wanted WHERE {{present}} GROUP BY 1) AS span,
    LATERAL (
        SELECT {{fields}} FROM labeling_transaction
        WHERE {{own}} AND time BETWEEN span.first AND span.last
        UNION ALL
        (SELECT {{fields}} FROM labeling_transaction
         WHERE {{own}} AND time < span.first AND time >= span.first - INTERVAL '{_DAYS * 24}h'
         ORDER BY time DESC, id DESC LIMIT {MAX_HISTORY})
        UNION ALL
        (SELECT {{fields}} FROM labeling_transaction
         WHERE %(clock)s::timestamptz IS NOT NULL
           AND {{own}} AND time > span.last AND time <= %(clock)s
         ORDER BY time, id LIMIT {MAX_HISTORY})
    ) AS history
"""
# A file's ids may commit after higher ones, so each file counts as a change too.
_VERSION = f"""
    SELECT concat(md5(string_agg(uuid_send(revision) || boolsend(purged), '' ORDER BY date)),
                  (SELECT sum(id) FROM labeling_import WHERE workspace_id = %(workspace)s))
    FROM labeling_day
    WHERE workspace_id = %(workspace)s
      AND date >= (SELECT min(time) FROM wanted)::date - {_DAYS + 2}
"""
#: It stands between texts, unless one of them holds it.
_PARTING = "\x1f"
#: For fewer, Arrow takes longer to start than Python to finish.
_FEW_CHARACTERS = 20_000

Texts = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Recent:
    """In order of time, then of id."""

    id: NDArray[np.int64]
    time: Times
    local_time: Times
    card: Keys
    amount: Floats
    declined: Mask
    #: Those that were asked about.
    wanted: Mask
    #: It changes whenever the payments of these days do, other than by a post.
    version: str
    #: As JSON, which is parsed only if someone reads it.
    _references: str
    #: For each role and attribute, its row of `_codes`.
    _lines: Mapping[tuple[str, str], int]
    #: Places among `_texts`, of which the last is None and stands for an empty one.
    _codes: Rows
    _texts: Texts

    def role(self, name: str) -> Texts:
        """None where it is empty. Only the wanted rows have their references."""
        if name != "reference":
            return self._texts[self._coded("role", name)]
        texts = np.full(len(self.id), None)
        texts[self.wanted] = json.loads(self._references)
        return texts

    def attribute(self, name: str) -> Texts:
        """A number too is as it was written, since the attribute may have become a category."""
        return self._texts[self._coded("attribute", name)]

    def number(self, name: str) -> Floats:
        """NaN where the attribute is missing, or holds a word."""
        codes = self._coded("attribute", name)
        used, numbers = np.zeros(len(self._texts), bool), np.empty(len(self._texts))
        used[codes] = True
        try:
            numbers[used] = self._texts[used].astype(float)
        except ValueError:
            numbers[used] = pd.to_numeric(self._texts[used], errors="coerce")
        return numbers[codes]

    @property
    def is_whole(self) -> bool:
        """False if some card has made more payments than were read."""
        is_short = len(self.id) <= MAX_HISTORY
        return is_short or np.unique(self.card, return_counts=True)[1].max() <= MAX_HISTORY

    def table(self, read_as: columns.Columns) -> Transactions:
        """The same as `columns.read` makes of these rows."""
        named = ["currency", *(entity for entity in read_as.entities if entity != "card")]
        lines = [self._coded("role", name) for name in named]
        lines += [self._coded("attribute", name) for name in read_as.categories]
        keys = keys_of(self._texts[:-1], np.array(lines))
        roles = dict(
            zip(named, keys, strict=False), card=np.where(self.card > 0, self.card, MISSING)
        )
        return Transactions(
            id=self.id,
            time=self.time,
            local_time=self.local_time,
            card=self.card,
            amount=self.amount,
            currency=roles["currency"],
            entities={name: roles[name] for name in read_as.entities},
            numbers={name: finite_numbers(self.number(name)) for name in read_as.numbers},
            categories=dict(zip(read_as.categories, keys[len(named) :], strict=True)),
        )

    def _coded(self, kind: str, name: str) -> Rows:
        line = self._lines.get((kind, name))
        return np.full(len(self.id), -1) if line is None else self._codes[line]


def read(
    workspace: Workspace,
    ids: Sequence[int],
    also: Sequence[str] = (),
    clock: datetime | None = None,
) -> Recent:
    """`also` names the entities other than cards whose recent rows are needed whole.

    With a `clock`, the rows that follow the wanted ones until then are read too.
    """
    roles = ("currency", *(entity for entity in workspace.entities if entity != "card"))
    keys = [*(("role", n) for n in roles), *(("attribute", n) for n in workspace.attributes)]
    names = {f"name{place}": name for place, name in enumerate(workspace.attributes)}
    statement, parting = _statement(roles, len(names), tuple(also)), _PARTING
    while True:
        [(*packed, joined, references, version)] = statement.rows(
            ids=prepared.array(ids), workspace=workspace.pk, clock=clock, parting=parting, **names
        )
        found, time, card, amount, declined = (
            np.frombuffer(column or b"", kind) for column, kind in zip(packed, _PACKED, strict=True)
        )
        codes, texts = _split(joined, parting)
        if not len(found) or len(codes) == len(found) * len(keys):
            break
        parting = secrets.token_hex()
    # A row is in as many histories as it has entities.
    order = np.unique(found, return_index=True)[1] if also else np.argsort(found)
    order = order[np.argsort(time[order], kind="stable")]
    codes = codes[order + len(found) * np.arange(len(keys))[:, np.newaxis]]
    found, time = found[order].astype(np.int64), time[order] + columns.POSTGRES_EPOCH
    return Recent(
        id=found,
        time=time,
        local_time=columns.local_times(time, workspace.zone),
        card=card[order].astype(np.int64),
        amount=amount[order].astype(np.float64),
        declined=declined[order],
        wanted=are_among(found, np.array(ids, np.int64)),
        version=version,
        _references=references or "[]",
        _lines={key: line for line, key in enumerate(keys)},
        _codes=codes,
        _texts=texts,
    )


def _split(joined: str, parting: str) -> tuple[Rows, Texts]:
    """Each text's place among the distinct ones, and those. Most are repeats."""
    if len(joined) < _FEW_CHARACTERS:
        place: dict[str, int] = {}
        codes = [place.setdefault(t, len(place)) if t else -1 for t in joined.split(parting)]
        return np.array(codes, np.intp), np.array([*place, None], object)
    encoded = pc.split_pattern(pa.array([joined]), parting).values.dictionary_encode()
    texts = np.append(encoded.dictionary.to_numpy(zero_copy_only=False), [None])
    places = np.where(texts == "", -1, np.arange(len(texts)))
    return places[encoded.indices.to_numpy()], texts


@lru_cache(maxsize=64)
def _statement(
    roles: tuple[str, ...], attributes: int, entities: tuple[str, ...]
) -> prepared.Statement:
    history = partial(_HISTORY.format, fields=_FIELDS)
    histories = [
        f"SELECT {_FIELDS} FROM wanted WHERE card_id <= 0",
        history(key="card_id", present="card_id > 0", own="card_id = span.entity"),
    ]
    for entity in entities:
        # The condition is spelt as the partial index's is, so that Postgres uses that index.
        present = f"NOT ({entity} = '')"
        own = f"workspace_id = %(workspace)s AND {present} AND {entity} = span.entity"
        histories.append(history(key=entity, present=present, own=own))
    texts = [*roles, *(f"attributes ->> %(name{place})s::text" for place in range(attributes))]
    return prepared.Statement(
        _ALL.format(
            texts=", ".join(map(_TEXT.format, texts)),
            version=_VERSION,
            histories=" UNION ALL ".join(histories),
        )
    )

"""Queries that run for every posted payment: written once by the ORM, and planned once by Postgres.

Building and planning a small query costs ten times as much as running it.
"""

import hashlib
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, ParamSpec
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
from django.db import DEFAULT_DB_ALIAS, connection, connections, models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models.expressions import RawSQL
from django.db.models.query import get_related_populators
from pyarrow import compute as pc

from labeling.models.among import Among

#: SQL that tells apart all versions of a table's rows: `xmin` names the transaction that wrote one,
#: and `ctid` tells apart what that transaction wrote.
ROW_VERSION = "concat(xmin, ctid)"

#: A plan suits the sizes that its tables had, so a connection plans afresh after so many runs.
_RUNS = 2_000
_MANY = 2_000
_NAMED = re.compile(r"%\((\w+)\)s")

_Key = ParamSpec("_Key")


@dataclass(frozen=True)
class _Blank:
    name: str


@dataclass
class _Session:
    prepared: set[str] = field(default_factory=set)
    runs: int = 0


_sessions: WeakKeyDictionary[Any, _Session] = WeakKeyDictionary()


def blank(name: str, kind: "type[models.Field[Any, Any]]") -> Any:
    """Stands in a query for a value that each run gives by this name."""
    return RawSQL(f"%s::{kind().db_type(connection)}", [_Blank(name)], output_field=kind())


def among(column: str, name: str) -> Among:
    """The condition that a column is in the `array` of ids that each run gives by this name."""
    return Among(column, RawSQL("%s::bigint[]", [_Blank(name)]))


def array(numbers: Any) -> str:
    """An array as one literal, which Postgres parses far faster than a thousand constants."""
    if not isinstance(numbers, np.ndarray):
        return "{" + ",".join(map(str, numbers)).replace("None", "NULL") + "}"
    if len(numbers) < _MANY:
        return "{" + str(numbers.tolist())[1:-1] + "}"
    texts = pa.ListArray.from_arrays([0, len(numbers)], pa.array(numbers).cast(pa.string()))
    return "{" + pc.binary_join(texts, ",")[0].as_py() + "}"


class Statement:
    """SQL with its values named, as in %(clock)s."""

    def __init__(self, sql: str) -> None:
        names = list(dict.fromkeys(_NAMED.findall(sql)))
        self._name = f"q{hashlib.sha256(sql.encode()).hexdigest()[:16]}"
        self._body = sql % {name: f"${place}" for place, name in enumerate(names, 1)}
        arguments = ", ".join(f"%({name})s" for name in names)
        self._call = f"EXECUTE {self._name}" + (f"({arguments})" if names else "")

    def rows(self, first: str = "", /, **values: Any) -> list[Any]:
        """`first` is SQL to run before it, such as a lock, in the same message and transaction."""
        database = connections[DEFAULT_DB_ALIAS]
        with database.cursor() as cursor:
            self._prepare(database)
            cursor.execute(f"{first}; {self._call}" if first else self._call, values)
            return list(cursor.fetchall()) if cursor.description else []

    def _prepare(self, database: BaseDatabaseWrapper) -> None:
        session, chores = _sessions.setdefault(database.connection, _Session()), []
        if session.runs % _RUNS == 0:
            chores.append("SET plan_cache_mode = force_generic_plan; DISCARD PLANS")
        session.runs += 1
        if self._name not in session.prepared:
            chores.append(f"PREPARE {self._name} AS {self._body}")
        if chores:
            with database.wrap_database_errors, database.connection.cursor() as cursor:
                cursor.execute("; ".join(chores))
            session.prepared.add(self._name)


class Query(Statement):
    """A query set with blanks. The rows of `values_list` have its columns in the order asked."""

    def __init__(self, queryset: models.QuerySet[Any, Any]) -> None:
        self._compiler: Any = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, params = self._compiler.as_sql()
        super().__init__(sql.replace("%%", "%%%%") % tuple(map(_written, params)))
        selected = [expression for expression, *_ in self._compiler.select]
        self._converters = self._compiler.get_converters(selected)

    def rows(self, first: str = "", /, **values: Any) -> list[Any]:
        rows = super().rows(first, **values)
        return list(map(tuple, self._compiler.apply_converters(rows, self._converters)))

    def objects(self, **values: Any) -> list[Any]:
        """The model's instances, with their annotations and whatever `select_related` names."""
        select, info = self._compiler.select, self._compiler.klass_info
        own: Sequence[int] = info["select_fields"]
        names = [select[place][0].target.attname for place in own]
        populators = get_related_populators(info, select, DEFAULT_DB_ALIAS)  # type: ignore[call-arg]
        found = []
        for row in self.rows(**values):
            found.append(info["model"].from_db(DEFAULT_DB_ALIAS, names, [row[at] for at in own]))
            for populator in populators:
                populator.populate(row, found[-1])
            for name, place in self._compiler.annotation_col_map.items():
                setattr(found[-1], name, row[place])
        return found

    def first(self, **values: Any) -> Any:
        return next(iter(self.objects(**values)), None)


def query(build: Callable[_Key, models.QuerySet[Any, Any]]) -> Callable[_Key, Query]:
    """It is built once for each set of arguments, so they must name all that it depends on."""

    @lru_cache(maxsize=256)
    def compiled(*key: Hashable) -> Query:
        return Query(build(*key))  # type: ignore[arg-type, call-arg]

    return compiled  # type: ignore[return-value]


def _written(param: object) -> str:
    if isinstance(param, _Blank):
        return f"%({param.name})s"
    with connection.cursor() as cursor:
        return str(cursor.mogrify("%s", [param]).decode().replace("%", "%%"))

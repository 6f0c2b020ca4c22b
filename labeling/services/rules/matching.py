"""Reading stored payments as `strategies.screening` matches them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import QuerySet
from numpy.typing import NDArray

from labeling.models import ListEntry, Transaction, Workspace
from labeling.services import prepared
from labeling.services.rules import values
from labeling.services.rules.payment_table import PaymentTable
from labeling.services.store.recent import Recent
from strategies.arrays import Keys, Mask, Rows, Times
from strategies.lookup import coded
from strategies.screening import Rule, Rulebook, Screen
from strategies.screening.payments import Coded, Payments, Values
from strategies.screening.rules import LISTS, as_text

#: For up to this many values, a list is asked about those alone, and is not read whole.
_FEW = 2_000
#: With no more entries than this in all, going through them is quicker than asking Postgres.
_SHORT = 300

Lists = dict[str, set[str]]
#: Its list's name, its key and its text.
_Entry = tuple[str, int, str]

# Each list's entries among the keys and texts that the payments have.
_ENTRIES = prepared.Statement("""
    SELECT name, key, text FROM labeling_valuelist AS list, LATERAL (
        SELECT key, text FROM labeling_listentry
        WHERE list_id = list.id AND key = ANY(%(keys)s::bigint[])
        UNION ALL
        SELECT key, text FROM labeling_listentry
        WHERE list_id = list.id AND text = ANY(%(texts)s::text[])
    ) AS entries
    WHERE workspace_id = %(workspace)s AND name = ANY(%(names)s::text[])
""")


@dataclass(frozen=True, eq=False)
class Matched:
    """In order of time. It holds the cards' histories too."""

    id: NDArray[np.int64]
    time: Times
    card: Keys
    screen: Screen
    #: The positions of those asked about that meet some rule, their risks aside.
    rows: Rows

    @cached_property
    def payments(self) -> pd.DataFrame:
        time = pd.DatetimeIndex(self.time.view("datetime64[us]"), tz="UTC")
        return pd.DataFrame({"id": self.id, "time": time, "card": self.card})


def match(
    workspace: Workspace,
    rules: Sequence[Rule],
    asked: QuerySet[Transaction] | Recent,
    lists: Lists | None = None,
) -> Matched:
    """`rules` are as they are stored. Of recent rows, the wanted ones are asked about.

    `lists` are their `short_lists`, if those are at hand.
    """
    if isinstance(asked, Recent) and not asked.is_whole:
        asked = workspace.transactions.filter(pk__in=asked.id[asked.wanted].tolist())
    rows = asked if isinstance(asked, Recent) else PaymentTable.read(workspace, rules, asked)
    payments = _payments(workspace, rows)
    for_matching = tuple(values.for_matching(workspace, rule) for rule in rules)
    if lists is None:
        lists = _lists(workspace, rules, payments, rows.wanted)
    screen = Screen.of_columns(Rulebook(for_matching, lists), payments, rows.wanted)
    met = np.flatnonzero(screen.matches.any(axis=0))
    return Matched(rows.id, rows.time, rows.card, screen, met)


def short_lists(workspace: Workspace, rules: Iterable[Rule]) -> Lists | None:
    """The whole of the lists that these rules use, unless those are long."""
    uses = _uses(rules)
    entries = list(_entries(workspace, uses)[: _SHORT + 1]) if uses else []
    return _by_name(uses, entries) if len(entries) <= _SHORT else None


def _payments(workspace: Workspace, rows: Recent | PaymentTable) -> Payments:
    def of_wanted(texts: Any) -> Coded:
        """Of the earlier payments, rules read only the cards and the money."""
        own, codes = Coded.of(texts[rows.wanted]), np.full(len(rows.id), -1)
        codes[rows.wanted] = own.codes
        return own._replace(codes=codes)

    @cache
    def role(name: str) -> Values:
        if name == "card":
            # A card that only stands for a transaction is none.
            codes, cards = coded(rows.card)
            return Coded(codes, np.array([str(c) if c > 0 else "" for c in cards.tolist()], object))
        if name == "currency":
            return Coded.of(rows.role(name))
        return rows.amount if name == "amount" else of_wanted(rows.role(name))

    @cache
    def attribute(name: str) -> Values:
        is_number = workspace.attributes.get(name) == "number"
        return rows.number(name) if is_number else of_wanted(rows.attribute(name))

    since = int(rows.time[rows.wanted.argmax()]) if len(rows.time) else None
    return Payments(rows.time, rows.local_time, role, attribute, rows.declined, since)


def _lists(workspace: Workspace, rules: Sequence[Rule], payments: Payments, wanted: Mask) -> Lists:
    uses = _uses(rules)
    present = {field: _distinct(payments.values(field), wanted) for _, field in uses}
    entries: Iterable[_Entry] = ()
    if sum(map(len, present.values())) > _FEW:
        entries = _entries(workspace, uses)
    elif uses:
        entries = _ENTRIES.rows(
            workspace=workspace.pk,
            names=list(dict(uses)),
            keys=prepared.array([int(card) for card in present.pop("card", ()) if card]),
            texts=[text for texts in present.values() for text in texts],
        )
    return _by_name(uses, entries)


def _uses(rules: Iterable[Rule]) -> set[tuple[str, str]]:
    """Each list's name, with a field that is looked up in it."""
    return {(as_text(c.values[0]), c.field) for rule in rules for c in rule.when if c.op in LISTS}


def _entries(workspace: Workspace, uses: set[tuple[str, str]]) -> QuerySet[ListEntry, _Entry]:
    stored = ListEntry.objects.filter(list__workspace=workspace, list__name__in=dict(uses))
    return stored.values_list("list__name", "key", "text")


def _by_name(uses: set[tuple[str, str]], entries: Iterable[_Entry]) -> Lists:
    """A list of cards is asked for their ids, and any other for its texts."""
    of_cards = {name for name, field in uses if field == "card"}
    of_texts = {name for name, field in uses if field != "card"}
    found: dict[str, set[str]] = {name: set() for name, _ in uses}
    for name, key, text in entries:
        found[name].update([str(key)] * (name in of_cards) + [text] * (name in of_texts))
    return found


def _distinct(values: Values, wanted: Mask) -> list[str]:
    if isinstance(values, Coded):
        return [values.distinct[code] for code in pd.unique(values.codes[wanted]) if code >= 0]
    return list(map(as_text, pd.unique(values[wanted & ~np.isnan(values)]).tolist()))

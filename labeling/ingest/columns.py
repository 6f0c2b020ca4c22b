"""Turns a chunk's text into the typed columns of a batch."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from labeling.ingest import limits
from labeling.ingest.card_numbers import mask_card, mask_long_numbers, scrub_texts
from labeling.ingest.layout import DecimalMark
from labeling.ingest.rejects import quoted
from labeling.ingest.sources.lines import TOO_LONG
from labeling.ingest.sources.table import Chunk
from labeling.ingest.survey import Survey
from labeling.ingest.values.currencies import parse_currencies
from labeling.ingest.values.ids import parse_ids
from labeling.ingest.values.labels import parse_labels
from labeling.ingest.values.numbers import (
    currencies_beside,
    parse_amounts,
    parse_numbers,
    proven_marks,
)
from labeling.ingest.values.parsed import Parsed, amend, matches, only, parse_distinct, positions
from labeling.ingest.values.texts import longest
from labeling.ingest.vocabulary import rank, words
from strategies.errors import InputError

_REQUIRED = ("reference", "time", "amount")


@dataclass
class Typed:
    columns: dict[str, pa.Array] = field(default_factory=dict)
    #: The first fault of each bad row, by position: the field at fault, and the reason.
    faults: dict[int, tuple[str | None, str]] = field(default_factory=dict)


class Converter:
    def __init__(self, survey: Survey, *, strict_numbers: bool = False) -> None:
        self._survey, self._layout = survey, survey.layout
        self._strict_numbers = strict_numbers
        self._signs: set[str] = set()
        #: By attribute, how many cells of a column of numbers were not numbers.
        self.unreadable: Counter[str] = Counter()

    def convert(self, chunk: Chunk) -> Typed:
        typed = Typed(faults=_overlong_cells(chunk))
        typed.faults |= {row: (None, reason) for row, reason in chunk.faults.items()}
        for role in self._layout.roles:
            self._add(typed, chunk, role, self._parse_role(role, chunk.cells))
        if "currency" not in self._layout.roles and "currency" not in self._survey.options.mapping:
            self._check_one_currency(chunk.cells)
        cards = typed.columns.get("card")
        for name, kind in self._layout.attributes.items():
            texts = chunk.cells[self._layout.column(name)]
            if kind == "number":
                self._add(typed, chunk, name, self._parse_numbers(name, texts))
            elif kind != "leak":
                typed.columns[name] = self._scrubbed(name, _without_point_zero(texts), cards)
        for role in ("merchant", "account", "device"):
            if role in typed.columns:
                typed.columns[role] = self._scrubbed(role, typed.columns[role], cards)
        return typed

    def _add(self, typed: Typed, chunk: Chunk, name: str, parsed: Parsed) -> None:
        typed.columns[name] = parsed.values
        columns = self._layout.roles.get(name) or [self._layout.column(name)]
        for row, reason in parsed.faults.items():
            if row not in typed.faults:
                value = chunk.text(row, columns)
                shown = quoted(value if name in ("reference", "time") else mask_long_numbers(value))
                typed.faults[row] = name, f"the {name} {shown} {reason}"
        if name in _REQUIRED and parsed.values.null_count:
            for position in positions(parsed.values.is_null()):
                typed.faults.setdefault(int(position), (name, f"the {name} is missing"))

    def _parse_role(self, role: str, cells: Mapping[str, pa.Array]) -> Parsed:
        columns, conventions = self._layout.roles[role], self._survey.conventions
        texts = cells[columns[0]]
        if role == "time":
            return self._survey.time.parse(cells, conventions.ask_order)
        if role == "amount":
            in_cents = bool({"cents", "pence"}.intersection(words(columns[0])))
            return parse_amounts(texts, conventions.ask_mark, in_cents=in_cents)
        if role == "label":
            return parse_labels(texts)
        if role == "currency":
            return self._parse_currencies(cells)
        return parse_ids(*(cells[column] for column in columns), cards=role == "card")

    def _parse_currencies(self, cells: Mapping[str, pa.Array]) -> Parsed:
        (column,), (amount,) = self._layout.roles["currency"], self._layout.roles["amount"]
        if column == amount:
            return Parsed(pc.fill_null(currencies_beside(cells[amount]), self._only_sign), {})
        parsed = parse_currencies(cells[column])
        if parsed.values.null_count:
            return parsed._replace(
                values=pc.coalesce(parsed.values, currencies_beside(cells[amount]))
            )
        return parsed

    @cached_property
    def _only_sign(self) -> pa.Scalar:
        """Where all signs are the same, an amount without one is in that currency too."""
        amounts = self._survey.sample[self._layout.roles["amount"][0]]
        signs = pc.unique(currencies_beside(amounts).drop_null())
        return signs[0] if len(signs) == 1 else pa.scalar(None, pa.string())

    def _check_one_currency(self, cells: Mapping[str, pa.Array]) -> None:
        for amount in self._layout.roles["amount"]:
            self._signs.update(pc.unique(currencies_beside(cells[amount]).drop_null()).to_pylist())
            if len(self._signs) > 1:
                raise InputError(
                    f"The amounts are in {' and '.join(sorted(self._signs))}, and the first rows "
                    f'name no currency. Pass --map currency="{amount}" to keep them apart.'
                )

    def _parse_numbers(self, name: str, texts: pa.Array) -> Parsed:
        parsed = parse_numbers(texts, self._marks[name])
        large = pc.greater_equal(parsed.values, 1e12)
        if large.true_count:
            is_card = pc.not_equal(scrub_texts(only(texts, large)), texts)
            faults = dict.fromkeys(positions(is_card).tolist(), "is a card number")
            parsed = Parsed(
                only(parsed.values, pc.invert(pc.fill_null(is_card, False))), parsed.faults | faults
            )
        if self._strict_numbers:
            return parsed
        self.unreadable[name] += len(parsed.faults)
        return parsed._replace(faults={})

    @cached_property
    def _marks(self) -> dict[str, DecimalMark]:
        """Each number's decimal mark: its own column's, or else that of the amounts."""

        def mark(column: str, otherwise: DecimalMark) -> DecimalMark:
            texts = self._survey.sample[column]
            if otherwise == "." and not pc.match_substring(texts, ",").true_count:
                return "."
            proven = proven_marks(texts[:1000])
            return proven.pop() if len(proven) == 1 else otherwise

        usual = self._survey.options.decimal_mark or mark(self._layout.roles["amount"][0], ".")
        numbers = (name for name, kind in self._layout.attributes.items() if kind == "number")
        return {name: mark(self._layout.column(name), usual) for name in numbers}

    def _scrubbed(self, name: str, texts: pa.Array, cards: pa.Array | None) -> pa.Array:
        if longest(texts) < 12:
            return texts
        if rank("card", name) is not None:
            return parse_distinct(texts, mask_card, pa.string()).values
        if cards is not None:
            # A copy of the card is masked even if it fails the check digit.
            copies = pc.and_(pc.equal(texts, cards), pc.greater_equal(pc.binary_length(texts), 12))
            texts = amend(texts, copies, texts, mask_card).values
        if name not in self._layout.long_ids:
            return scrub_texts(texts)
        is_id = matches(texts, r"-?\d+")
        return pc.if_else(is_id, texts, scrub_texts(only(texts, pc.invert(is_id))))


def _overlong_cells(chunk: Chunk) -> dict[int, tuple[str | None, str]]:
    return {
        row: (column, TOO_LONG)
        for column, texts in chunk.cells.items()
        if longest(texts) > limits.CELL_CHARACTERS
        for row in positions(pc.greater(pc.utf8_length(texts), limits.CELL_CHARACTERS)).tolist()
    }


def _without_point_zero(texts: pa.Array) -> pa.Array:
    """A data frame writes the code 5411 as 5411.0 once its column has a gap."""
    if not pc.ends_with(texts, ".0").true_count:
        return texts
    return pc.if_else(matches(texts, r"\d+\.0"), pc.utf8_slice_codeunits(texts, 0, -2), texts)

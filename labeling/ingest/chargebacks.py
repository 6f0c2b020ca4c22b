"""Files that label earlier transactions: a reference, and perhaps a fraud flag and a date."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import pyarrow as pa

from labeling.ingest import limits
from labeling.ingest.card_numbers import scrub_text
from labeling.ingest.layout import ROLES, ReadOptions
from labeling.ingest.reader import Readable, source_of
from labeling.ingest.rejects import Rejects, quoted
from labeling.ingest.roles import listed
from labeling.ingest.sources.table import Chunk
from labeling.ingest.survey import Survey
from labeling.ingest.trimmings import is_trimming
from labeling.ingest.values.ids import parse_ids
from labeling.ingest.values.labels import parse_labels
from labeling.ingest.values.parsed import Parsed
from labeling.ingest.vocabulary import is_vague, key, rank
from strategies.errors import InputError

_ORIGINAL = re.compile("^(?:original|orig|related|disputed)")
_OWN_DATE = re.compile(
    "(?:chargeback|cbk|cb|dispute|disputed|report|reported|received|known|record|filed)"
    "(?:date|time|datetime|timestamp|at|on|created)+(?:utc)?|date(?:reported|received)"
)
_PLAIN_DATES = ("date", "time", "timestamp", "datum", "created", "createdat", "createdutc")


class Chargeback(NamedTuple):
    reference: str
    #: False where the chargeback was overturned.
    fraud: bool
    known_at: datetime | None


class ChargebackFile:
    """The roles that `--map` may name are reference, label, and time: when it became known."""

    def __init__(self, file: Readable, options: ReadOptions, name: str = "The file") -> None:
        source = source_of(file, options)
        mapping = (
            dict.fromkeys(set(ROLES) - {"label"}, "")
            | _guess(source.columns)
            | dict(options.mapping)
        )
        if not mapping["reference"]:
            raise InputError(
                "No column was recognised as the transaction's reference. "
                f"Pass --map reference=Column with one of {listed(source.columns)}."
            )
        self._survey = Survey(source, replace(options, mapping=mapping, layout=None))
        self._name = scrub_text(name)
        self.roles = self._survey.roles
        self.rejects = Rejects(self._survey, name)

    def __iter__(self) -> Iterator[Chargeback]:
        """A row whose flag is empty says nothing, and is passed over."""
        self.rejects.clear()
        rows = 0
        for chunk, _ in self._survey.source.chunks():
            for chargeback in self._read(chunk):
                rows += 1
                yield chargeback
            if rows > limits.CHARGEBACKS:
                raise InputError(
                    f"{self._name} has more than {limits.CHARGEBACKS:,} chargebacks. Split it."
                )
        if not rows:
            raise InputError(f"{self._name} has no chargebacks that can be read. Export it again.")

    def _read(self, chunk: Chunk) -> Iterator[Chargeback]:
        parsed = self._parse(chunk)
        columns = (column.values.to_pylist() for column in parsed.values())
        for row, (reference, fraud, known_at) in enumerate(zip(*columns, strict=True)):
            fault = chunk.faults.get(row) or self._fault(chunk, parsed, row, reference)
            if (fault or " " in reference or not _has_digit(reference)) and is_trimming(
                chunk.row(row), self.roles, first=False
            ):
                continue
            if fault:
                self.rejects.add(chunk, row, fault)
            elif fraud is not None:
                yield Chargeback(reference, fraud, known_at)

    def _parse(self, chunk: Chunk) -> dict[str, Parsed]:
        survey, cells = self._survey, chunk.cells
        return {
            "reference": parse_ids(*(cells[column] for column in self.roles["reference"])),
            "label": parse_labels(cells[self.roles["label"][0]])
            if "label" in self.roles
            else Parsed(pa.repeat(True, len(chunk)), {}),
            "time": survey.time.parse(cells, survey.conventions.ask_order)
            if "time" in self.roles
            else Parsed(pa.nulls(len(chunk)), {}),
        }

    def _fault(
        self, chunk: Chunk, parsed: dict[str, Parsed], row: int, reference: str | None
    ) -> str | None:
        for role, column in parsed.items():
            if row in column.faults:
                return (
                    f"the {role} {quoted(chunk.text(row, self.roles[role]))} {column.faults[row]}"
                )
        return None if reference else "the reference is missing"


def _has_digit(text: str) -> bool:
    return any(character.isdigit() for character in text)


def _guess(columns: list[str]) -> dict[str, str]:
    """Beside "transaction_id", a plain "id" or "reference" is the chargeback's own."""
    ranked = [
        (
            not _ORIGINAL.match(key(column)),
            is_vague("reference", column) or place == 0,
            place,
            column,
        )
        for column in columns
        if (place := rank("reference", _ORIGINAL.sub("", key(column)))) is not None
    ]
    dates = [column for column in columns if _OWN_DATE.fullmatch(key(column))]
    dates += [column for name in _PLAIN_DATES for column in columns if key(column) == name]
    only = columns[0] if len(columns) == 1 else ""
    return {"reference": min(ranked)[-1] if ranked else only, "time": dates[0] if dates else ""}

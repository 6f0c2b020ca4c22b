"""A transaction's time, from one column or several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from labeling.ingest.layout import TimeUnit
from labeling.ingest.sources.table import Cells
from labeling.ingest.values.counted_times import NUMBER, guess_unit, parse_counted
from labeling.ingest.values.dates import AskOrder
from labeling.ingest.values.parsed import (
    BadValueError,
    Parsed,
    matches,
    only,
    parse_distinct,
    share,
)
from labeling.ingest.values.written_times import parse_written
from labeling.ingest.values.zones import ZONE_PATTERN, parse_zone, spell_zone
from labeling.ingest.vocabulary import time_part
from strategies.errors import InputError

TIME = pa.timestamp("us", "UTC")

_CALENDAR = ("year", "month", "day")
_MIDNIGHT = r"[ T]0?0:00(?::00(?:\.0+)?)?Z?$| 12:00(?::00)? AM$"


@dataclass(frozen=True)
class TimeColumns:
    """The columns that hold a time, and how to put them together."""

    columns: Sequence[str]
    sample: Cells
    home: tzinfo
    remembered_unit: TimeUnit | None = None

    @cached_property
    def unit(self) -> TimeUnit | None:
        if "date" not in self._parts:
            return None
        column = self._parts["date"]
        guess = guess_unit(column, self.sample[column])
        if guess in (None, "epoch") or (guess, self.remembered_unit) == ("serial", "epoch"):
            return guess
        # A small number does not say what it counts, so it counts what the last file's did.
        return self.remembered_unit or guess

    def parse(self, cells: Cells, ask_order: AskOrder) -> Parsed:
        texts = self.texts(cells)
        if self.unit and len(self.columns) == 1:
            parsed = self._parse_numbers(texts, self.unit, ask_order)
        else:
            parsed = _with_epochs(parse_written(texts, ask_order, self._zone), texts)
        return parsed._replace(values=parsed.values.cast(TIME))

    def texts(self, cells: Cells) -> pa.Array:
        """Each time as one text."""
        if len(self.columns) == 1:
            return cells[self.columns[0]]
        parts = {part: cells[column] for part, column in self._parts.items()}
        pieces = [self._dates(parts)]
        if "clock" in parts:
            pieces.append(parse_distinct(parts["clock"], self._clock, pa.string()).values)
        elif "hour" in parts:
            hands = [
                _two_digits(parts[hand]) for hand in ("hour", "minute", "second") if hand in parts
            ]
            pieces.append(pc.binary_join_element_wise(*[*hands, "00"][:3], ":"))
        if "zone" in parts:
            parts["zone"] = parse_distinct(parts["zone"], spell_zone, pa.string()).values
        pieces += [pc.fill_null(parts[part], "") for part in ("meridiem", "zone") if part in parts]
        return pc.ascii_trim_whitespace(pc.binary_join_element_wise(*pieces, " "))

    def _parse_numbers(self, texts: pa.Array, unit: TimeUnit, ask_order: AskOrder) -> Parsed:
        """A spreadsheet's column often mixes day numbers with the dates that it left as text."""
        counted = parse_counted(texts, unit, self._zone)
        if not counted.faults or unit not in ("serial", "epoch"):
            return counted
        is_number = matches(texts, NUMBER)
        written = parse_written(pc.if_else(is_number, None, texts), ask_order, self._zone)
        faults = {row: why for row, why in counted.faults.items() if is_number[row].as_py()}
        return Parsed(pc.coalesce(counted.values, written.values), faults | written.faults)

    @cached_property
    def _parts(self) -> dict[str, str]:
        """Which part of the time each column holds, by its name or else by its place."""
        named = {part: column for column in self.columns if (part := time_part(column))}
        if len(self.columns) == 1:
            return {"date": self.columns[0]}
        if all(part in named for part in _CALENDAR):
            parts = {part: named[part] for part in _CALENDAR}
        elif len(self.columns) >= 3 and share(self.sample[self.columns[0]], r"\d{4}") > 0.9:
            parts = dict(zip(_CALENDAR, self.columns, strict=False))
        else:
            dated = (c for c in self.columns if share(self.sample[c], r"\d\d?:\d\d.*") <= 0.5)
            parts = {"date": next(dated, self.columns[0])}
        parts |= {part: named[part] for part in ("meridiem", "zone") if part in named}
        rest = [column for column in self.columns if column not in parts.values()]
        hands = ["clock"] if len(rest) == 1 else ["hour", "minute", "second"]
        if len(rest) > len(hands) or len(set(parts.values())) < len(parts):
            raise InputError(
                f"The columns {'+'.join(self.columns)} do not make a time. "
                "Join a date and a time of day, as in --map time=Day+Hour."
            )
        return parts | dict(zip(hands, rest, strict=False))

    @cached_property
    def _zone(self) -> tzinfo:
        """A header such as "Created (UTC)" outranks the workspace's zone."""
        for column in self.columns:
            spaced = re.sub(r"_|(?<=[a-z])(?=U[Tt][Cc]$)|\w+/Time", " ", column)
            named = ZONE_PATTERN.search(spaced)
            if named and (len(named[0]) > 2 or f"({named[0]})" in column):
                try:
                    return parse_zone(named[0], self.home)
                except BadValueError as error:
                    if named[0].isalpha():
                        raise InputError(f'"{column}" {error}.') from None
        return self.home

    def _dates(self, parts: Cells) -> pa.Array:
        if "date" not in parts:
            year, month, day = (_two_digits(parts[part]) for part in _CALENDAR)
            year = pc.replace_substring_regex(year, r"^(\d\d)$", r"20\1")
            return pc.binary_join_element_wise(year, month, day, "-")
        dates = parts["date"]
        if self.unit:
            counted = parse_counted(dates, self.unit, UTC).values
            dates = counted.cast(pa.timestamp("us")).cast(pa.string())
        has_clock = "clock" in parts or "hour" in parts
        return pc.replace_substring_regex(dates, _MIDNIGHT, "") if has_clock else dates

    @cached_property
    def _clock_digits(self) -> int:
        """Whether a clock without colons is HH, HHMM or HHMMSS, which only the column can say."""
        clocks = self.sample[self._parts["clock"]]
        longest = pc.max(pc.binary_length(clocks.filter(matches(clocks, r"\d{1,6}")))).as_py() or 2
        return longest + longest % 2

    def _clock(self, text: str) -> str:
        if re.fullmatch(r"0[.,]\d{3,}", text):
            seconds = round(float(text.replace(",", ".")) * 86_400)
            return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        digits = text.removesuffix(".0")
        if digits.isdecimal() and len(digits) <= self._clock_digits:
            return ":".join(re.findall("..", digits.zfill(self._clock_digits).ljust(6, "0")))
        return re.sub(r"^(?:1899|1900|1970)\S+[ T]", "", text)


def _with_epochs(written: Parsed, texts: pa.Array) -> Parsed:
    """Where two systems feed one column, a few seconds or milliseconds stand among the dates."""
    if not written.faults:
        return written
    epochs = parse_counted(only(texts, matches(texts, r"1\d{9}(?:\d{3})?")), "epoch", UTC).values
    faults = {row: why for row, why in written.faults.items() if not epochs[row].is_valid}
    return Parsed(pc.coalesce(epochs, written.values), faults)


def _two_digits(texts: pa.Array) -> pa.Array:
    return pc.utf8_lpad(pc.replace_substring_regex(texts, r"\.0$", ""), 2, "0")

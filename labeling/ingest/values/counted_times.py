"""Times written as a number: since 1970, since a spreadsheet's first day, or since the start."""

import re
from datetime import date, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from labeling.ingest.layout import TimeUnit
from labeling.ingest.values.numbers import parse_numbers
from labeling.ingest.values.parsed import Parsed, amend, matches, only, share
from labeling.ingest.values.written_times import DAY, EARLIEST, HOUR, LATEST, OUT_OF_RANGE, SECOND
from labeling.ingest.values.zones import to_utc
from labeling.ingest.vocabulary import key, words

#: Where times that count from the start of the data are put.
ORIGIN = date(2000, 1, 1)
NUMBER = r"-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"

_LENGTHS = {"milliseconds": 1000, "seconds": SECOND, "minutes": 60 * SECOND, "hours": HOUR}
_UNIT_WORDS: dict[TimeUnit, set[str]] = {
    "milliseconds": {"ms", "millis", "milliseconds"},
    "minutes": {"min", "mins", "minute", "minutes"},
    "hours": {"h", "hour", "hours", "step"},
    "days": {"day", "days"},
}
_COUNTING_WORDS = {"seconds", "elapsed", "since", "offset", "relative"}
_DATE_WORDS = ("date", "datum", "fecha", "data", "buchungstag")
_PACKED_DATE = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?"
#: Numbers that only look like an epoch: 240301081500, ISO 8583's 0301081500, and .NET's ticks.
_FALSE_EPOCH = r"2\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d(?:[0-5]\d){1,2}|0\d{9}|63\d{16}"
#: As Python and pandas write a length of time.
_DURATION = re.compile(r"(\d{1,5}) days?,? (\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
#: 1990 to 2050 as a spreadsheet's day numbers.
_SERIALS = (32_874, 54_789)
_SERIAL_1970 = 25_569
#: Ten years of seconds: more than any data set that counts from its start, and less than an epoch.
_FIRST_EPOCH = 315_532_800


def guess_unit(column: str, texts: pa.Array) -> TimeUnit | None:
    """What a column's numbers count, or None if it holds calendar dates."""
    if share(texts, _DURATION.pattern) > 0.5:
        return "seconds"
    if share(texts, NUMBER) <= 0.5 or share(texts, f"{_PACKED_DATE}|{_FALSE_EPOCH}") > 0.9:
        return None
    numbers = _numbers(texts)
    low, middle, high = np.nanquantile(numbers, [0.01, 0.5, 0.99], method="nearest")
    named = next((unit for unit, names in _UNIT_WORDS.items() if names & {*words(column)}), None)
    if middle >= _FIRST_EPOCH * (1000 if named == "milliseconds" else 1):
        return "epoch"
    says_date = any(word in key(column) for word in _DATE_WORDS)
    has_fractions = bool(np.nansum(numbers % 1))
    counts_up = key(column) in ("time", "transactiondt") or _COUNTING_WORDS & {*words(column)}
    if _SERIALS[0] <= low and high <= _SERIALS[1] and (has_fractions or not counts_up):
        return "serial"
    return None if says_date else named or "seconds"


def parse_counted(texts: pa.Array, unit: TimeUnit, zone: tzinfo) -> Parsed:
    """Microseconds since 1970 in UTC."""
    numbers = _numbers(texts)
    if unit == "epoch":
        times = _since_1970(numbers)
    elif unit == "serial":
        # A day number's last digits are noise, so 08:15:00 would come out as 08:14:59.997.
        seconds = (numbers - _SERIAL_1970) * (DAY / SECOND)
        near = np.abs(seconds - np.round(seconds)) < 0.05
        times = np.where(near, np.round(seconds), np.round(seconds, 3)) * SECOND
    else:
        start = (ORIGIN - date(1970, 1, 1)).days * DAY
        times = start + numbers * _LENGTHS.get(unit, DAY)
    good = (times >= EARLIEST) & (times < LATEST)
    exact = np.round(np.where(good, times, EARLIEST)).astype(np.int64)
    filled = texts.is_valid().to_numpy(zero_copy_only=False)
    faults = {
        int(row): "is not a number, as the other times are"
        if np.isnan(numbers[row])
        else OUT_OF_RANGE
        for row in np.flatnonzero(filled & ~good)
    }
    if unit == "epoch":
        for row in np.flatnonzero(matches(pc.fill_null(texts, ""), r"\d[.,]\d{1,5}[eE]\+\d+")):
            faults[int(row)] = "was rounded by a spreadsheet; export that column as text"
    return Parsed(pa.array(exact if unit == "epoch" else to_utc(exact, zone), mask=~good), faults)


def _numbers(texts: pa.Array) -> NDArray[np.float64]:
    pointed = pc.replace_substring(only(texts, matches(texts, NUMBER)), ",", ".")
    floats = parse_numbers(pointed, ".").values
    if floats.null_count > texts.null_count:
        floats = amend(floats, matches(texts, _DURATION.pattern), texts, _seconds).values
    return np.clip(floats.to_numpy(zero_copy_only=False), -1e20, 1e20)


def _seconds(duration: str) -> float:
    days, hours, minutes, seconds = map(float, _DURATION.findall(duration)[0])
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _since_1970(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    """Seconds, milliseconds, microseconds and nanoseconds differ enough to tell by size."""
    sizes = [numbers < _FIRST_EPOCH, numbers < 1e11, numbers < 1e14, numbers < 1e17]
    return numbers * np.select(sizes, [0, 1e6, 1e3, 1], 1e-3)

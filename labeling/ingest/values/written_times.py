"""Times written with a calendar and a clock.

A column of a million times has few distinct dates and clock readings. So Arrow splits each text
in two, and Python reads each distinct half once.
"""

import re
from datetime import UTC, date, tzinfo
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from labeling.ingest.values.dates import NOT_A_TIME, AskOrder, parse_date
from labeling.ingest.values.parsed import BadValueError, Parsed, parse_distinct
from labeling.ingest.values.zones import ZONE_PATTERN, parse_zone, to_utc

SECOND = 10**6
HOUR = 3600 * SECOND
DAY = 24 * HOUR
#: Programs write 1900-01-01, 1970-01-01 and 9999-12-31 for a date that they do not have.
EARLIEST, LATEST = DAY, (date(2100, 1, 1) - date(1970, 1, 1)).days * DAY
OUT_OF_RANGE = "is not between 1970 and 2100"

_NO_SUCH_CLOCK = "is a time of day that does not exist"
_HAS_CLOCK = r"(?:^|[ \tTt_,:日])\d\d?:\d\d"
_SPLIT = (
    r"(?s)^(?:(?P<before>.*?)[ \tTt_,:日]+)??(?P<clock>\d\d?:\d\d(?::\d\d)?)"
    r"(?:[.,:](?P<fraction>\d{1,9}))?(?P<after>(?:\D.*)?)$"
)
#: Other ways to write a clock, each with its rewriting to the usual one.
_CLOCK_SPELLINGS = (
    (r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3:\4\5"),
    (r"^(\d{8})[T _-]?(\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3\4"),
    (r"^(\S{8,})[T ](\d\d)(\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3:\4\5"),
    (r"^(\S{8,})T(\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3\4"),
    (r"^(.{6,}[ T_-])(\d\d?)[.-](\d\d)[.-](\d\d)(\D.*)?$", r"\1 \2:\3:\4\5"),
    (r"^(.{6,}[ T])(\d\d?)[.h](\d\d)( .*|[aApP][mM])?$", r"\1\2:\3\4"),
    (r"(午前|午後|上午|下午)", r"\1 "),
    (r"(\d\d?)[時时시] ?(\d\d)[分분](?: ?(\d\d)[秒초])", r" \1:\2:\3"),
    (r"(\d\d?)[時时시] ?(\d\d)[分분]", r" \1:\2"),
    (r"(?i) (\d\d?) ?([ap]\.?m\b.*|h)$", r" \1:00 \2"),
)
_MERIDIEM = re.compile(r"(?i)(?<![a-z])([ap])\.? ?m\b\.?|(午前|上午|오전)|(午後|下午|오후)")


class _Setting(NamedTuple):
    """Everything about a time but its clock reading."""

    midnight: int
    #: The hour at which the named half of the day starts, or -1 on a 24-hour clock.
    half: int
    zone: tzinfo


def parse_written(texts: pa.Array, ask_order: AskOrder, zone: tzinfo) -> Parsed:
    """Microseconds since 1970 in UTC."""
    if (times := _parse_iso(texts, zone)) is not None:
        return Parsed(pa.array(times), {})
    settings, clocks, fractions = _split(texts)
    found: list[_Setting] = []

    def number_setting(text: str) -> int:
        found.append(_parse_setting(text, ask_order, zone))
        return len(found) - 1

    places = parse_distinct(settings, number_setting, pa.int64())
    readings = parse_distinct(clocks, _parse_clock, pa.int64())
    faults = readings.faults | places.faults
    if not found:
        return Parsed(pa.nulls(len(texts), pa.int64()), faults)
    place, reading = (pc.fill_null(part.values, 0).to_numpy() for part in (places, readings))
    half = np.array([setting.half for setting in found])[place]
    for row in np.flatnonzero((half == 0) & (reading >= 13 * HOUR)):
        faults.setdefault(int(row), _NO_SUCH_CLOCK)
    reading = np.where(half < 0, reading, reading % (12 * HOUR) + half * HOUR)
    times = np.array([setting.midnight for setting in found])[place] + reading + fractions
    for named in {setting.zone for setting in found}:
        rows = np.array([setting.zone == named for setting in found])[place]
        times[rows] = to_utc(times[rows], named)
    absent = pc.or_(places.values.is_null(), readings.values.is_null())
    return Parsed(pa.array(times, mask=absent.to_numpy(zero_copy_only=False)), faults)


def date_texts(texts: pa.Array) -> list[str]:
    """The distinct dates of a column, as they are written."""
    return [_take_apart(text)[0] for text in pc.unique(_split(texts)[0]).drop_null().to_pylist()]


def _parse_iso(texts: pa.Array, zone: tzinfo) -> NDArray[np.int64] | None:
    if texts.null_count or not len(texts):
        return None
    has_offset = re.search(r":.*[-+Z]", texts[0].as_py())
    kind = pa.timestamp("us", "UTC" if has_offset else None)
    try:
        # A failing cast reads the whole column before it says so.
        pc.cast(texts[:1], kind)
        times = pc.cast(texts, kind).cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    if times.min() < EARLIEST or times.max() >= LATEST:
        return None
    return to_utc(times, UTC if has_offset else zone)


def _split(texts: pa.Array) -> tuple[pa.Array, pa.Array, NDArray[np.int64]]:
    """What surrounds each clock reading, the reading, and its microseconds."""
    for pattern, rewriting in (*_CLOCK_SPELLINGS, ("^(.+)$", r"\1 00:00")):
        lacking = pc.fill_null(pc.invert(pc.match_substring_regex(texts, _HAS_CLOCK)), False)
        if not lacking.true_count:
            break
        rewritten = pc.replace_substring_regex(texts.filter(lacking), pattern, rewriting)
        texts = pc.replace_with_mask(texts, lacking, rewritten)
    before, clocks, fractions, after = pc.extract_regex(texts, _SPLIT).flatten()
    settings = pc.coalesce(pc.binary_join_element_wise(before, after, "\0"), texts)
    digits = pc.utf8_slice_codeunits(pc.utf8_rpad(pc.fill_null(fractions, ""), 6, "0"), 0, 6)
    # 8:15.5 is minutes and seconds: what a spreadsheet leaves of a time with milliseconds.
    cut_short = pc.and_(pc.less(pc.binary_length(clocks), 6), pc.not_equal(fractions, ""))
    clocks = pc.if_else(cut_short, "", clocks)
    return settings, clocks, pc.cast(digits, pa.int64()).to_numpy()


def _take_apart(setting: str) -> tuple[str, int, str | None]:
    half = -1
    if meridiem := _MERIDIEM.search(setting):
        half = 12 if meridiem[3] or meridiem[1] in ("p", "P") else 0
    before, _, after = _MERIDIEM.sub(" ", setting.replace("−", "-"), count=1).partition("\0")
    zone = ZONE_PATTERN.search(after)
    return f"{before} {ZONE_PATTERN.sub(' ', after, count=1)}".strip(), half, zone and zone[0]


def _parse_setting(text: str, ask_order: AskOrder, home: tzinfo) -> _Setting:
    written, half, zone = _take_apart(text)
    if not written:
        raise BadValueError("has no date; if another column has it, pass --map time=Date+Time")
    midnight = (parse_date(written, ask_order) - date(1970, 1, 1)).days * DAY
    if not EARLIEST <= midnight < LATEST:
        raise BadValueError(OUT_OF_RANGE)
    return _Setting(midnight, half, parse_zone(zone, home) if zone else home)


@lru_cache(maxsize=2**17)
def _parse_clock(text: str) -> int:
    if not text:
        raise BadValueError(NOT_A_TIME)
    hour, minute, second, *_ = (*map(int, text.split(":")), 0)
    reading = (hour * 60 + minute) * 60 + second
    # 24:00 is the end of a day, and the 60th second is a leap second.
    if minute > 59 or second > 60 or reading > 24 * 3600:
        raise BadValueError(_NO_SUCH_CLOCK)
    return reading * SECOND

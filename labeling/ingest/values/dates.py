"""The calendar part of a written time."""

import re
from collections.abc import Callable, Iterable
from datetime import date

from labeling.ingest.layout import DateOrder
from labeling.ingest.values.parsed import BadValueError
from labeling.ingest.vocabulary import key

#: Asked only when a date such as 01/02/2024 needs it: the answer may take a pass over the file.
AskOrder = Callable[[str], DateOrder]

NOT_A_TIME = "is not a date and time that can be read; 2024-03-31 23:59:00 always is"
ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# English, German, French, Spanish, Portuguese, Italian, Dutch and Swedish.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_IDLE_WORD = re.compile(
    "(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    "|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|(?:lun|mar|mercre|jeu|vendre|same)di|dimanche"
    "|st|nd|rd|th|er|of|at|de|del|a|as|las|um|uhr|le|alle|om|kl|klo|h|hrs?|t|[年月日년월일]"
)
_LATEST_SHORT_YEAR = 69


def parse_date(text: str, ask_order: AskOrder) -> date:
    """
    >>> parse_date("Friday, 1st March 2024", lambda text: "mdy")
    datetime.date(2024, 3, 1)
    """
    numbers, months = _split(text)
    if len(months) == 1 and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _date(year, str(months[0]), day)
    if months or len(numbers) != 3:
        raise BadValueError(NOT_A_TIME)
    if len(numbers[0]) == 4:
        return _date(*numbers)
    if int(numbers[0]) == int(numbers[1]) and len(numbers[2]) == 4:
        return _date(*_arrange(numbers, "dmy"))
    if not any(_fits(numbers, order) for order in ORDER_WORDS):
        raise BadValueError("is a date that does not exist")
    order = ask_order(text)
    return _date(*_arrange(numbers, order), reading=f" when read {ORDER_WORDS[order]}")


def proven_orders(texts: Iterable[str]) -> set[DateOrder]:
    """The orders that some date proves, as 31/01/2024 proves that the day is first."""
    dates = [numbers for text in texts if (numbers := _unordered_numbers(text))]
    proven: set[DateOrder] = set()
    for numbers in dates:
        day_first, month_first = _fits(numbers, "dmy"), _fits(numbers, "mdy")
        if day_first != month_first:
            proven.add("dmy" if day_first else "mdy")
    # In 24-03-01, 24-03-02 and so on, the number that changes least is more likely the year.
    short = [numbers for numbers in dates if _fits(numbers, "ymd")]
    firsts, lasts = ({numbers[place] for numbers in short} for place in (0, 2))
    if len(short) == len(dates) and len(firsts) < len(lasts):
        return {"ymd", "dmy"}
    return proven


def _unordered_numbers(text: str) -> list[str] | None:
    try:
        numbers, months = _split(text)
    except BadValueError:
        return None
    return numbers if len(numbers) == 3 and len(numbers[0]) <= 2 and not months else None


def _split(text: str) -> tuple[list[str], list[int]]:
    numbers, months = re.findall("[0-9]+", text), []
    for word in map(key, re.findall(r"[^\W\d_]+", text)):
        if month := _month(word):
            months.append(month)
        elif not _IDLE_WORD.fullmatch(word):
            raise BadValueError(NOT_A_TIME)
    if len(numbers) == 1 and len(packed := numbers[0]) in (6, 8):
        cut = 4 if re.fullmatch(r"(?:19|20)\d\d[01]\d\d\d", packed) else 2
        numbers = [packed[:cut], packed[cut : cut + 2], packed[cut + 2 :]]
    if any(len(number) > 4 for number in numbers):
        raise BadValueError(NOT_A_TIME)
    return numbers, months


def _month(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def _arrange(numbers: Iterable[str], order: str) -> tuple[str, str, str]:
    named = dict(zip(order, numbers, strict=True))
    return named["y"], named["m"], named["d"]


def _fits(numbers: Iterable[str], order: str) -> bool:
    try:
        _date(*_arrange(numbers, order))
    except BadValueError:
        return False
    return True


def _date(year: str, month: str, day: str, reading: str = "") -> date:
    if len(year) not in (2, 4):
        raise BadValueError(NOT_A_TIME + reading)
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LATEST_SHORT_YEAR else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        raise BadValueError(f"is a date that does not exist{reading}") from None

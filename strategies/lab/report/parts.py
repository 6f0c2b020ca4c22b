"""What a report is made of. All text is plain: whoever draws it escapes it."""

import math
from collections.abc import Iterable
from typing import Self

from strategies.lab.results import Record


class Cell(Record):
    text: str
    #: The figure in full, for the CSV file.
    value: float | None = None
    #: Shown smaller, such as the spread.
    detail: str = ""
    is_best: bool = False

    @classmethod
    def number(cls, value: float, text: str, detail: str = "", *, is_best: bool = False) -> Self:
        if math.isnan(value):
            return cls(text="–")
        return cls(text=text, value=value, detail=detail, is_best=is_best)


class Row(Record):
    title: str
    cells: list[Cell]


class Table(Record):
    #: The name of its CSV file.
    key: str
    title: str
    note: str = ""
    #: The first heading stands over the rows' titles.
    headings: list[str]
    rows: list[Row]
    #: Whether the cells are sentences, not figures.
    is_text: bool = False


class Line(Record):
    name: str
    #: The strategy's place in the results, which fixes its colour. None draws a reference.
    place: int | None
    y: list[float | None]
    low: list[float | None] = []
    high: list[float | None] = []


class Chart(Record):
    key: str
    title: str
    note: str
    x_title: str
    decimals: int
    x: list[float]
    lines: list[Line]


class Section(Record):
    title: str
    charts: list[Chart]
    tables: list[Table]

    @classmethod
    def of(
        cls, title: str, *, charts: Iterable[Chart] = (), tables: Iterable[Table | None] = ()
    ) -> Self:
        return cls(title=title, charts=list(charts), tables=[t for t in tables if t and t.rows])


class Report(Record):
    title: str
    description: str
    winner: str
    #: Whether the winner's lead over every rival is beyond the noise.
    is_clear: bool
    headline: str
    findings: list[str]
    cautions: list[str]
    setup: list[tuple[str, str]]
    sections: list[Section]

"""Charts as data. `console/chart.html` puts one on a page, and `static/charts.js` draws it."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Literal

from django.core.serializers.json import DjangoJSONEncoder

Values = Sequence[float | None]

_FORMATS = {"percent": ".0%", "count": ",.0f", "money": ",.2f", "decimal": ",.3f", "seconds": ".0f"}


@dataclass(frozen=True)
class Series:
    name: str
    #: Aligned with the chart's `x`. None leaves a gap.
    y: Values
    style: Literal["line", "dashed", "bar"] = "line"
    #: A colour token of the stylesheet. By default each series takes the next `--series-N`.
    colour: str = ""
    #: The edges of a band around a line.
    low: Values = ()
    high: Values = ()


@dataclass(frozen=True)
class Chart:
    #: Unique within the page.
    key: str
    title: str
    x: Sequence[date | float | str]
    series: Sequence[Series]
    unit: Literal["percent", "count", "money", "decimal", "seconds"] = "count"
    #: Shown under an axis that is not of days.
    x_title: str = "Day"
    note: str = ""
    #: What to say while there is nothing to draw.
    empty: str = "Nothing to show yet."

    @property
    def id(self) -> str:
        return f"chart-{self.key}"

    @property
    def is_empty(self) -> bool:
        return all(value is None for series in self.series for value in series.y)

    @property
    def data(self) -> str:
        axis = {date: "date", str: "category"}.get(type(self.x[0]), "linear")
        data = {**asdict(self), "axis": axis, "format": _FORMATS[self.unit]}
        return json.dumps(data, cls=DjangoJSONEncoder)

    @property
    def rows(self) -> list[tuple[date | float | str, list[str]]]:
        """The same figures as a table, for those who cannot see the chart."""
        columns = [
            ["" if value is None else format(value, _FORMATS[self.unit]) for value in series.y]
            for series in self.series
        ]
        return [(x, cells) for x, *cells in zip(self.x, *columns, strict=True)]

"""A report as files: one HTML page that needs nothing else, and its figures as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import jinja2

from strategies.lab.measures import measures_of
from strategies.lab.outcome import Outcome
from strategies.lab.report.drawing import Drawing
from strategies.lab.report.parts import Report, Table
from strategies.spreadsheet import safe_cell

_RUN = ("strategy", "budget", "seed", "fold")
_TABLES = (
    "tests",
    "budgets",
    "areas",
    "target",
    "drift",
    "cluster-frequency",
    "model-disagreement",
)
#: The files that only some experiments have.
OPTIONAL = tuple(f"{key}.csv" for key in _TABLES)


def as_html(report: Report) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(report=report, draw=Drawing)


def all_files(report: Report, outcome: Outcome) -> dict[str, str]:
    """Each file's text by its name."""
    tables = [table for section in report.sections for table in section.tables]
    return {
        "report.html": as_html(report),
        "runs.csv": _csv(_runs(outcome)),
        "curves.csv": _csv(_curves(outcome)),
        **{f"{table.key}.csv": _csv(_cells(table)) for table in tables if not table.is_text},
    }


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(safe_cell, row) for row in rows)
    return text.getvalue()


def _cells(table: Table) -> Iterator[Sequence[object]]:
    yield table.headings
    for row in table.rows:
        cells = (cell.text.strip("–") if cell.value is None else cell.value for cell in row.cells)
        yield [row.title, *cells]


def _runs(outcome: Outcome) -> Iterator[Sequence[object]]:
    """A run with no budget is the model with every label."""
    measures = measures_of(outcome.plan.protocol.kind)
    done = [(trial, result) for trial, result in outcome.pairs if result]
    currencies = sorted({name for _, result in done for name in result.money_by_currency})
    if not any(result.extent.other_currencies for _, result in done):
        currencies = []
    yield [*_RUN, "reviews", *measures, *(f"money_{name}" for name in currencies), "seconds"]
    for trial, result in done:
        yield [
            *(trial.strategy.name, trial.budget, trial.seed, trial.fold, result.reviews),
            *(result.figures.get(measure) for measure in measures),
            *(result.money_by_currency.get(name, 0) for name in currencies),
            round(result.seconds, 2),
        ]


def _curves(outcome: Outcome) -> Iterator[Sequence[object]]:
    measures = measures_of(outcome.plan.protocol.kind)
    yield [*_RUN, "step", *measures]
    for trial, result in outcome.pairs:
        for at, step in enumerate(result.steps if result else ()):
            values = (
                result.curve[m][at] if result and m in result.curve else None for m in measures
            )
            yield [trial.strategy.name, trial.budget, trial.seed, trial.fold, int(step), *values]

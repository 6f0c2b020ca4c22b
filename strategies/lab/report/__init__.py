"""An experiment's report. It is data, which the file and the console each draw in their own way."""

from collections.abc import Sequence

from strategies.lab.outcome import Outcome
from strategies.lab.report import charts, conclusion, divergence, tables
from strategies.lab.report.parts import Report, Section

__all__ = ["Report", "build_report"]


def build_report(outcome: Outcome, notes: Sequence[str] = ()) -> Report:
    """`notes` are cautions about the data, from whoever knows where it came from."""
    sections = [
        Section.of("Results", tables=[tables.results(outcome), tables.comparisons(outcome)]),
        Section.of("Budget", charts=charts.budgets(outcome), tables=[tables.budgets(outcome)]),
        Section.of(
            "Learning",
            charts=charts.learning_curves(outcome),
            tables=[tables.areas(outcome), tables.target(outcome), tables.drift(outcome)],
        ),
        Section.of("Divergence", tables=divergence.tables(outcome)),
        Section.of("Terms", tables=[tables.glossary(outcome)]),
    ]
    return Report(
        title=outcome.plan.title,
        description=outcome.plan.description,
        winner=outcome.winner,
        is_clear=conclusion.is_clear(outcome),
        headline=conclusion.headline(outcome),
        findings=conclusion.findings(outcome),
        cautions=[*notes, *conclusion.cautions(outcome)],
        setup=conclusion.setup(outcome),
        sections=[section for section in sections if section.charts or section.tables],
    )

"""What every command that reads a file says about the reading."""

from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from labeling.ingest import TransactionFile
    from labeling.ingest.rejects import Rejects


def report_notes(file: "TransactionFile") -> None:
    """What was assumed and what was left out, on standard error."""
    layout = file.layout
    for name, kind in layout.attributes.items():
        if kind == "leak":
            typer.echo(f'"{name}" was left out: {layout.notes[name]}.', err=True)
    for note in file.notes:
        typer.echo(note, err=True)


def report_rejects(rejects: "Rejects") -> None:
    for reject in rejects:
        typer.echo(f"Rejected {rejects.unit} {reject.line}: {reject.reason}.", err=True)

"""`fraudlab duel`: one strategy against simulated fraudsters who adapt."""

from pathlib import Path
from typing import Annotated

import typer

from fraudlab.progress import progress_bar
from strategies.errors import InputError

app = typer.Typer()


@app.command()
def duel(
    out: Annotated[Path, typer.Option(help="The folder for the results and the transactions.")],
    strategy: Annotated[str, typer.Option(help="A preset's name or a TOML file.")] = "recommended",
    days: Annotated[int, typer.Option(help="How many days to simulate.")] = 30,
    per_day: Annotated[int, typer.Option(help="Transactions a day.")] = 2000,
    fraud_rate: Annotated[float, typer.Option(help="The expected share of frauds.")] = 0.01,
    budget: Annotated[int, typer.Option(help="Reviews a day.")] = 100,
    batch: Annotated[int | None, typer.Option(help="Reviews a round.")] = None,
    delay: Annotated[str, typer.Option(help="Days until all labels are known, or never.")] = "7",
    seed: Annotated[int, typer.Option(help="The same seed gives the same duel.")] = 0,
) -> None:
    """Run a strategy against simulated fraudsters who are replaced whenever they are caught."""
    from strategies import adaptation

    with progress_bar("Reviewing") as progress:
        result = adaptation.duel(
            strategy,
            days=days,
            per_day=per_day,
            fraud_rate=fraud_rate,
            progress=progress,
            budget=budget,
            batch=batch,
            delay=delay,
            seed=seed,
        )
    try:
        result.write(out)
    except OSError as error:
        raise InputError(
            f"Cannot write to {out} ({error.strerror}): choose another folder."
        ) from None
    caught, reviews = result.run.summary["frauds_found"], result.run.summary["reviews"]
    typer.echo(f"{caught:,} of {reviews:,} reviews caught a fraudster. The results are in {out}.")

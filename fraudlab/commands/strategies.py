"""`fraudlab strategies`: the presets."""

import json
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def strategies(
    name: Annotated[
        str | None, typer.Argument(help="Print this preset or TOML file in full, to start from.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the presets."""
    from strategies.documents import DEFAULT, load_strategy, preset_names, preset_table

    if name is not None:
        strategy = load_strategy(name)
        print(json.dumps(strategy.to_table(), indent=2) if as_json else strategy.to_toml())
        return
    presets = [
        {"name": each, "description": preset_table(each)["description"], "default": each == DEFAULT}
        for each in preset_names()
    ]
    if as_json:
        print(json.dumps(presets, indent=2))
        return
    width = max(map(len, preset_names()))
    for preset in presets:
        print(f"{preset['name']:{width}}  {preset['description']}")

from pathlib import Path
from typing import Annotated

import typer

from fraudlab import runtime
from fraudlab.home import Home
from strategies.errors import InputError

app = typer.Typer()


@app.command()
def backup(
    file: Path,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write the database and the keys to one file. The desk can stay in use."""
    from rich.console import Console

    if file.exists() and not file.is_file():
        raise InputError(f"{file} is not a plain file; name a new file to write.")
    if file.exists() and file.stat().st_size and not force:
        raise InputError(f"{file} already exists; name another file, or add --force to replace it.")
    with runtime.database(migrate=False), Console(stderr=True).status("Backing up"):
        from fraudlab.backup import actions

        actions.back_up(file)
    print(f"Wrote {file}. It holds secrets and cardholders' data: keep it as safe as the server.")


@app.command()
def restore(
    file: Path,
    force: Annotated[bool, typer.Option("--force", help="Replace the data now there.")] = False,
) -> None:
    """Load a backup into a new FRAUDLAB_HOME."""
    from rich.console import Console

    from fraudlab.backup import archive

    with Console(stderr=True).status("Restoring"):
        manifest = archive.verify(file)
        with runtime.database(migrate=False):
            from fraudlab.backup import actions

            actions.restore(Home.from_environment(), file, manifest, force=force)
    print(f"Restored the backup of {manifest.created_at:%Y-%m-%d %H:%M} UTC.")

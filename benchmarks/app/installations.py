"""This checkout and the last release side by side, each driven by its commands and its API."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.app import rig
from strategies.errors import InputError

RELEASE, RELEASE_COMMIT = "0.1.0", "6efa29a"
_CHECKOUT = Path(__file__).resolve().parents[2]
_PACKAGES = ("fraudlab", "labeling", "strategies")
_HOLD = """
import sys
from fraudlab.runtime import database
with database():
    print(flush=True)
    sys.stdin.read()
"""


@dataclass(frozen=True)
class Installation:
    source: Path
    home: Path

    @property
    def variables(self) -> dict[str, str]:
        """Both sides run on this environment's libraries, so only FraudLab's own code differs."""
        return {"PYTHONPATH": str(self.source), "FRAUDLAB_HOME": str(self.home)}

    @property
    def environment(self) -> dict[str, str]:
        return os.environ | self.variables

    @contextmanager
    def awake(self) -> Iterator[None]:
        """Keep its Postgres up between commands, as a running server would."""
        command = [sys.executable, "-Pc", _HOLD]
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, env=self.environment, **pipes) as holder:
            next(iter(holder.stdout or ()))
            yield

    def run(self, *arguments: object) -> str:
        command, environment = [rig.FRAUDLAB, *map(str, arguments)], self.environment
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(f"fraudlab {arguments[0]} failed: {done.stderr[-500:]}")
        return done.stdout.strip()

    def token(self, role: str, workspace: str) -> str:
        return self.run("user", "add", role, "--role", role, "--workspace", workspace, "--token")


@contextmanager
def ours_and_released() -> Iterator[tuple[Installation, Installation]]:
    rig.forget_servers()
    with tempfile.TemporaryDirectory(prefix="fraudlab-") as name:
        folder = Path(name)
        folder.chmod(0o711)  # under root, Postgres runs as nobody
        _export(RELEASE_COMMIT, folder / "source")
        for source, package in product((_CHECKOUT, folder / "source"), _PACKAGES):
            # As pip does. Where Python may not write bytecode, each command would compile it all.
            compileall.compile_dir(source / package, quiet=2)
        yield (
            Installation(_CHECKOUT, folder / "ours"),
            Installation(folder / "source", folder / "released"),
        )


def _export(commit: str, folder: Path) -> None:
    command = ["git", "-C", str(_CHECKOUT), "archive", commit]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode:
        raise InputError(f"This needs a clone whose history holds {commit}: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")

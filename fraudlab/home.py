"""The folder that holds an installation's data and secrets."""

import hashlib
import os
import re
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path

from strategies.errors import InputError

SECRET_KEY = "secret-key"
CARD_KEY = "card-key"
DATABASE_PASSWORD = "database-password"
_SHORTEST_SECRET = 32

# A socket's path holds about 100 bytes, and stands unquoted in URLs and configuration files.
_FIT_FOR_SOCKETS = re.compile(r"[A-Za-z0-9_./-]{1,70}")


def variable_of(secret: str) -> str:
    """The environment variable that stands in for a secret's file."""
    return "FRAUDLAB_" + secret.upper().replace("-", "_")


def _long_enough(secret: str, source: str) -> str:
    if len(secret) < _SHORTEST_SECRET:
        raise InputError(
            f"The secret in {source} is too short; it needs {_SHORTEST_SECRET} random characters."
        )
    return secret


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def from_environment(cls) -> "Home":
        chosen = os.environ.get("FRAUDLAB_HOME") or "~/.fraudlab"
        return cls(Path(os.path.realpath(Path(chosen).expanduser())))

    @property
    def sockets(self) -> Path:
        """Where the embedded services listen. Root's Postgres cannot enter the home."""
        inside = self.path / "sockets"
        if os.geteuid() != 0 and _FIT_FOR_SOCKETS.fullmatch(str(inside)):
            return inside
        # The password keeps other users from guessing the name and taking it first.
        name = os.fsencode(self.path) + self.secret(DATABASE_PASSWORD).encode()
        return Path("/tmp", f"fraudlab-{hashlib.sha256(name).hexdigest()[:16]}")

    @property
    def postgres_sockets(self) -> Path:
        return self.sockets / "postgres"

    @property
    def broker_socket(self) -> Path:
        return self.sockets / "broker"

    def folder(self, name: str) -> Path:
        """A private folder of the home, made on first use."""
        folder = self.path / name
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot keep data in {self.path} ({error.strerror}); "
                "set FRAUDLAB_HOME to a folder that you can write to."
            ) from error
        if folder.stat().st_uid != os.geteuid():
            raise InputError(
                f"{self.path} belongs to another user; run fraudlab as that user, "
                "or set FRAUDLAB_HOME to a folder of your own."
            )
        return folder

    def secret(self, name: str) -> str:
        """A secret from the environment, or else from its file, which is generated once."""
        if given := os.environ.get(variable_of(name)):
            return _long_enough(given, variable_of(name))
        file = self.folder("secrets") / name
        if not file.exists():
            self.keep_secret(name, secrets.token_hex(32), replace=False)
        return _long_enough(file.read_text().strip(), str(file))

    def keep_secret(self, name: str, value: str, *, replace: bool) -> None:
        """Write the file whole or not at all. Without `replace`, the first writer wins."""
        folder = self.folder("secrets")
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch, name)
            draft.touch(mode=0o600)
            with draft.open("w") as file:
                print(value, file=file, flush=True)
                os.fsync(file.fileno())
            if replace:
                draft.replace(folder / name)
                return
            try:
                (folder / name).hardlink_to(draft)
            except FileExistsError:
                return

"""The backup file: a zip of a manifest, which holds the keys, and the database as SQL."""

import lzma
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from strategies.errors import InputError

CHUNK_BYTES = 1 << 20
_MANIFEST, _DATABASE = "manifest.json", "database.sql"
# What `zipfile` and pydantic raise, depending on the byte that was hit.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    ValueError,
)


class Manifest(BaseModel):
    format: Literal["fraudlab-backup-1"] = "fraudlab-backup-1"
    version: str
    created_at: datetime
    migrations: list[tuple[str, str]]
    secret_key: str
    card_key: str


def write(path: Path, manifest: Manifest, sql: Iterable[bytes]) -> None:
    """The file is private, and appears whole or not at all."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".fraudlab-backup-") as scratch:
        draft = Path(scratch, "draft")
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                with archive.open(_MANIFEST, "w") as member:
                    member.write(manifest.model_dump_json(indent=2).encode())
                with archive.open(_DATABASE, "w", force_zip64=True) as member:
                    member.writelines(sql)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def verify(path: Path) -> Manifest:
    """Read the whole file against its checksums."""
    if not (path.is_file() and os.access(path, os.R_OK)):
        raise InputError(f"Cannot read the file {path}; check its name and its permissions.")
    try:
        for _ in read_sql(path):
            pass
        with zipfile.ZipFile(path) as archive:
            return Manifest.model_validate_json(archive.read(_MANIFEST))
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged or is no FraudLab backup, so nothing was changed; try another copy."
        ) from error


def read_sql(path: Path) -> Iterator[bytes]:
    with zipfile.ZipFile(path) as archive, archive.open(_DATABASE) as member:
        while chunk := member.read(CHUNK_BYTES):
            yield chunk

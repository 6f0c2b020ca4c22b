"""File locks. The kernel frees them when their holder dies, so none is ever stale."""

import fcntl
from pathlib import Path
from typing import BinaryIO


def acquire(path: Path, *, shared: bool = False) -> BinaryIO:
    """Wait for the lock. It is held until every copy of the returned file is closed."""
    file = path.open("ab")
    fcntl.flock(file, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
    return file


def is_held(path: Path) -> bool:
    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        return False

"""Faults of the machine, each put as one sentence with its remedy."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from fraudlab.home import Home
from strategies.errors import InputError

_DISK_IS_FULL = (
    "The disk is full, so the last step was not saved; earlier work is intact. "
    "Free some space and try again."
)
# Two segments of Postgres's write-ahead log.
_LEAST_FREE_BYTES = 32 << 20
_MISSING_LIBRARY = re.compile(
    r"(lib[\w+-]+)\.so[.\d]*: cannot open shared object|Library not loaded: \S*?(lib\w+)[.\d]*dylib"
)
_PACKAGES = {
    "libgomp": "`apt install libgomp1` or `dnf install libgomp`",
    "libomp": "`brew install libomp`",
    "libstdc++": "`apt install libstdc++6` or `dnf install libstdc++`",
    "libz": "`apt install zlib1g` or `dnf install zlib`",
}


def diagnose(message: str) -> InputError | None:
    if "No space left on device" in message or "Disk quota exceeded" in message:
        return InputError(_DISK_IS_FULL)
    if missing := _MISSING_LIBRARY.search(message):
        library = missing[1] or missing[2]
        remedy = _PACKAGES.get(library, "your system's package manager")
        return InputError(f"The system library {library} is missing; install it with {remedy}.")
    return None


def diagnose_database(message: str) -> InputError | None:
    """A Postgres that has run out of room may go down before it can say so."""
    home = Home.from_environment().path
    is_embedded = not os.environ.get("DATABASE_URL") and home.exists()
    if is_embedded and shutil.disk_usage(home).free < _LEAST_FREE_BYTES:
        return InputError(_DISK_IS_FULL)
    return diagnose(message)


def of_database(error: Exception) -> InputError:
    cause = str(error).strip().partition("\n")[0]
    return diagnose_database(cause) or InputError(
        f"The database failed ({cause}); check that it is up, and DATABASE_URL if it is set, "
        "then try again."
    )


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (ImportError, OSError) as error:
        if diagnosis := diagnose(str(error)):
            raise diagnosis from error
        raise

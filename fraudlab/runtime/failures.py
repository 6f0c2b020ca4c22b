"""Faults of the machine, each put as one sentence with its remedy."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from strategies.errors import InputError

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
        return InputError(
            "The disk is full, so the last step was not saved; earlier work is intact. "
            "Free some space and try again."
        )
    if missing := _MISSING_LIBRARY.search(message):
        library = missing[1] or missing[2]
        remedy = _PACKAGES.get(library, "your system's package manager")
        return InputError(f"The system library {library} is missing; install it with {remedy}.")
    return None


def of_database(error: Exception) -> InputError:
    cause = str(error).strip().partition("\n")[0]
    return diagnose(cause) or InputError(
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

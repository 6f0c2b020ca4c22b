"""How the library's inner loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile at first use and keep the result on disk. It runs on one thread, without the GIL.

    The cache notices changes to one file only, so a kernel calls only code of its own module.
    """
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    # Where no folder can be written, as in a read-only container, each process compiles anew.
    with suppress(RuntimeError):
        compiled.enable_caching()
    return compiled


def start() -> None:
    """Load the compiler, for which the first call of any kernel would wait."""
    kernel(_nothing)()


def _nothing() -> None:
    pass


#: A step of a kernel, which only compiled code calls. It allocates nothing, so its arrays need no
#: reference counts. Its sums may be reordered, which lets the compiler vectorise them. It
#: is inlined, or the process that compiles it would round otherwise than those that load it.
step: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(
    error_model="numpy",
    fastmath={"reassoc", "nsz"},
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
    forceinline=True,
)

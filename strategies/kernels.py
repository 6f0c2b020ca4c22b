"""How the library's inner loops are compiled."""

from collections.abc import Callable
from typing import Any

import numba

#: Compiled at first use and kept on disk. A kernel runs on one thread and releases the GIL.
#: The cache notices changes to one file only, so a kernel calls only kernels of its own module.
kernel: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(
    cache=True, nogil=True, error_model="numpy"
)

#: A step of a kernel, which only compiled code calls. It allocates nothing, so its arrays need no
#: reference counts. Its sums may be reordered, which lets the compiler vectorise them.
step: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(
    error_model="numpy",
    fastmath={"reassoc", "nsz"},
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)

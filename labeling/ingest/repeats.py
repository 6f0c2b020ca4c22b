"""Finds references that a file uses twice, in memory that does not grow with the file."""

import mmap
import tempfile
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from labeling.ingest.fingerprints import Hashes

#: A run of this many references moves to a temporary file.
_SPILL = 2**20


class Repeats(NamedTuple):
    """The rows of a batch whose reference came before."""

    rows: NDArray[np.intp]
    first_lines: NDArray[np.uint64]
    #: Whether the earlier row is the same transaction.
    same: NDArray[np.bool_]


class SeenReferences:
    """Sorted runs of (reference, content, line), merged as in a log-structured tree."""

    def __init__(self) -> None:
        self._held: list[Hashes] = []
        self._spilled: list[mmap.mmap] = []

    def add(self, references: Hashes, contents: Hashes, lines: NDArray[np.int64]) -> Repeats:
        keys, places = np.unique(references, return_inverse=True)
        # Asking `unique` for these would cost it its fastest sort.
        firsts = np.full(len(keys), len(references))
        np.minimum.at(firsts, places, np.arange(len(references)))
        entries = np.stack([keys, contents[firsts], lines[firsts].astype(np.uint64)])
        is_new = np.ones(len(keys), bool)
        for run in self._runs():
            at = np.minimum(np.searchsorted(run[0], keys), run.shape[1] - 1)
            found = np.flatnonzero(run[0][at] == keys)
            entries[:, found] = run[:, at[found]]
            is_new[found] = False
        if is_new.any():
            self._keep(np.compress(is_new, entries, axis=1))
        repeated = np.ones(len(references), bool)
        repeated[firsts[is_new]] = False
        rows = np.flatnonzero(repeated)
        return Repeats(rows, entries[2, places[rows]], entries[1, places[rows]] == contents[rows])

    def _runs(self) -> Iterator[Hashes]:
        yield from self._held
        for mapped in self._spilled:
            yield np.frombuffer(mapped, np.uint64).reshape(3, -1)
            # The pages stay in the system's cache, but no longer count as this process's memory.
            mapped.madvise(mmap.MADV_DONTNEED)

    def _keep(self, run: Hashes) -> None:
        while self._held and self._held[-1].shape[1] <= 2 * run.shape[1]:
            run = np.concatenate([self._held.pop(), run], axis=1)
            run = run.take(np.argsort(run[0], kind="stable"), axis=1)
        if run.shape[1] < _SPILL:
            self._held.append(run)
            return
        with tempfile.TemporaryFile() as file:
            run.tofile(file)
            self._spilled.append(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))

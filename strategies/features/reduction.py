"""Leite's three ways to fewer features (Active Learning for Fraud Detection, section 3.4.1)."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from strategies.arrays import Floats, Matrix, Rows
from strategies.errors import InputError
from strategies.learners.scaling import Scaler
from strategies.parts import Choice, unknown


@dataclass(frozen=True, eq=False)
class Selection:
    kept: Rows

    def names(self, names: Sequence[str]) -> list[str]:
        return [names[j] for j in self.kept]

    def apply(self, x: Matrix) -> Matrix:
        return x.take(self.kept, axis=1)

    def trace_back(self, x: Matrix, contributions: Floats) -> Floats:
        spread = np.zeros(x.shape)
        spread[:, self.kept] = contributions
        return spread


@dataclass(frozen=True, eq=False)
class Projection:
    scaler: Scaler
    #: Columns by components.
    axes: Floats

    def names(self, names: Sequence[str]) -> list[str]:
        return [f"component_{k + 1}" for k in range(self.axes.shape[1])]

    def apply(self, x: Matrix) -> Matrix:
        largest = np.finfo(np.float32).max
        return np.clip(self.scaler(x) @ self.axes, -largest, largest).astype(np.float32)

    def trace_back(self, x: Matrix, contributions: Floats) -> Floats:
        """Share each component's contribution among the columns that pushed it to its side."""
        spread = np.zeros(x.shape)
        for row, z in enumerate(self.scaler(x)):
            terms = z[:, np.newaxis] * self.axes
            pushes = np.maximum(terms * np.sign(terms.sum(axis=0)), 0)
            spread[row] = pushes / np.maximum(pushes.sum(axis=0), 1e-300) @ contributions[row]
        return spread


class Reduction(Choice, family="reduction"):
    def check(self, names: Sequence[str]) -> None:
        """Raise an `InputError` if it cannot work on these columns."""

    @abstractmethod
    def fit(self, x: Matrix, names: Sequence[str]) -> Selection | Projection: ...


class PCA(Reduction, kind="pca"):
    """The leading principal components of the standardised columns, or all there are."""

    components: PositiveInt = 90

    def fit(self, x: Matrix, names: Sequence[str]) -> Projection:
        scaler = Scaler.fit(x)
        z = scaler(x)
        variances, axes = np.linalg.eigh(z.T @ z)
        # A direction with no variance holds only rounding errors, which trees would split on.
        real = max(1, int(np.count_nonzero(variances > 1e-10 * variances[-1])))
        axes = axes[:, ::-1][:, : min(self.components, real)]
        signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
        return Projection(scaler, np.ascontiguousarray(axes * signs))


class CorrelationFilter(Reduction, kind="correlation"):
    """Drops constant columns, and each that correlates too much with an earlier, kept one."""

    threshold: Annotated[float, Field(gt=0, le=1)] = 0.95

    def fit(self, x: Matrix, names: Sequence[str]) -> Selection:
        scaler = Scaler.fit(x)
        z = scaler(x)
        correlation = np.abs(z.T @ z) / len(z)
        kept: list[int] = []
        for j in np.flatnonzero(scaler.gain):
            if (correlation[j, kept] <= self.threshold).all():
                kept.append(int(j))
        return Selection(np.array(kept or [0], np.intp))


class ChosenColumns(Reduction, kind="list"):
    """The columns that an expert names."""

    columns: Annotated[tuple[str, ...], Field(min_length=1)]

    def check(self, names: Sequence[str]) -> None:
        for column in self.columns:
            if column not in names:
                raise InputError(f"In features.reduce: {unknown('column', column, names)}.")

    def fit(self, x: Matrix, names: Sequence[str]) -> Selection:
        self.check(names)
        return Selection(np.array([names.index(c) for c in dict.fromkeys(self.columns)], np.intp))

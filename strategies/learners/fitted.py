"""What a learner or a detector leaves behind."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, fields, is_dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import entr

from strategies.arrays import Floats, Matrix
from strategies.errors import InputError

_KINDS: dict[str, type["Fitted"]] = {}


@dataclass(frozen=True, eq=False)
class Fitted(ABC):
    """A function of a matrix. A subclass that names a `kind` is stored as its fields."""

    kind: ClassVar[str] = ""

    def __init_subclass__(cls, *, kind: str = "") -> None:
        cls.kind = kind
        if kind:
            _KINDS[kind] = cls

    @abstractmethod
    def predict(self, x: Matrix) -> Floats:
        """Each row's probability of fraud or, from a detector, its oddness between 0 and 1."""

    @abstractmethod
    def contributions(self, x: Matrix) -> Floats:
        """How far each value of `x` raises its row's score, on a scale of the model's own."""

    def members(self, x: Matrix) -> Floats:
        """One row of predictions per tree of a forest. Any other model is its only member."""
        return self.predict(x)[np.newaxis]

    def mean_entropy(self, x: Matrix) -> Floats:
        """The members' mean entropy in bits: the aleatoric part of the uncertainty."""
        return entropy(self.members(x)).mean(axis=0)

    @property
    def storable(self) -> bool:
        return bool(self.kind)

    def to_data(self) -> dict[str, Any]:
        if not self.storable:
            raise InputError("This model cannot be stored as data; choose a built-in learner.")
        return {"kind": self.kind, **asdict(self)}

    @staticmethod
    def from_data(data: dict[str, Any]) -> "Fitted":
        if data["kind"] not in _KINDS:
            raise InputError(f'The stored model\'s kind "{data["kind"]}" needs a newer FraudLab.')
        return _rebuild(_KINDS[data["kind"]], data)


@dataclass(frozen=True, eq=False)
class Constant(Fitted, kind="constant"):
    """All that can be learnt from no rows, or from one class."""

    value: float

    def predict(self, x: Matrix) -> Floats:
        return np.full(len(x), self.value)

    def contributions(self, x: Matrix) -> Floats:
        return np.zeros(x.shape)


def entropy(p: Floats) -> Floats:
    return (entr(p) + entr(1 - p)) / np.log(2)


def _rebuild(annotation: Any, data: Any) -> Any:
    if not (isinstance(annotation, type) and is_dataclass(annotation)):
        return data
    return annotation(**{f.name: _rebuild(f.type, data[f.name]) for f in fields(annotation)})

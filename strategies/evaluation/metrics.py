"""How well scores rank frauds. A measure that the labels leave undefined is NaN."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from strategies.arrays import Floats, Mask

#: The operating point of Shahin et al.: one false alarm in a thousand genuine transactions.
OPERATING_FPR = 0.001
#: Their profit: what a fraud found earns, and what a false alarm costs.
FRAUD_GAIN = 100.0
FALSE_ALARM_COST = 1.0


def profit(frauds: float, false_alarms: float) -> float:
    return FRAUD_GAIN * frauds - FALSE_ALARM_COST * false_alarms


@dataclass(frozen=True, eq=False)
class Ranking:
    """The frauds and false alarms at or above each distinct score, so one sort serves all measures.

    >>> ranking = Ranking.of(np.array([True, False, True, False]), np.array([0.9, 0.8, 0.7, 0.1]))
    >>> round(ranking.auprc, 3), ranking.auroc, ranking.precision_at(2)
    (0.833, 0.75, 0.5)
    """

    #: Both start at 0, for a threshold above every score.
    frauds: Floats
    false_alarms: Floats

    @classmethod
    def of(cls, fraud: Mask, scores: Floats) -> Self:
        order = np.argsort(-scores)
        ends = np.flatnonzero(np.diff(scores[order], append=-np.inf))
        found = np.cumsum(fraud[order])[ends]
        return cls(np.append(0.0, found), np.append(0.0, ends + 1 - found))

    @cached_property
    def defined(self) -> bool:
        return bool(self.frauds[-1] and self.false_alarms[-1])

    @property
    def auprc(self) -> float:
        """Average precision: the area under the precision-recall steps."""
        if not self.frauds[-1]:
            return math.nan
        precision = self.frauds[1:] / (self.frauds + self.false_alarms)[1:]
        return float(np.diff(self.frauds) @ precision / self.frauds[-1])

    @property
    def auroc(self) -> float:
        if not self.defined:
            return math.nan
        area = np.trapezoid(self.frauds, self.false_alarms)
        return float(area / (self.frauds[-1] * self.false_alarms[-1]))

    def recall_at(self, fpr: float = OPERATING_FPR) -> float:
        """The best recall with a false-positive rate of at most `fpr`."""
        if not self.defined:
            return math.nan
        return float(self.frauds[self._operating_point(fpr)] / self.frauds[-1])

    def profit_at(self, fpr: float = OPERATING_FPR) -> float:
        point = self._operating_point(fpr)
        return profit(float(self.frauds[point]), float(self.false_alarms[point]))

    def precision_at(self, capacity: int) -> float:
        """Frauds among the top `capacity`, over `capacity`. Tied scores share their frauds."""
        return float(np.interp(capacity, self.frauds + self.false_alarms, self.frauds) / capacity)

    def _operating_point(self, fpr: float) -> int:
        return int(np.searchsorted(self.false_alarms, fpr * self.false_alarms[-1], "right")) - 1

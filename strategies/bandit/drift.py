"""How FIMT-DD notices that a subtree has gone stale, and judges its replacement."""

from dataclasses import dataclass

import numpy as np

from strategies.arrays import Floats

FADING = 0.995
#: An alternate subtree may take over after this many instances, and is given up after that many.
TRIAL_MIN, TRIAL_MAX = 150, 1500


@dataclass
class PageHinkley:
    """Detects a rise in the mean error: m_T = Σ (x_t − x̄_t − α), and PH = m_T − min m_t."""

    count: int = 0
    total: float = 0.0
    excess: float = 0.0

    def observe(self, errors: Floats, alpha: float) -> float:
        """Take in the next errors, and return the highest PH among them."""
        means = (self.total + errors.cumsum()) / (self.count + np.arange(1, len(errors) + 1))
        m = self.excess + np.cumsum(errors - means - alpha)
        statistic = m - np.minimum(np.minimum.accumulate(m), 0)
        self.count += len(errors)
        self.total += float(errors.sum())
        self.excess = float(statistic[-1])
        return float(statistic.max())


@dataclass
class Trial:
    """The faded squared errors S of two subtrees; Q = log(S_original / S_alternate)."""

    count: int = 0
    original: float = 0.0
    alternate: float = 0.0

    def observe(self, original_errors: Floats, alternate_errors: Floats) -> None:
        steps = len(original_errors)
        weights = FADING ** np.arange(steps)[::-1]
        self.count += steps
        self.original = FADING**steps * self.original + float(weights @ original_errors**2)
        self.alternate = FADING**steps * self.alternate + float(weights @ alternate_errors**2)

    @property
    def won(self) -> bool:
        """Q > 0"""
        return self.count >= TRIAL_MIN and self.original > self.alternate

    @property
    def expired(self) -> bool:
        return self.count >= TRIAL_MAX

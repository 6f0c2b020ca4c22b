"""Each expert's track record on the latest alerts, and the weight that it earns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from strategies.arrays import Floats
from strategies.labels import FRAUD, UNKNOWN
from strategies.pool import Pool
from strategies.recommended.model import EXPERTS

#: An alert counts half as much once this many later ones have been raised.
HALF_LIFE = 100
_KEPT = 5 * HALF_LIFE
_LEARNING_RATE = 0.15
#: No expert is silenced for good, since the next change of tactics may suit it.
_MOST_PENALTY = 3.0


def extend(
    record: Mapping[str, Any], ids: NDArray[np.int64], opinions: Mapping[str, Floats]
) -> dict[str, Any]:
    """Add what the experts said of some alerts before the verdicts were known."""
    said = np.column_stack([opinions.get(name, np.full(len(ids), np.nan)) for name in EXPERTS])
    if record:
        ids, said = np.append(record["ids"], ids), np.vstack([record["said"], said])
    return {"ids": ids[-_KEPT:], "said": said[-_KEPT:]}


def merit(record: Mapping[str, Any], pool: Pool) -> dict[str, float]:
    """A factor for each expert's weight: exp(−η × its squared error beyond the best expert's).

    The labels are read afresh, so an undone verdict no longer counts.
    """
    if not record:
        return dict.fromkeys(EXPERTS, 1.0)
    reviewed = np.flatnonzero(pool.labels.feedback != UNKNOWN)
    _, alerts, places = np.intersect1d(
        record["ids"], pool.transactions.id[reviewed], return_indices=True
    )
    fraud = np.full(len(record["ids"]), np.nan)
    fraud[alerts] = pool.labels.current[reviewed[places]] == FRAUD
    errors = (record["said"] - fraud[:, np.newaxis]) ** 2
    # An expert that was absent is taken to have done as well as the others.
    present = ~np.isnan(errors)
    usual = np.nansum(errors, axis=1) / np.maximum(present.sum(axis=1), 1)
    recency = 0.5 ** (np.arange(len(errors))[::-1] / HALF_LIFE)
    regret = np.nansum((errors - usual[:, np.newaxis]) * recency[:, np.newaxis], axis=0)
    penalty = np.minimum(_LEARNING_RATE * (regret - regret.min()), _MOST_PENALTY)
    return dict(zip(EXPERTS, np.exp(-penalty).tolist(), strict=True))

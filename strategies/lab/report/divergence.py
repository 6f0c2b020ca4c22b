"""The tables that say which strategies label different things, and so might combine well."""

from collections.abc import Callable
from itertools import combinations_with_replacement, product

import numpy as np

from strategies.arrays import Mask
from strategies.evaluation import divergence
from strategies.lab.outcome import Outcome, mean
from strategies.lab.report.parts import Cell, Row, Table
from strategies.lab.results import Footprint

#: The work grows with the square of the first two, so only so many are compared.
_STRATEGIES, _SEEDS, _FOLDS = 8, 10, 4

#: By seed.
Pools = dict[int, Footprint]


def tables(outcome: Outcome) -> list[Table]:
    if len(outcome.names) < 2:
        return []
    own = "The diagonal compares a strategy's own seeds: only larger values mean a difference"
    return [
        _table(outcome, "cluster-frequency", "Cluster-frequency distance", own, _clusters),
        _table(outcome, "model-disagreement", "Model-disagreement distance", own, _models),
    ]


def _table(
    outcome: Outcome, key: str, title: str, note: str, measure: Callable[[Pools, Pools], float]
) -> Table:
    names, cells = outcome.names[:_STRATEGIES], {}
    for one, other in combinations_with_replacement(names, 2):
        value = mean(
            measure(_pools(outcome, one, fold), _pools(outcome, other, fold))
            for fold in outcome.folds[:_FOLDS]
        )
        cells[one, other] = cells[other, one] = Cell.number(value, f"{value:.4f}")
    rows = [Row(title=one, cells=[cells[one, other] for other in names]) for one in names]
    return Table(key=key, title=title, note=note, headings=["Strategy", *names], rows=rows)


def _pools(outcome: Outcome, name: str, fold: int) -> Pools:
    runs = outcome.runs(name, fold=fold)[:_SEEDS]
    return {seed: run.footprint for seed, run in enumerate(runs) if run.footprint}


def _pairs(first: Pools, second: Pools) -> list[tuple[int, int]]:
    """Runs of one seed share their first batches, so they are paired only if there is no other."""
    pairs = [(one, other) for one, other in product(first, second) if one != other]
    return pairs or [(seed, seed) for seed in first if second.get(seed) not in (None, first[seed])]


def _clusters(first: Pools, second: Pools) -> float:
    pools = [np.array(each.points) for each in (*first.values(), *second.values())]
    if len({pool.shape[1] for pool in pools}) != 1:
        return np.nan
    shares = divergence.cluster_frequencies(pools)
    one = dict(zip(first, shares[: len(first)], strict=True))
    other = dict(zip(second, shares[len(first) :], strict=True))
    return mean(divergence.jensen_shannon(one[a], other[b]) for a, b in _pairs(first, second))


def _models(first: Pools, second: Pools) -> float:
    return mean(_disagreement(first[a], second[b]) for a, b in _pairs(first, second))


def _disagreement(one: Footprint, other: Footprint) -> float:
    def unpack(bits: bytes) -> Mask:
        count = min(one.probes, other.probes)
        return np.unpackbits(np.frombuffer(bits, np.uint8), count=count).astype(bool)

    unseen = ~(unpack(one.reviewed) | unpack(other.reviewed))
    return divergence.disagreement(unpack(one.wrong)[unseen], unpack(other.wrong)[unseen])

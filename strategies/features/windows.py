"""Statistics of an entity's payments over trailing windows.

A window ends with the row itself and leaves out rows that are its full length older. Payments are
counted in any currency, but amounts only in the row's own. Amounts are added as integers, so a sum
is exact and does not depend on where the table starts.
"""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from strategies.arrays import Floats, Keys, Matrix, Rows, Times
from strategies.days import SECOND
from strategies.features.history import MAX_HISTORY, History, read_only
from strategies.kernels import kernel, step
from strategies.transactions import Transactions

#: "ratio" is the amount over the mean of the earlier ones; "gap" is the seconds since the last.
Statistic = Literal["count", "sum", "mean", "ratio", "gap", "std", "min", "max"]
STATISTICS: tuple[Statistic, ...] = get_args(Statistic)
_COUNT, _SUM, _MEAN, _RATIO, _GAP, _STD, _MIN, _MAX = range(len(STATISTICS))

#: Amounts have four decimals. The limit keeps the sum of a full window within 64 bits.
_UNITS = 10_000
_MOST_UNITS = 9e15

Integers = NDArray[np.int64]


def window_statistics(
    transactions: Transactions,
    history: History,
    spans: Sequence[int],
    statistics: Sequence[Statistic],
) -> Matrix:
    """Every statistic of the first span, then of the second, and so on. Spans are microseconds."""
    wanted = [(span, statistic) for span in spans for statistic in statistics]
    out = np.empty((len(history.at), len(wanted)), np.float32)
    fill_windows(transactions, history, wanted, out, 0)
    return out


def fill_windows(
    transactions: Transactions,
    history: History,
    wanted: Sequence[tuple[int, Statistic]],
    out: Matrix,
    first_column: int,
) -> None:
    """Write each wanted span's statistic into the next column of `out`."""
    if len(set(wanted)) < len(wanted):
        raise ValueError("Each statistic of a span can be asked for only once.")
    if not wanted:
        return
    spans = sorted({span for span, _ in wanted})
    target = np.full((len(spans), len(STATISTICS)), -1)
    for column, (span, statistic) in enumerate(wanted, first_column):
        target[spans.index(span), STATISTICS.index(statistic)] = column
    out[history.at < 0, first_column : first_column + len(wanted)] = np.nan
    _fill(
        (history.order, history.time, history.starts, history.at),
        read_only(transactions.amount, np.float64),
        read_only(transactions.currency, np.int64),
        np.minimum(np.array(spans, np.int64), history.horizon),
        target,
        (first_column, first_column + len(wanted) - 1),
        bool((target[:, _STD:] >= 0).any()),
        out,
    )


@step
def _write(out: Matrix, target: Rows, count: int, alike: int, total: int, own: int) -> None:
    if target[_COUNT] >= 0:
        out[target[_COUNT]] = count
    if target[_SUM] >= 0:
        out[target[_SUM]] = total / _UNITS
    if target[_MEAN] >= 0:
        out[target[_MEAN]] = total / (alike * _UNITS)
    if target[_RATIO] >= 0:
        out[target[_RATIO]] = own * (alike - 1.0) / (total - own) if total > own else np.nan


@step
def _scan(sums: Integers, currency: Keys, i: int, oldest: Rows, target: Rows, out: Matrix) -> None:
    """Visit row i's past, newest first: for several currencies, or for what sums cannot give."""
    own = low = high = sums[i + 1] - sums[i]
    k, alike, total, squares = i, 0, 0, 0.0
    for s in range(len(oldest)):
        while k >= oldest[s]:
            if currency[k] == currency[i]:
                units = sums[k + 1] - sums[k]
                alike, total, squares = alike + 1, total + units, squares + float(units - own) ** 2
                low, high = min(low, units), max(high, units)
            k -= 1
        _write(out, target[s], i - k, alike, total, own)
        variance = max(squares / alike - (total / alike - own) ** 2, 0.0)
        for statistic, value in ((_STD, variance**0.5), (_MIN, float(low)), (_MAX, float(high))):
            if target[s, statistic] >= 0:
                out[target[s, statistic]] = value / _UNITS


@step
def _gather(rows: Rows, amount: Floats, currency: Keys, sums: Integers, currencies: Keys) -> bool:
    """Running sums of an entity's amounts, and whether it has several currencies."""
    mixed, sums[0] = False, 0
    for k in range(len(rows)):
        currencies[k] = currency[np.uint64(rows[k])]
        mixed |= currencies[k] != currencies[0]
    for k in range(len(rows)):
        units = amount[np.uint64(rows[k])] * _UNITS
        units = 0.0 if np.isnan(units) else min(max(units, -_MOST_UNITS), _MOST_UNITS)
        sums[k + 1] = sums[k] + np.int64(np.rint(units))
    return mixed


@step
def _advance(time: Times, i: int, spans: Times, oldest: Rows, target: Rows, out: Matrix) -> None:
    """Move each window's start up to row i's."""
    for s in range(len(spans)):
        k = max(oldest[s], i - MAX_HISTORY)
        while k < i and time[i] - time[np.uint64(k)] >= spans[s]:
            k += 1
        oldest[s] = k
        if target[s, _GAP] >= 0:
            out[target[s, _GAP]] = (time[i] - time[i - 1]) / SECOND if k < i else np.nan


@step
def _slide(
    entity: tuple[Times, NDArray[np.uint32], Integers, Keys],
    spans: Times,
    oldest: Rows,
    target: Rows,
    ends: tuple[int, int],
    scan: bool,
    out: Matrix,
) -> None:
    """Slide the windows along one entity's rows. `asked` is a row's place in `out`, from 1."""
    time, asked, sums, currencies = entity
    for s in range(len(spans)):
        oldest[s] = 0
    # The rows lie far apart. Touching them in one tight loop fetches many from memory at once.
    first, last = ends
    for place in asked:
        if place:
            out[place - 1, first] = out[place - 1, last] = 0
    for i in range(len(time)):
        if not asked[i]:
            continue
        row = out[asked[i] - 1]
        _advance(time, i, spans, oldest, target, row)
        if scan:
            _scan(sums, currencies, i, oldest, target, row)
            continue
        for s in range(len(spans)):
            count, total = i + 1 - oldest[s], sums[i + 1] - sums[oldest[s]]
            _write(row, target[s], count, count, total, sums[i + 1] - sums[i])


@step
def _copy_repeats(at: Rows, asked: NDArray[np.uint32], target: Rows, out: Matrix) -> None:
    """A row that was asked about twice has been written once."""
    for i in range(len(at)):
        if at[i] >= 0 and asked[at[i]] != i + 1:
            for column in target.flat:
                if column >= 0:
                    out[i, column] = out[asked[at[i]] - 1, column]


@kernel
def _fill(
    history: tuple[Rows, Times, Rows, Rows],
    amount: Floats,
    currency: Keys,
    spans: Times,
    target: Rows,
    ends: tuple[int, int],
    scan: bool,
    out: Matrix,
) -> None:
    order, time, starts, at = history
    asked = np.zeros(len(order), np.uint32)
    for i in range(len(at)):
        if at[i] >= 0:
            asked[at[i]] = i + 1
    sums, currencies = np.empty(len(order) + 1, np.int64), np.empty(len(order), np.int64)
    oldest = np.empty(len(spans), np.int64)
    for group in range(len(starts) - 1):
        begin, end = starts[group], starts[group + 1]
        mixed = _gather(order[begin:end], amount, currency, sums, currencies)
        entity = time[begin:end], asked[begin:end], sums, currencies
        _slide(entity, spans, oldest, target, ends, scan or mixed, out)
    _copy_repeats(at, asked, target, out)

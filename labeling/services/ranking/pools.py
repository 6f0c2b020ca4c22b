"""Building the pool that a round sees from what Postgres holds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from itertools import pairwise

import numpy as np
from django.db.models import DateTimeField, Func, Q, QuerySet

from labeling.models import Day, DayBlock, Label, Transaction, Workspace
from labeling.models.among import Among
from labeling.models.labels import LabelQuerySet
from labeling.services import prepared
from labeling.services.desk import candidates
from labeling.services.ranking.older_days import OlderDays
from labeling.services.store import entity_history
from labeling.services.store.blocks import Blocks, look_back
from strategies import Strategy, days, older
from strategies.arrays import Keys, Mask, Matrix, Rows
from strategies.labels import FRAUD, GENUINE, MATURED, NEVER, SUSPECTED, UNKNOWN, Labels
from strategies.lookup import are_among, rows_among
from strategies.pool import Pool
from strategies.transactions import Transactions

#: A label's transaction and source, whether it says fraud and is confident, and when it was known.
_Known = tuple[int, str, bool, bool, datetime]

_MANY_IDS = 2_000
_LABELLED = prepared.Statement("""
    SELECT string_agg(int8send(transaction_id), '')
    FROM (SELECT transaction_id FROM labeling_label WHERE transaction_id >= %(first)s
          ORDER BY transaction_id LIMIT %(most)s) AS labelled
""")


def build(
    workspace: Workspace,
    strategy: Strategy,
    *,
    today: date,
    clock: datetime,
    reviewable: candidates.Reviewable | None = None,
) -> Pool:
    """The strategy's window up to the clock. There must be a transaction in it."""
    history, window = _days(workspace, strategy, today)
    blocks = Blocks(workspace, history, strategy.features)
    transactions = blocks.window(window)
    transactions = transactions[: np.searchsorted(transactions.time, days.to_time(clock), "right")]
    start = workspace.start_of(window[0].date)
    stored = workspace.labels.filter(happened_at__gte=start)
    among = workspace.transactions.filter(time__gte=start)
    labels = known_labels(workspace, transactions, stored, clock, among)
    pool = Pool(
        transactions=transactions,
        labels=labels,
        profiles=_profile_lookup(blocks, window),
        candidates=_candidates(
            reviewable or candidates.reviewable(workspace, today, clock), transactions
        ),
        clock=days.to_time(clock),
        today=days.to_day(today),
        delay=workspace.delay,
    )
    oldest = today - timedelta(days=older.OLDEST_DAYS)
    if earlier := [day for day in history if oldest <= day.date < window[0].date]:
        before = OlderDays(workspace, strategy.features, list(map(blocks.span, earlier)), clock)
        return replace(pool, older=before.beside(pool, partial(_sample_labels, workspace, clock)))
    return pool


def drop_unused_blocks(workspace: Workspace, strategy: Strategy, today: date) -> None:
    """Delete the blocks that neither the window nor its profiles reach back to, and old samples."""
    if window := _days(workspace, strategy, today)[1]:
        unread = Q(day__date__lt=window[0].date - look_back(strategy.features))
        sampled = Q(part=DayBlock.Part.SAMPLE, day__date__gte=today - timedelta(older.OLDEST_DAYS))
        DayBlock.objects.filter(unread & ~sampled, day__workspace=workspace).delete()


def known_labels(
    workspace: Workspace,
    transactions: Transactions,
    stored: LabelQuerySet,
    clock: datetime,
    among: QuerySet[Transaction] | None = None,
) -> Labels:
    """These transactions' labels at the clock: those stored, over those that maturity gives.

    `among` is a query that holds the transactions, by which a live desk finds the declined ones.
    """
    declined = np.empty(0, np.intp)
    if workspace.is_live and among is not None and workspace.delay is not None:
        ids = among.exclude(status=Transaction.Status.APPROVED).values_list("id", flat=True)
        declined = _rows_of(transactions, list(ids))
    return _labels(workspace, transactions, list(_standing(stored, clock)), clock, declined)


def labels_of(workspace: Workspace, history: entity_history.Found, clock: datetime) -> Labels:
    """`known_labels`, for the few transactions of some entities."""
    transactions, declined, _ = history
    ids = prepared.array(_maybe_labelled(transactions.id))
    known = _standing_among().rows(ids=ids, clock=clock)
    return _labels(workspace, transactions, known, clock, declined)


def _maybe_labelled(ids: Keys) -> Keys:
    """Where the labels are fewer than the ids, reading them all is quicker than asking for each."""
    if len(ids) < _MANY_IDS:
        return ids
    [(packed,)] = _LABELLED.rows(first=int(ids.min()), most=len(ids))
    labelled = np.frombuffer(packed or b"", ">i8").astype(np.int64)
    return ids if len(labelled) == len(ids) else ids[rows_among(ids, labelled)]


def _standing(stored: LabelQuerySet, clock: datetime, *among: Func) -> QuerySet[Label, _Known]:
    """The science weighs reviews against chargebacks itself, so each kind stands on its own."""
    is_late = Q(source__in=Label.UNASKED)
    fields = ("transaction_id", "source", "fraud", "confident", "known_at")
    reviews, late = (
        stored.filter(kind).standing(clock).filter(*among).values_list(*fields)
        for kind in (~is_late, is_late)
    )
    return reviews.union(late, all=True)


@prepared.query
def _standing_among() -> QuerySet[Label, _Known]:
    clock = prepared.blank("clock", DateTimeField)
    return _standing(Label.objects.all(), clock, prepared.among("transaction", "ids"))


def _labels(
    workspace: Workspace,
    transactions: Transactions,
    known: Sequence[_Known],
    clock: datetime,
    declined: Mask | Rows,
) -> Labels:
    labels = Labels.unknown(len(transactions))
    _mature(workspace, transactions, labels, days.to_time(clock))
    if workspace.is_live:
        # A payment that was declined is never charged back, so its silence says nothing.
        labels.delayed[declined], labels.delayed_at[declined] = UNKNOWN, NEVER
    if not known:
        return labels
    labelled = _rows_of(transactions, [label[0] for label in known])
    row_of = dict(zip(transactions.id[labelled].tolist(), labelled.tolist(), strict=True))
    for transaction_id, source, fraud, confident, known_at in known:
        if (row := row_of.get(transaction_id)) is None:
            continue
        if source in Label.UNASKED:
            labels.delayed[row] = FRAUD if fraud else GENUINE
            labels.delayed_at[row] = days.to_time(known_at)
        else:
            labels.feedback[row] = (FRAUD if confident else SUSPECTED) if fraud else GENUINE
            labels.feedback_at[row] = days.to_time(known_at)
    return labels


def _rows_of(transactions: Transactions, ids: list[int]) -> Rows:
    return rows_among(transactions.id, np.array(ids, np.int64))


def _sample_labels(workspace: Workspace, clock: datetime, sample: Transactions) -> Labels:
    stored = Label.objects.filter(Among("transaction", sample.id.tolist()))
    among = Transaction.objects.filter(Among("pk", sample.id.tolist()))
    return known_labels(workspace, sample, stored, clock, among)


def _days(workspace: Workspace, strategy: Strategy, today: date) -> tuple[list[Day], list[Day]]:
    """Every day so far that has transactions, and those of them that are in the window."""
    history = list(workspace.days.filter(date__lte=today, count__gt=0).order_by("date"))
    start = days.window_start(
        np.array([days.to_day(day.date) for day in history], np.int64),
        np.array([day.count for day in history], np.int64),
        today=days.to_day(today),
        length=strategy.window_days(workspace.delay),
    )
    return history, [day for day in history if days.to_day(day.date) >= start]


def _mature(workspace: Workspace, transactions: Transactions, labels: Labels, clock: int) -> None:
    if workspace.delay is None or not len(transactions):
        return
    local, delay, zone = transactions.local_time, workspace.delay, workspace.zone
    span = np.arange(local[0] // days.DAY, local[-1] // days.DAY + 2)
    # A clock that is put back stays within its day, so the days are in order.
    bounds = pairwise(np.searchsorted(local, span * days.DAY).tolist())
    for day, (start, stop) in zip(span.tolist(), bounds, strict=False):
        if start < stop and (matures_at := days.maturity(day, delay, zone)) <= clock:
            labels.delayed[start:stop] = MATURED
            labels.delayed_at[start:stop] = matures_at


def _candidates(reviewable: candidates.Reviewable, transactions: Transactions) -> Rows:
    first = np.searchsorted(transactions.time, days.to_time(reviewable.since))
    is_free = ~are_among(transactions.card[first:], np.array(list(reviewable.blocked), np.int64))
    is_free[_rows_of(transactions[first:], list(reviewable.kept_out))] = False
    return first + np.flatnonzero(is_free)


def _profile_lookup(blocks: Blocks, window: Sequence[Day]) -> Callable[[Rows], Matrix]:
    """Fetches a day's profiles only when one of its rows is asked for."""
    starts = np.cumsum([0, *(day.count for day in window[:-1])])

    def lookup(rows: Rows) -> Matrix:
        if not len(rows):
            return blocks.profiles(window[-1])[:0]
        if (rows[1:] < rows[:-1]).any():
            rising, places = np.unique(rows, return_inverse=True)
            return lookup(rising)[places]
        bounds = pairwise([0, *np.searchsorted(rows, starts[1:]), len(rows)])
        parts = [
            blocks.some_profiles(day, rows[first:stop] - start)
            for day, start, (first, stop) in zip(window, starts, bounds, strict=True)
            if first < stop
        ]
        return np.concatenate(parts)

    return lookup

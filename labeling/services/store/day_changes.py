"""Each day's stamp, which changes whenever anything of that day does. See `DayChange`."""

from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta
from typing import Any, cast

from django.db import connection
from django.db.models import Sum

from labeling.models import DayChange, Workspace

#: By what has changed, and by day. A day that has nothing has no stamp.
Stamps = dict[DayChange.Of, dict[date, int]]

_DAY = "coalesce(day, (time AT TIME ZONE %(zone)s)::date)"
# What this reader cannot see, or not yet, counts as a change too.
_STAMPS = f"""
    WITH hidden AS MATERIALIZED (
        SELECT id, day, under_review FROM labeling_alert WHERE id = ANY(%(hidden)s::bigint[])
    ), marks (of, day, time, weight) AS (
        SELECT of, day, time, weight FROM labeling_daychange WHERE workspace_id = %(workspace)s
        UNION ALL SELECT 'alerts', day, NULL, hashint8(id) FROM hidden
        UNION ALL SELECT 'labels', NULL, happened_at, hashint8(id) FROM hidden, LATERAL (
            SELECT happened_at FROM labeling_label WHERE transaction_id = ANY(under_review) OFFSET 0
        ) AS label
        UNION ALL SELECT 'labels', NULL, happened_at, hashint8(-id) FROM labeling_label
        WHERE workspace_id = %(workspace)s AND known_at > %(clock)s
        UNION ALL SELECT 'payments', date, NULL,
            hashtext(concat(revision, last_id, count, date > %(today)s))
        FROM labeling_day WHERE workspace_id = %(workspace)s
        UNION ALL SELECT 'payments', NULL, time, hashint8(id) FROM labeling_transaction
        WHERE workspace_id = %(workspace)s AND time > %(clock)s AND time < %(midnight)s
    )
    SELECT of, {_DAY}, sum(weight)::bigint FROM marks WHERE of = ANY(%(kinds)s)
    GROUP BY 1, 2 ORDER BY 2
"""
_MERGE = f"""
    WITH crowded AS (
        SELECT array_agg(id) AS ids FROM labeling_daychange WHERE workspace_id = %(workspace)s
        GROUP BY of, {_DAY} HAVING count(*) > 1
    ), gone AS (
        DELETE FROM labeling_daychange WHERE id = ANY(ARRAY(
            SELECT id FROM labeling_daychange WHERE id = ANY(ARRAY(SELECT unnest(ids) FROM crowded))
            FOR UPDATE SKIP LOCKED
        )) RETURNING *
    )
    INSERT INTO labeling_daychange (workspace_id, of, day, weight)
    SELECT workspace_id, of, {_DAY}, sum(weight) FROM gone GROUP BY 1, 2, 3
"""


def stamps(
    workspace: Workspace,
    clock: datetime,
    hidden: Collection[int],
    kinds: Iterable[DayChange.Of] = DayChange.Of,
) -> Stamps:
    """As they stand at the clock for a reader from whom these alerts are hidden, oldest first."""
    found: Stamps = {of: {} for of in kinds}
    today = clock.astimezone(workspace.zone).date()
    given: dict[str, Any] = {
        "workspace": workspace.pk,
        "zone": workspace.time_zone,
        "clock": clock,
        "today": today,
        "midnight": workspace.start_of(today + timedelta(days=1)),
        "hidden": list(hidden),
        "kinds": [of.value for of in found],
    }
    with connection.cursor() as cursor:
        cursor.execute(_STAMPS, given)
        for of, day, stamp in cursor:
            found[of][day] = stamp
    return found


def of_payments(workspace: Workspace) -> int | None:
    """It changes whenever a stored payment does. New payments leave it as it is."""
    changes = DayChange.objects.filter(workspace=workspace, of=DayChange.Of.PAYMENTS)
    return cast(int | None, changes.aggregate(stamp=Sum("weight"))["stamp"])


def merge(workspace: Workspace) -> None:
    """Keep one row for each day. No stamp changes."""
    with connection.cursor() as cursor:
        cursor.execute(_MERGE, {"workspace": workspace.pk, "zone": workspace.time_zone})

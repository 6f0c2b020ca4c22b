"""A live workspace as months of work would have left it, written by COPY and SQL.

The payments are the generator's. `history.sql` adds the desk's work on them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from django.db import connection, transaction
from django.utils import timezone

from benchmarks.app.aged import Size
from labeling.models import Role, Workspace
from labeling.services import bulk, cards
from labeling.services.accounts import people
from labeling.services.lifecycle import retention
from labeling.services.ranking import rounds
from labeling.services.rules import book
from labeling.services.setup import workspaces
from strategies.generator import generate_days
from strategies.screening import Condition, Rule

_INVESTIGATORS = 10
_FRAUD_RATE = 0.005
_ATTRIBUTES = {
    **dict.fromkeys(("country", "channel", "category"), "category"),
    "credit_limit": "number",
}
_COLUMNS = "id, workspace_id, reference, time, card_id, merchant, account, device, amount, currency"
_RULES = [
    Rule("Large", "review", (Condition("amount", ">", 2_000),)),
    Rule("Burst", "review", (Condition("card_count_1h", ">=", 6),)),
    Rule("Abroad", "review", (Condition("country", "=", "US"), Condition("amount", ">", 500))),
]


def build(size: Size) -> None:
    """Unless it is there. Today goes as far as the clock, and a real round comes last."""
    if Workspace.objects.exists():
        return
    with transaction.atomic(), connection.cursor() as cursor:
        workspace = _create(size)
        with _without_indexes("labeling_transaction"):
            frauds = _copy_payments(workspace, size)
        given: dict[str, Any] = {
            "workspace": workspace.pk,
            "alerts": size.alerts,
            "frauds": frauds,
            "now": timezone.now(),
        }
        cursor.execute(Path(__file__).with_suffix(".sql").read_text(), given)
    _vacuum()
    with transaction.atomic():
        if error := rounds.run(workspace).error:
            raise RuntimeError(f"The round failed: {error}")
    retention.tidy(workspace)


def _create(size: Size) -> Workspace:
    workspace = workspaces.create(
        slug="live", budget=size.alerts, second_review_share=0.05, queue_target=240
    )
    workspace.entities = ["card", "merchant", "account", "device"]
    workspace.attributes, workspace.open_day = _ATTRIBUTES, workspace.today
    workspace.save()
    team = {f"investigator-{n}": Role.INVESTIGATOR for n in range(_INVESTIGATORS)}
    for name, role in (team | {"lead": Role.LEAD, "feed": Role.INTEGRATION}).items():
        people.add_user(name=name, role=role, workspace=workspace, password=None)
    for rule in _RULES:
        book.save(workspace=workspace, rule=rule)
    return workspace


def _copy_payments(workspace: Workspace, size: Size) -> list[int]:
    """Returns the ids of the frauds."""
    now, frauds, ids = timezone.now(), [], dict[str, int]()
    start = now.date() - timedelta(days=size.days)
    stream = generate_days(size.days + 1, size.payments, 0, start, _FRAUD_RATE, breaches=2)
    for number, whole in enumerate(stream):
        day = whole[whole["time"] < now]
        ids |= {card: cards.card_id(workspace, card) for card in set(day["card"]) - ids.keys()}
        rows = _as_stored(workspace, day.assign(id=1 + number * size.payments + day.index), ids)
        frauds += rows["id"][day["label"]].tolist()
        bulk.write_csv(f"labeling_transaction ({_COLUMNS}, attributes, status)", _csv(rows))
    masks = pd.DataFrame({"id": ids.values(), "in": workspace.pk, "mask": [n[-4:] for n in ids]})
    bulk.write_csv(
        "labeling_card (id, workspace_id, mask)", _csv(masks.assign(mask="•••• " + masks["mask"]))
    )
    return frauds


def _as_stored(workspace: Workspace, day: pd.DataFrame, ids: dict[str, int]) -> pd.DataFrame:
    """A card has one account and one device, and one payment in fifty is declined."""
    card = pd.Series([ids[number] for number in day["card"]], day.index, np.int64)
    attributes = day[list(_ATTRIBUTES)].to_json(orient="records", lines=True)
    return day.assign(
        workspace_id=workspace.pk,
        card_id=card,
        account="A" + (card % 10**9).astype(str),
        device="D" + (card // 10**10).astype(str),
        currency="EUR",
        attributes=attributes.split("\n")[: len(day)],
        status=np.where(day["id"] % 50, "approved", "declined"),
    )[[*_COLUMNS.split(", "), "attributes", "status"]]


def _csv(frame: pd.DataFrame) -> bytes:
    return bulk.to_csv(pa.Table.from_pandas(frame, preserve_index=False))


@contextmanager
def _without_indexes(table: str) -> Iterator[None]:
    """Those that no constraint needs are made afterwards, which is several times as fast."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT indexrelid::regclass, pg_get_indexdef(indexrelid) FROM pg_index"
            " WHERE indrelid = %s::regclass AND NOT indisunique",
            [table],
        )
        indexes = dict(cursor.fetchall())
        cursor.execute(f"DROP INDEX {', '.join(indexes)}")
        yield
        cursor.execute(";".join(indexes.values()))


def _vacuum() -> None:
    """A history that had grown day by day would have been vacuumed and written out long ago."""
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
        cursor.execute("CHECKPOINT")

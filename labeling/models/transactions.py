from typing import TYPE_CHECKING

from django.db import models
from django.db.models import Q

if TYPE_CHECKING:
    from labeling.models.workspaces import Workspace

# Cards and transactions arrive by the million through COPY. Django's foreign keys are deferred, so
# Postgres would queue a check for each row until the commit; the loader keeps them true instead.


class Card(models.Model):
    #: A keyed hash of the workspace and the card's number, which itself is never stored.
    id = models.BigIntegerField(primary_key=True)
    workspace = models.ForeignKey(
        "Workspace", models.DO_NOTHING, related_name="cards", db_constraint=False, db_index=False
    )
    mask = models.TextField(db_collation="C")

    class Meta:
        indexes = [models.Index(fields=["workspace", "mask"], name="card_by_mask")]

    def __str__(self) -> str:
        return self.mask


class TransactionQuerySet(models.QuerySet["Transaction"]):
    def seen_in(self, workspace: "Workspace") -> "TransactionQuerySet":
        """What people may see: a replay's later days stay hidden."""
        own = self.filter(workspace=workspace)
        return own if workspace.is_live else own.filter(time__lte=workspace.clock)


def _history_index(entity: str) -> models.Index:
    """It holds all that features read of such a history, which spares reading the rows."""
    return models.Index(
        fields=["workspace", entity, "time", "id"],
        include=["card", "amount", "currency"],
        condition=~Q(**{entity: ""}),
        name=f"transaction_by_{entity}",
    )


class Transaction(models.Model):
    workspace = models.ForeignKey(
        "Workspace",
        models.DO_NOTHING,
        related_name="transactions",
        db_constraint=False,
        db_index=False,
    )
    reference = models.TextField(db_collation="C")
    time = models.DateTimeField()
    card = models.ForeignKey(
        Card, models.DO_NOTHING, related_name="transactions", db_constraint=False, db_index=False
    )
    merchant = models.TextField(blank=True, db_collation="C")
    account = models.TextField(blank=True, db_collation="C")
    device = models.TextField(blank=True, db_collation="C")
    amount = models.DecimalField(max_digits=18, decimal_places=4)
    currency = models.TextField(blank=True)
    attributes = models.JSONField(default=dict, blank=True)

    objects = TransactionQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["workspace", "reference"], name="one_reference_each")
        ]
        indexes = [
            models.Index(fields=["workspace", "time"], name="transaction_by_time"),
            models.Index(fields=["card", "time"], name="transaction_by_card"),
            _history_index("merchant"),
            _history_index("account"),
            _history_index("device"),
        ]

    def __str__(self) -> str:
        return self.reference


class Import(models.Model):
    """A file that was loaded."""

    workspace = models.ForeignKey("Workspace", models.CASCADE, related_name="imports")
    name = models.TextField()
    added = models.PositiveBigIntegerField()
    duplicates = models.PositiveBigIntegerField()
    rejected = models.PositiveBigIntegerField()
    author = models.ForeignKey("User", models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name

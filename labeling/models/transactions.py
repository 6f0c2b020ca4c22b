from typing import TYPE_CHECKING

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Case, DateField, F, Func, IntegerField, Q, Value, When

if TYPE_CHECKING:
    from labeling.models.workspaces import Workspace

# Cards and transactions arrive by the million through COPY. Django's foreign keys are deferred, so
# Postgres would queue a check for each row until the commit; the loader keeps them true instead.

UTC_DAY = Func(
    F("time"), template="(%(expressions)s AT TIME ZONE 'UTC')::date", output_field=DateField()
)


def hashed(amount: F | Value) -> Func:
    """Postgres keeps equal integers once in an index, and equal decimals each time."""
    return Func(amount, function="hash_numeric", output_field=IntegerField())


class Card(models.Model):
    #: The mask of the blank that stands in for an erased card. It must never raise an alert.
    ERASED = "Erased card"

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


class ErasedKey(models.Model):
    """What keeps an erased card's past from coming back with the next file."""

    #: The keyed hash of the card, or of one of its transactions' references.
    id = models.BigIntegerField(primary_key=True)
    workspace = models.ForeignKey("Workspace", models.CASCADE, related_name="erased_keys")
    #: A card's transactions up to this time are left out. Empty for a reference.
    until = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"An erasure in {self.workspace}"


def money(path: str = "") -> Case:
    """A transaction's amount for sums, in which a declined or reversed one counts as nothing.

    `path` leads to it from another table, as "transaction__" does.
    """
    approved = Q(**{f"{path}status": Transaction.Status.APPROVED})
    amount = models.DecimalField(max_digits=18, decimal_places=4)
    return Case(When(approved, then=F(f"{path}amount")), default=0, output_field=amount)


class TransactionQuerySet(models.QuerySet["Transaction"]):
    def seen_in(self, workspace: "Workspace") -> "TransactionQuerySet":
        """What people may see: a replay's later days stay hidden."""
        own = self.filter(workspace=workspace)
        return own if workspace.is_live else own.filter(time__lte=workspace.clock)

    def approved(self) -> "TransactionQuerySet":
        return self.filter(status=Transaction.Status.APPROVED)


def _history_index(entity: str) -> models.Index:
    """It holds all that features read of such a history, which spares reading the rows."""
    return models.Index(
        fields=["workspace", entity, "time", "id"],
        include=["card", "amount", "currency"],
        condition=~Q(**{entity: ""}),
        name=f"transaction_by_{entity}",
    )


class Transaction(models.Model):
    class Status(models.TextChoices):
        APPROVED = "approved"
        DECLINED = "declined"
        REVERSED = "reversed"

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

    #: One that is not approved feeds the features, and counts as no money.
    status = models.TextField(choices=Status, default=Status.APPROVED, db_default=Status.APPROVED)
    #: The file that it goes with if that is undone. Empty once it has been posted.
    file = models.ForeignKey(
        "Import",
        models.DO_NOTHING,
        null=True,
        blank=True,
        related_name="transactions",
        db_constraint=False,
        db_index=False,
    )

    objects = TransactionQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["workspace", "reference"], name="one_reference_each")
        ]
        indexes = [
            models.Index(fields=["workspace", "time"], name="transaction_by_time"),
            models.Index(fields=["card", "time"], name="transaction_by_card"),
            models.Index(
                fields=["workspace", "time"],
                condition=~Q(status="approved"),
                name="transaction_not_approved",
            ),
            models.Index(UTC_DAY, hashed(F("amount")), name="transaction_by_amount"),
            _history_index("merchant"),
            _history_index("account"),
            _history_index("device"),
        ]

    def __str__(self) -> str:
        return self.reference


class ImportQuerySet(models.QuerySet["Import"]):
    def standing(self) -> "ImportQuerySet":
        return self.filter(undone_at=None)

    def of_transactions(self) -> "ImportQuerySet":
        return self.filter(content=Import.Content.TRANSACTIONS)


class Import(models.Model):
    """A file that was loaded."""

    class Content(models.TextChoices):
        TRANSACTIONS = "transactions"
        CHARGEBACKS = "chargebacks"

    workspace = models.ForeignKey("Workspace", models.CASCADE, related_name="imports")
    name = models.TextField()
    added = models.PositiveBigIntegerField()
    duplicates = models.PositiveBigIntegerField()
    rejected = models.PositiveBigIntegerField()
    author = models.ForeignKey("User", models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)
    content = models.CharField(
        max_length=12,
        choices=Content,
        default=Content.TRANSACTIONS,
        db_default=Content.TRANSACTIONS,
    )
    #: Its other counts, such as "updated" or "unmatched".
    outcome = models.JSONField(default=dict, db_default={})
    #: How it was read: a `Layout`, or the meanings that the admin gave to a dispute's words.
    reading = models.JSONField(null=True, blank=True)
    #: The workspace's layout and columns before it. Empty where it cannot be undone.
    before = models.JSONField(null=True, blank=True)
    #: Its transactions have higher ids than this.
    after_id = models.BigIntegerField(default=0, db_default=0)
    undone_at = models.DateTimeField(null=True, blank=True)
    #: Whether a live desk has yet to run a round over its transactions.
    awaits_round = models.BooleanField(default=False, db_default=False)

    objects = ImportQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name

    @property
    def counts(self) -> dict[str, int]:
        own = {"added": self.added, "duplicates": self.duplicates, "rejected": self.rejected}
        return own | self.outcome

    @property
    def can_be_undone(self) -> bool:
        return self.before is not None and self.undone_at is None


class Overlap(models.Model):
    """Transactions that a file had too. They pass to it if the file that brought them is undone."""

    file = models.ForeignKey(Import, models.CASCADE, related_name="overlaps")
    ids = ArrayField(models.BigIntegerField())

    def __str__(self) -> str:
        return f"{len(self.ids)} repeats in {self.file}"


class Amendment(models.Model):
    """A later change to one field or attribute of a transaction, with its earlier value."""

    workspace = models.ForeignKey(
        "Workspace", models.CASCADE, related_name="amendments", db_index=False
    )
    transaction = models.ForeignKey(
        Transaction, models.CASCADE, related_name="amendments", db_constraint=False
    )
    #: Empty where it came by the API.
    file = models.ForeignKey(Import, models.CASCADE, null=True, related_name="amendments")
    field = models.TextField()
    is_attribute = models.BooleanField()
    before = models.JSONField(null=True)
    after = models.JSONField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [models.Index(fields=["workspace", "id"], name="amendment_by_age")]

    def __str__(self) -> str:
        return f"The {self.field} of transaction {self.transaction_id}"


class RejectedRow(models.Model):
    """A posted transaction that could not be read. Its cells are not kept."""

    workspace = models.ForeignKey("Workspace", models.CASCADE, related_name="rejected_rows")
    reference = models.TextField(blank=True)
    field = models.TextField(blank=True)
    reason = models.TextField()
    #: How many good rows were refused with it, because the request did not skip bad rows.
    refused_with = models.PositiveIntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.reason

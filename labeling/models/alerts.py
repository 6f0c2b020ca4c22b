from datetime import date

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils import timezone

from labeling.models.transactions import Transaction, TransactionQuerySet


class AlertQuerySet(models.QuerySet["Alert"]):
    def raised(self) -> "AlertQuerySet":
        """The alerts that count against the budget: all but the second reviews."""
        return self.filter(second_review_of=None)

    def open(self) -> "AlertQuerySet":
        return self.filter(status__in=Alert.OPEN)

    def hits(self) -> "AlertQuerySet":
        return self.raised().filter(verdict__kind__in=Verdict.HITS)

    def unheld(self) -> "AlertQuerySet":
        """Waiting alerts that are under nobody's lease."""
        return self.filter(
            Q(lease_until=None) | Q(lease_until__lte=timezone.now()), status=Alert.Status.WAITING
        )

    def claimable(self, today: date) -> "AlertQuerySet":
        return self.unheld().filter(
            Q(snoozed_until=None) | Q(snoozed_until__lte=timezone.now()), last_day__gte=today
        )


class Alert(models.Model):
    """A card to review, with the transactions that it made on the day."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        ESCALATED = "escalated"
        ANSWERED = "answered"
        LAPSED = "lapsed"

    OPEN = (Status.WAITING, Status.ESCALATED)

    workspace = models.ForeignKey(
        "Workspace", models.PROTECT, related_name="alerts", db_index=False
    )
    round = models.ForeignKey("Round", models.PROTECT, related_name="alerts")
    day = models.DateField()
    rank = models.PositiveIntegerField()
    card = models.ForeignKey("Card", models.PROTECT, related_name="alerts")
    #: The card's top transaction.
    transaction = models.ForeignKey(Transaction, models.PROTECT, related_name="+")
    #: The ids of the transactions under review in order of time, and the model's risk for each.
    under_review = ArrayField(models.BigIntegerField())
    risks = ArrayField(models.FloatField(), default=list, blank=True)
    #: What the policy ranked by.
    score = models.FloatField()
    #: The highest of `risks`; empty until there is a model.
    risk = models.FloatField(null=True, blank=True)
    reason = models.TextField()
    #: What drives the risk, in plain words.
    facts = models.JSONField(default=list, blank=True)
    #: Set on an audit's alert: the probability with which its card was sampled.
    audit_probability = models.FloatField(null=True, blank=True)

    status = models.CharField(max_length=12, choices=Status, default=Status.WAITING)
    #: The last day on which it can be claimed. Putting it off moves this to the next day.
    last_day = models.DateField()
    holder = models.ForeignKey("User", models.PROTECT, null=True, related_name="+", db_index=False)
    claimed_at = models.DateTimeField(null=True, blank=True)
    lease_until = models.DateTimeField(null=True, blank=True)
    snoozed_until = models.DateTimeField(null=True, blank=True)
    assignee = models.ForeignKey(
        "User", models.PROTECT, null=True, related_name="+", db_index=False
    )
    #: The verdict that stands.
    verdict = models.OneToOneField("Verdict", models.PROTECT, null=True, related_name="+")

    #: A blind second review is a copy of the alert, which the first reviewer is barred from.
    second_review_of = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="second_review"
    )
    barred = models.ForeignKey("User", models.PROTECT, null=True, related_name="+", db_index=False)

    objects = AlertQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["workspace", "day", "card"],
                condition=Q(second_review_of=None),
                name="one_alert_per_card_and_day",
            )
        ]
        indexes = [
            models.Index(fields=["workspace", "day"], name="alert_by_day"),
            models.Index(
                fields=["workspace", "id"],
                condition=Q(status__in=["waiting", "escalated"]),
                name="alert_queue",
            ),
            # With these two, a claim reads a few rows however long the queue is.
            models.Index(
                fields=["workspace", "assignee", "id"],
                condition=Q(status="waiting"),
                name="alert_by_priority",
            ),
            models.Index(
                fields=["holder", "workspace"],
                condition=Q(status="waiting", holder__isnull=False),
                name="alert_by_holder",
            ),
        ]

    def __str__(self) -> str:
        return f"Alert {self.pk}"

    @property
    def transactions(self) -> TransactionQuerySet:
        return Transaction.objects.filter(id__in=self.under_review).order_by("time", "id")

    @property
    def is_held(self) -> bool:
        return self.lease_until is not None and self.lease_until > timezone.now()


class Verdict(models.Model):
    """An answer to an alert. The database refuses to change or delete one: an undo is a new row."""

    class Kind(models.TextChoices):
        FRAUD = "fraud"
        SUSPECTED = "suspected"
        GENUINE = "genuine"
        UNREACHABLE = "unreachable", "Can't reach"
        UNDO = "undo"

    ANSWERS = (Kind.FRAUD, Kind.SUSPECTED, Kind.GENUINE, Kind.UNREACHABLE)
    HITS = (Kind.FRAUD, Kind.SUSPECTED)

    alert = models.ForeignKey(Alert, models.PROTECT, related_name="verdicts")
    #: Empty for the simulated desk.
    investigator = models.ForeignKey(
        "User", models.PROTECT, null=True, related_name="verdicts", db_index=False
    )
    kind = models.CharField(max_length=12, choices=Kind)
    #: The ids of the transactions that were named as fraudulent.
    fraudulent = ArrayField(models.BigIntegerField(), default=list, blank=True)
    #: A lead's ruling on an escalation, a disagreement or a mistake.
    is_decision = models.BooleanField(default=False)
    undoes = models.OneToOneField("self", models.PROTECT, null=True, related_name="undone_by")
    #: The time from the claim to the answer.
    seconds = models.FloatField(null=True, blank=True)
    clock = models.DateTimeField()
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [models.Index(fields=["investigator", "id"], name="verdict_by_investigator")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} on alert {self.alert_id}"


class Note(models.Model):
    """Kept apart from its verdict, so that erasing a card can remove what was said about it."""

    alert = models.ForeignKey(Alert, models.PROTECT, related_name="notes")
    #: Empty on the note that goes with an escalation or a snooze.
    verdict = models.OneToOneField(Verdict, models.PROTECT, null=True, related_name="note")
    author = models.ForeignKey("User", models.PROTECT, related_name="+")
    text = models.TextField()
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.text

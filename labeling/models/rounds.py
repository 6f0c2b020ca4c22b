from django.db import models


class StoredModel(models.Model):
    """A trained model, as the data that `strategies.Model.from_bytes` reads."""

    workspace = models.ForeignKey("Workspace", models.PROTECT, related_name="stored_models")
    day = models.DateField()
    strategy = models.TextField()
    summary = models.JSONField()
    #: The entities and attributes that it was trained on.
    columns = models.JSONField()
    #: When a day ends, only its last model and a pinned one keep their data.
    data = models.BinaryField(null=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [models.Index(fields=["workspace", "id"], name="model_by_age")]

    def __str__(self) -> str:
        return f"Model {self.pk}"


class Round(models.Model):
    workspace = models.ForeignKey(
        "Workspace", models.PROTECT, related_name="rounds", db_index=False
    )
    number = models.PositiveIntegerField()
    day = models.DateField()
    clock = models.DateTimeField()
    settings_version = models.PositiveIntegerField()
    phase = models.TextField(blank=True)
    #: What will end the phase, in words. Empty in the last phase.
    until = models.TextField(blank=True)
    model = models.ForeignKey(StoredModel, models.PROTECT, null=True, related_name="rounds")
    #: How many transactions it chose from, and how many alerts it raised.
    candidates = models.PositiveIntegerField(default=0)
    size = models.PositiveIntegerField(default=0)
    #: Why the round failed. It may still have raised alerts, with the last good model.
    error = models.TextField(blank=True)
    #: On a day's first round: a `strategies.checkup.Checkup`, with drift and the stopping criteria.
    checkup = models.JSONField(null=True, blank=True)
    seconds = models.FloatField(default=0)
    #: The host and the process that ran it.
    worker = models.TextField(blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "number"], name="round_number")]

    def __str__(self) -> str:
        return f"Round {self.number}"


class StrategyState(models.Model):
    """What a strategy carries from one round to the next."""

    workspace = models.OneToOneField("Workspace", models.CASCADE, related_name="+")
    #: A hash of the workspace's columns. The state means nothing to any others.
    stamp = models.CharField(max_length=32)
    data = models.BinaryField()

    def __str__(self) -> str:
        return f"The state of {self.workspace}"

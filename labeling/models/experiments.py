"""The lab's experiments and their runs."""

from django.contrib.postgres.fields import ArrayField
from django.db import models


class Experiment(models.Model):
    class Status(models.TextChoices):
        RUNNING = "running"
        CANCELLED = "cancelled"
        FAILED = "failed"
        DONE = "done"

    workspace = models.ForeignKey("Workspace", models.CASCADE, related_name="experiments")
    author = models.ForeignKey("User", models.PROTECT, null=True, related_name="+", db_index=False)
    title = models.TextField()
    #: A `strategies.lab.plan.Plan`, as TOML.
    plan = models.TextField()
    #: The data as it stood at the start, so that every run sees the same: the newest transaction,
    #: the ids of the frauds, and the columns that can be features.
    last_id = models.BigIntegerField()
    frauds = ArrayField(models.BigIntegerField())
    columns = models.JSONField()
    #: Whether the frauds are a file's true labels, and not only those that came to light.
    has_true_labels = models.BooleanField()

    status = models.CharField(max_length=12, choices=Status, default=Status.RUNNING)
    #: A `strategies.lab.report.Report` once it is done.
    report = models.JSONField(null=True, blank=True)
    #: The report's first sentence, or why there is none.
    summary = models.TextField(blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"Experiment {self.pk}"


class ExperimentRun(models.Model):
    """It is pending while it has neither a result nor an error."""

    experiment = models.ForeignKey(Experiment, models.CASCADE, related_name="runs", db_index=False)
    #: Its place among the plan's trials, from 0.
    number = models.PositiveIntegerField()
    #: The strategy's name, or "" for the model with every label.
    strategy = models.TextField(blank=True)
    progress = models.FloatField(default=0)
    #: How often a worker began it and did not see it through.
    attempts = models.PositiveSmallIntegerField(default=0)
    #: The host and the process that began it last.
    worker = models.TextField(blank=True)
    #: A `strategies.lab.results.Result`.
    result = models.JSONField(null=True, blank=True)
    error = models.TextField(blank=True)
    started_at = models.DateTimeField(null=True, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["experiment", "number"], name="experiment_run_number")
        ]

    def __str__(self) -> str:
        return f"Run {self.number} of experiment {self.experiment_id}"

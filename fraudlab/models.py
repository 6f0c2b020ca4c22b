from django.db import models


class Installation(models.Model):
    """One row, which ties the database to the key that its cards were hashed with."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    card_key_digest = models.CharField(max_length=64)

    def __str__(self) -> str:
        return "This installation"

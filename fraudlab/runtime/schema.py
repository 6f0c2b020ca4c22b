"""Migrates the database, unless it is one that this installation must not touch."""

import hashlib
from collections.abc import Iterable

from django.conf import settings
from django.core.management import call_command
from django.db import NotSupportedError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from fraudlab.models import Installation
from strategies.errors import InputError


def bring_up_to_date() -> None:
    try:
        connection.ensure_connection()
    except NotSupportedError as error:
        raise InputError(f"{error} Upgrade the server that DATABASE_URL names.") from error
    try:
        with connection.cursor() as cursor:
            # Commands and machines that start together migrate one after the other.
            cursor.execute("SELECT pg_advisory_lock(hashtextextended('fraudlab migrate', 0))")
        executor = MigrationExecutor(connection)
        refuse_newer(executor.loader.applied_migrations)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, skip_checks=True)
        refuse_other_card_key()
    finally:
        connection.close()  # and with it the lock


def refuse_newer(applied: Iterable[tuple[str, str]]) -> None:
    if unknown := set(applied) - set(MigrationLoader(None).disk_migrations):
        raise InputError(
            f"The data was written by a newer FraudLab (migration {'.'.join(min(unknown))}); "
            "upgrade FraudLab to that version or later, then try again."
        )


def refuse_other_card_key() -> None:
    """Under another key, every known card would silently become a new one."""
    digest = hashlib.sha256(b"installation:" + settings.CARD_KEY).hexdigest()
    installation, _ = Installation.objects.get_or_create(id=1, defaults={"card_key_digest": digest})
    if installation.card_key_digest != digest:
        raise InputError(
            "This database's cards were hashed with another key; set FRAUDLAB_CARD_KEY to the "
            "contents of secrets/card-key in the FRAUDLAB_HOME that first used it."
        )

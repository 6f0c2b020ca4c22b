"""Migrates the database, unless it is one that this installation must not touch."""

from django.core.management import call_command
from django.db import NotSupportedError, connection
from django.db.migrations.executor import MigrationExecutor

from strategies.errors import InputError


def bring_up_to_date() -> None:
    _connect()
    with connection.cursor() as cursor:
        # Commands and machines that start together migrate one after the other.
        cursor.execute("SELECT pg_advisory_lock(hashtextextended('fraudlab migrate', 0))")
    try:
        executor = MigrationExecutor(connection)
        loader = executor.loader
        refuse_unknown_migrations(set(loader.applied_migrations) - set(loader.disk_migrations))
        if executor.migration_plan(loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, skip_checks=True)
    finally:
        connection.close()  # and with it the lock


def refuse_unknown_migrations(unknown: set[tuple[str, str]]) -> None:
    if unknown:
        raise InputError(
            f"The data was written by a newer FraudLab (migration {'.'.join(min(unknown))}); "
            "upgrade FraudLab to that version or later, then try again."
        )


def _connect() -> None:
    try:
        connection.ensure_connection()
    except NotSupportedError as error:
        raise InputError(f"{error} Upgrade the server that DATABASE_URL names.") from error

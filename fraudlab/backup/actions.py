"""Backing up and restoring. Both expect `runtime.database(migrate=False)` around them."""

import os
from importlib.metadata import version
from pathlib import Path

from django.conf import settings
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from fraudlab.backup import archive, dump
from fraudlab.home import CARD_KEY, SECRET_KEY, Home, variable_of
from fraudlab.runtime import failures, locks, schema, services
from labeling.models import User, Workspace
from strategies.errors import InputError


def back_up(path: Path) -> None:
    migrations = sorted(MigrationRecorder(connection).applied_migrations())
    if not migrations:
        raise InputError("There is no data to back up; check FRAUDLAB_HOME and DATABASE_URL.")
    schema.refuse_other_card_key()
    manifest = archive.Manifest(
        version=version("fraudlab"),
        created_at=timezone.now(),
        migrations=migrations,
        secret_key=settings.SECRET_KEY,
        card_key=settings.CARD_KEY.decode(),
    )
    try:
        archive.write(path, manifest, dump.dump())
    except OSError as error:
        raise failures.diagnose(str(error)) or InputError(
            f"Cannot write {path} ({error.strerror}); name a file in a writable folder."
        ) from error


def restore(home: Home, path: Path, manifest: archive.Manifest, *, force: bool) -> None:
    schema.refuse_newer(manifest.migrations)
    if os.environ.get(variable_of(CARD_KEY)) not in (None, "", manifest.card_key):
        raise InputError(f"The backup has another card key than {variable_of(CARD_KEY)}; unset it.")
    # While this is held, no other command and no `serve` can start.
    with services.turn(home):
        if locks.is_held(services.serve_lock(home)):
            raise InputError(f"FraudLab is running on {home.path}; stop it, then restore.")
        if not force and _holds_data():
            raise InputError(
                "The database already holds data; restore into a new FRAUDLAB_HOME, "
                "or add --force to replace everything in it."
            )
        connection.close()
        dump.replace_with(archive.read_sql(path))
        home.keep_secret(CARD_KEY, manifest.card_key, replace=True)
        home.keep_secret(SECRET_KEY, manifest.secret_key, replace=True)


def _holds_data() -> bool:
    """A database that was only ever migrated holds none. One with anybody else's tables does."""
    tables = set(connection.introspection.table_names())
    ours = {*connection.introspection.django_table_names(), "django_migrations"}
    return bool(tables - ours) or any(
        model._meta.db_table in tables and model._default_manager.exists()
        for model in (User, Workspace)
    )

"""`releases/` holds a backup of a small simulated desk from each release. All must still work."""

from pathlib import Path

import pytest
from django.db import connection

from fraudlab.backup import actions, archive
from fraudlab.runtime import schema, services
from labeling.models import StoredModel
from labeling.services import cards, replays, stored_models, workspaces
from tests.stack import Stack

RELEASES = Path(__file__).with_name("releases")
# Django renumbers and adds to these as it migrates.
BOOKKEEPING = ("django_", "auth_permission")


def contents(backup):
    """Each table with its columns and rows, read from the backup's SQL without a database."""
    lines = iter(b"".join(archive.read_sql(backup)).decode().split("\n"))
    for line in lines:
        if line.startswith("COPY public."):
            table, columns = (
                line.removeprefix("COPY public.").removesuffix(" FROM stdin;").split(" ", 1)
            )
            yield table, columns, sorted(iter(lines.__next__, "\\."))


def stored(table, columns, scratch):
    with connection.cursor() as cursor, scratch.open("w") as file:
        cursor.copy_expert(f"COPY {table} {columns} TO STDOUT", file)
    return sorted(scratch.read_text().split("\n")[:-1])


@pytest.mark.parametrize("release", ["0.1.0"])
def test_a_released_database_migrates_with_its_contents_and_carries_on(
    release, tmp_path, django_db_blocker
):
    backup, new = RELEASES / f"{release}.backup", Stack(tmp_path)
    with django_db_blocker.unblock(), services.postgres_running(new.home):
        with new.attached():
            actions.restore(new.home, backup, archive.verify(backup), force=False)
        with new.attached():
            schema.bring_up_to_date()

            tables = [table for table in contents(backup) if not table[0].startswith(BOOKKEEPING)]
            assert sum(bool(rows) for _, _, rows in tables) >= 15
            for table, columns, rows in tables:
                assert stored(table, columns, tmp_path / "rows") == rows, table

            workspace = workspaces.get("release")
            assert workspace.cards.filter(pk=cards.card_id(workspace, "c1")).exists()
            for model in StoredModel.objects.exclude(data=None):
                assert stored_models.load(model).summary == model.summary
            day = replays.advance(workspace=workspace)
            assert workspace.alerts.filter(day=day, round__error="").exclude(risk=None).exists()

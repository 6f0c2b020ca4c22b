"""What Django's models cannot say: append-only tables, and how rows are stored and vacuumed."""

from django.db import migrations

REFUSE_CHANGE = """
    CREATE FUNCTION labeling_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        RAISE EXCEPTION '% is append-only: add a new row instead', TG_TABLE_NAME
            USING ERRCODE = 'restrict_violation';
    END $$
"""
# An index answers alone only for rows that a vacuum has passed. By default that waits until the
# table has grown by a fifth, which leaves out the very days that are read most.
VACUUM_OFTEN = """
    ALTER TABLE labeling_transaction SET (
        autovacuum_vacuum_insert_scale_factor = 0, autovacuum_vacuum_insert_threshold = 20000
    )
"""


def append_only(table: str) -> migrations.RunSQL:
    return migrations.RunSQL(
        f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON {table} "
        "FOR EACH ROW EXECUTE FUNCTION labeling_refuse_change()",
        f"DROP TRIGGER append_only ON {table}",
    )


def uncompressed(table: str) -> migrations.RunSQL:
    """Arrays of floats barely compress, and trying takes longer than writing them."""
    return migrations.RunSQL(
        f"ALTER TABLE {table} ALTER COLUMN data SET STORAGE EXTERNAL", migrations.RunSQL.noop
    )


class Migration(migrations.Migration):
    dependencies = [("labeling", "0001_initial")]

    operations = [
        migrations.RunSQL([REFUSE_CHANGE], "DROP FUNCTION labeling_refuse_change"),
        append_only("labeling_verdict"),
        append_only("labeling_auditentry"),
        migrations.RunSQL(VACUUM_OFTEN, migrations.RunSQL.noop),
        uncompressed("labeling_dayblock"),
        uncompressed("labeling_storedmodel"),
        uncompressed("labeling_strategystate"),
    ]

import pytest
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from fraudlab.runtime import schema
from strategies.errors import InputError


def test_a_database_of_a_newer_release_is_refused(transactional_db):
    recorder = MigrationRecorder(connection)
    recorder.record_applied("labeling", "9999_from_the_future")
    try:
        with pytest.raises(InputError, match=r"newer FraudLab.*9999_from_the_future.*upgrade"):
            schema.bring_up_to_date()
    finally:
        recorder.record_unapplied("labeling", "9999_from_the_future")


def test_a_database_keeps_to_the_card_key_that_first_used_it(db, settings):
    schema.refuse_other_card_key()
    schema.refuse_other_card_key()
    settings.CARD_KEY = b"another machine's own key"
    with pytest.raises(InputError, match="FRAUDLAB_CARD_KEY"):
        schema.refuse_other_card_key()

import random
from datetime import UTC, datetime

import pytest

from fraudlab.backup import archive
from strategies.errors import InputError

MANIFEST = archive.Manifest(
    version="0.1.0",
    created_at=datetime(2025, 1, 1, tzinfo=UTC),
    migrations=[("labeling", "0001_initial")],
    secret_key="s" * 64,
    card_key="c" * 64,
)
SQL = random.Random(0).randbytes(100).hex().encode()


@pytest.fixture
def file(tmp_path):
    archive.write(tmp_path / "backup", MANIFEST, [SQL[:50], SQL[50:]])
    return tmp_path / "backup"


def test_a_backup_is_private_and_reads_back(file):
    assert file.stat().st_mode & 0o777 == 0o600
    assert (archive.verify(file), b"".join(archive.read_sql(file))) == (MANIFEST, SQL)


def test_no_damaged_byte_goes_unnoticed_unless_it_is_harmless(file):
    whole = file.read_bytes()
    for place in range(len(whole)):
        file.write_bytes(whole[:place] + bytes([whole[place] ^ 0x5A]) + whole[place + 1 :])
        try:
            manifest = archive.verify(file)
        except InputError:
            continue
        assert (manifest, b"".join(archive.read_sql(file))) == (MANIFEST, SQL)


@pytest.mark.parametrize("length", [0, 10, 300, -1])
def test_a_backup_that_was_cut_short_is_refused(file, length):
    file.write_bytes(file.read_bytes()[:length])
    with pytest.raises(InputError, match="is damaged"):
        archive.verify(file)


def test_a_backup_that_fails_halfway_leaves_the_last_one_alone(file):
    def failing():
        yield b"half"
        raise OSError

    with pytest.raises(OSError):  # noqa: PT011
        archive.write(file, MANIFEST, failing())
    assert b"".join(archive.read_sql(file)) == SQL
    assert list(file.parent.iterdir()) == [file]

"""A home on a small file system of its own, which really runs out of room."""

import os
import shutil
import subprocess

import pytest

from fraudlab.runtime import schema, services
from tests.factories import answer, claim, load, make_user, open_replay, payments
from tests.stack import Stack


@pytest.fixture
def disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", folder]
    if os.geteuid() != 0 or subprocess.run(mount, capture_output=True).returncode != 0:
        pytest.skip("mounting a small file system needs root")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_a_full_disk_is_named_and_corrupts_nothing(disk, tmp_path, django_db_blocker, attempt):
    stack = Stack(disk)
    file = tmp_path / "payments.parquet"
    payments(days=20, cards=1_000).to_parquet(file)
    with django_db_blocker.unblock(), services.postgres_running(stack.home) as postgres:
        with stack.attached():
            schema.bring_up_to_date()
            workspace = open_replay()
            user = make_user(workspace)
            verdict = answer(claim(workspace, user), user)
        with (disk / "ballast").open("wb") as ballast:
            room = 400_000 * (attempt % 8)
            os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(disk).free - room)

        refused = stack.cli("import", file, "--workspace", workspace, check=False)
        assert (refused.returncode, refused.stderr.count("\n")) == (2, 1), refused.stderr
        assert "The disk is full" in refused.stderr

        (disk / "ballast").unlink()
        postgres.start()
        with stack.attached():
            assert workspace.alerts.get(verdict__isnull=False).verdict == verdict
            assert workspace.transactions.count() == 10
            assert load(workspace, payments(days=2)).added == 10

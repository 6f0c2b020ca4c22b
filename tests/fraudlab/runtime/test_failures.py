import errno
import os

import pytest

from fraudlab.runtime import failures
from strategies.errors import InputError
from tests.stack import Stack

NO_LIBGOMP = "libgomp.so.1: cannot open shared object file: No such file or directory"


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        (OSError(NO_LIBGOMP), "apt install libgomp1"),
        (ImportError(NO_LIBGOMP.replace("gomp.so.1", "stdc++.so.6")), "apt install libstdc++6"),
        (OSError("dlopen(x): Library not loaded: @rpath/libomp.dylib"), "brew install libomp"),
        (OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), "Free some space"),
    ],
)
def test_a_fault_of_the_machine_names_its_remedy(error, remedy):
    with pytest.raises(InputError) as refusal, failures.explained():
        raise error
    assert remedy in str(refusal.value)


def test_a_bug_is_not_passed_off_as_the_users_fault():
    with pytest.raises(ImportError), failures.explained():
        raise ImportError("No module named 'typo'")


def test_a_database_that_is_down_is_one_sentence_without_its_password(tmp_path):
    nowhere = f"postgresql://desk:hunter2@/desk?host={tmp_path}"
    result = Stack(tmp_path, DATABASE_URL=nowhere).cli("backup", tmp_path / "file", check=False)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "DATABASE_URL" in result.stderr
    assert "hunter2" not in result.stderr

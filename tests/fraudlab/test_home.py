from concurrent.futures import ThreadPoolExecutor

import pytest

from fraudlab.home import CARD_KEY, SECRET_KEY, Home
from strategies.errors import InputError


def test_secrets_are_generated_once_for_each_home_and_are_private(tmp_path):
    home = Home(tmp_path / "new" / "home")
    with ThreadPoolExecutor(8) as threads:
        (key,) = set(threads.map(home.secret, [CARD_KEY] * 8))
    assert len(key) == 64
    assert key not in (home.secret(SECRET_KEY), Home(tmp_path / "other").secret(CARD_KEY))
    assert {path.stat().st_mode & 0o077 for path in (home.path, *home.path.rglob("*"))} == {0}


def test_a_secret_in_the_environment_needs_no_file(tmp_path, monkeypatch):
    monkeypatch.setenv("FRAUDLAB_CARD_KEY", "k" * 40)
    assert Home(tmp_path / "home").secret(CARD_KEY) == "k" * 40
    assert not (tmp_path / "home").exists()


def test_a_weak_or_emptied_secret_is_refused(tmp_path, monkeypatch):
    home = Home(tmp_path)
    home.keep_secret(SECRET_KEY, "", replace=True)
    with pytest.raises(InputError, match="secret-key is too short"):
        home.secret(SECRET_KEY)
    monkeypatch.setenv("FRAUDLAB_CARD_KEY", "changeme")
    with pytest.raises(InputError, match="FRAUDLAB_CARD_KEY is too short"):
        home.secret(CARD_KEY)


def test_a_home_that_is_a_file_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="set FRAUDLAB_HOME"):
        Home(tmp_path / "file").secret(CARD_KEY)

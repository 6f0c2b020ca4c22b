import pytest

from tests.factories import make_user


@pytest.fixture
def admin(db, client):
    """An admin, as whom `client` is logged in."""
    user = make_user(role="admin")
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    return user

"""The product's settings, in a home that belongs to this test process alone."""

import atexit
import os
import shutil
import tempfile

for name in list(os.environ):
    if name in ("DATABASE_URL", "REDIS_URL") or name.startswith("FRAUDLAB_"):
        del os.environ[name]
os.environ["FRAUDLAB_HOME"] = tempfile.mkdtemp(prefix="fraudlab-tests-")
atexit.register(shutil.rmtree, os.environ["FRAUDLAB_HOME"], ignore_errors=True)
# Commands that tests start must read the product's settings, not these.
os.environ["DJANGO_SETTINGS_MODULE"] = "fraudlab.settings"

from fraudlab.settings import *  # noqa: E402, F403
from fraudlab.settings import DATABASES  # noqa: E402

DATABASES["default"]["OPTIONS"]["options"] = "-c synchronous_commit=off"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Otherwise every test client lists all static files before its first request.
WHITENOISE_AUTOREFRESH = True

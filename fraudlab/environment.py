"""Reads the environment's settings, and refuses a bad one by name."""

import os
from contextlib import suppress
from typing import Any
from urllib.parse import SplitResult, urlsplit

from fraudlab.home import DATABASE_PASSWORD, Home
from strategies.errors import InputError

EMBEDDED_NAME = "fraudlab"  # of the embedded Postgres's role and of its database


def positive(name: str, default: float) -> float:
    text = os.environ.get(name) or str(default)
    try:
        if 0 < (number := float(text)) < float("inf"):
            return number
    except ValueError:
        pass
    raise InputError(f"{name} is {text!r}; set it to a number above 0, such as {default}.")


def count(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{name} is {text!r}; set it to a whole number of 1 or more.")
    return int(text)


def choice(name: str, *choices: str) -> str:
    """One of `choices`, of which the first is the default."""
    text = (os.environ.get(name) or choices[0]).lower()
    if text not in choices:
        raise InputError(f"{name} is {text!r}; set it to one of {', '.join(choices)}.")
    return text


def words(name: str) -> list[str]:
    return os.environ.get(name, "").replace(",", " ").split()


def url(name: str, *schemes: str) -> SplitResult | None:
    if not (text := os.environ.get(name)):
        return None
    try:
        parts = urlsplit(text)
        if parts.scheme in schemes and parts.port != 0:
            return parts
    except ValueError:
        pass
    # The value stays out of the message, since it may hold a password.
    raise InputError(f"{name} is not a {schemes[0]}:// address; correct it or unset it.")


def database(home: Home) -> dict[str, Any]:
    """Django's entry for DATABASE_URL, or for the home's own Postgres."""
    parameters = _database_url() or {
        "dbname": EMBEDDED_NAME,
        "user": EMBEDDED_NAME,
        "password": home.secret(DATABASE_PASSWORD),
        "host": str(home.postgres_sockets),
        "port": "5432",
    }
    return {
        "ENGINE": "django.db.backends.postgresql",
        "NAME": parameters.pop("dbname"),
        **{key.upper(): parameters.pop(key, "") for key in ("user", "password", "host", "port")},
        "OPTIONS": {"connect_timeout": 10, **parameters},
    }


def _database_url() -> dict[str, str] | None:
    """Read by libpq itself, so that whatever psql takes works here."""
    import psycopg2.extensions  # `fraudlab --help` imports this module

    if not (text := os.environ.get("DATABASE_URL")):
        return None
    with suppress(psycopg2.ProgrammingError):
        if "dbname" in (parameters := psycopg2.extensions.parse_dsn(text)):
            return parameters
    raise InputError(
        "DATABASE_URL is not like postgresql://USER:PASSWORD@HOST/DATABASE; correct it or unset it."
    )


def redis_url(home: Home) -> str:
    """REDIS_URL, or the home's own broker, as the `redis` package spells it."""
    if url("REDIS_URL", "redis", "rediss", "unix", "redis+socket"):
        given = os.environ["REDIS_URL"]
        return given.replace("redis+socket://", "unix://").replace("virtual_host=", "db=")
    return f"unix://{home.broker_socket}"


def as_broker_url(redis_url: str) -> str:
    """The same address as Celery spells it."""
    if redis_url.startswith("unix://"):
        return redis_url.replace("unix://", "redis+socket://").replace("db=", "virtual_host=")
    if redis_url.startswith("rediss://") and "ssl_cert_reqs" not in redis_url:
        # Left to itself, Celery would accept any certificate.
        return f"{redis_url}{'&' if '?' in redis_url else '?'}ssl_cert_reqs=required"
    return redis_url

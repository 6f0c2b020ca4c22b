"""Any number of commands share a home's services, and the last to leave stops them."""

import os
import shutil
import stat
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from fraudlab.home import Home
from fraudlab.runtime import locks, processes
from fraudlab.runtime.postgres import Postgres
from strategies.errors import InputError

# Set for each child of `serve`, and so inherited by the children's own.
CHILD_MARK = "FRAUDLAB_CHILD_OF"


def turn(home: Home) -> BinaryIO:
    """The lock under which services are started and stopped."""
    return locks.acquire(home.folder("locks") / "turn")


def serve_lock(home: Home) -> Path:
    return home.folder("locks") / "serve"


def _users_lock(home: Home) -> Path:
    return home.folder("locks") / "users"


@contextmanager
def postgres_running(home: Home) -> Iterator[Postgres | None]:
    """Yields the embedded server, or None if DATABASE_URL names another."""
    if os.environ.get("DATABASE_URL"):
        yield None
        return
    with in_use(home) as postgres:
        with turn(home):
            postgres.start()
        yield postgres


@contextmanager
def in_use(home: Home) -> Iterator[Postgres]:
    postgres = Postgres(home)
    with _swept_if_killed(home):
        try:
            with locks.acquire(_users_lock(home), shared=True):
                with turn(home):
                    _make_socket_folder(home)
                yield postgres
        finally:
            sweep(postgres)


def sweep(postgres: Postgres) -> None:
    """Stop whatever nobody uses any longer."""
    home = postgres.home
    with turn(home):
        if not locks.is_held(serve_lock(home)):
            kill_children_of_serve(home)
        if not locks.is_held(_users_lock(home)):
            postgres.stop()
            shutil.rmtree(home.sockets, ignore_errors=True)


def kill_children_of_serve(home: Home) -> None:
    mark = str(home.path)
    # A dying parent may fork once more.
    while children := processes.find(lambda p: p.environ().get(CHILD_MARK) == mark):
        processes.kill(children)


@contextmanager
def _swept_if_killed(home: Home) -> Iterator[None]:
    """Keep a shell waiting on a pipe, which closes even if this process gets SIGKILL."""
    command = [sys.executable, "-P", "-m", "fraudlab.runtime.services", str(home.path)]
    with subprocess.Popen(
        ["/bin/sh", "-c", 'read -r _ || exec "$@"', "fraudlab-sweeper", *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as sweeper:
        try:
            yield
        finally:
            sweeper.kill()


def _make_socket_folder(home: Home) -> None:
    folder = home.sockets
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.geteuid() or not stat.S_ISDIR(found.st_mode):
        raise InputError(f"{folder} belongs to another user; remove it and try again.")
    folder.chmod(0o711 if os.geteuid() == 0 else 0o700)


if __name__ == "__main__":
    abandoned = Home(Path(sys.argv[1]))
    if abandoned.path.exists():
        sweep(Postgres(abandoned))
    else:
        kill_children_of_serve(abandoned)  # Postgres notices by itself that its folder is gone

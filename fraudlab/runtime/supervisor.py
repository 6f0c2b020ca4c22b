"""Keeps child processes running, and ends them in order."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

from fraudlab.home import Home
from fraudlab.runtime import processes, services
from fraudlab.runtime.postgres import Postgres
from strategies.errors import InputError

logger = logging.getLogger(__name__)

# Work that takes longer is cut off. It is one transaction, so it is simply done again.
_GRACE_SECONDS = 4
_LONGEST_PAUSE_SECONDS = 15


class Backoff:
    """Spaces out the restarts of something that keeps dying."""

    def __init__(self) -> None:
        self._pause = 0.0
        self._last = -float("inf")

    def allows_another_try(self) -> bool:
        since = time.monotonic() - self._last
        if since < self._pause:
            return False
        was_healthy = since > self._pause + _LONGEST_PAUSE_SECONDS
        self._pause = 0.5 if was_healthy else min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        self._last = time.monotonic()
        return True


class Child:
    def __init__(self, name: str, command: list[str], home: Home, files: Sequence[int]) -> None:
        self.name = name
        self._command, self._home, self._files = command, home, files
        self._backoff = Backoff()
        self._process = self._spawn()

    def _spawn(self) -> subprocess.Popen[bytes]:
        home = str(self._home.path)
        return subprocess.Popen(
            self._command,
            # Celery and gunicorn import from the working directory, so it must not be the user's.
            cwd=home,
            env={**os.environ, "FRAUDLAB_HOME": home, services.CHILD_MARK: home},
            stdin=subprocess.DEVNULL,
            pass_fds=self._files,
            # A group of its own spares it Ctrl-C, and lets its own children be ended with it.
            process_group=0,
        )

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def revive(self) -> None:
        if self.has_ended() and self._backoff.allows_another_try():
            self.kill()
            status = self._process.returncode
            self._process = self._spawn()
            logger.warning("Restarted a part.", extra={"part": self.name, "status": status})

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def kill(self) -> None:
        # macOS answers "not permitted" for a group that holds only ended processes.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()


class Supervisor:
    def __init__(self, home: Home, postgres: Postgres | None) -> None:
        self._home, self._postgres = home, postgres
        self._postgres_backoff = Backoff()
        self._children: list[Child] = []

    def start(self, name: str, command: list[str], files: Sequence[int] = ()) -> None:
        self._children.append(Child(name, command, self._home, files))

    def revive(self) -> None:
        try:
            self._revive_postgres()
            for child in self._children:
                child.revive()
        except (InputError, OSError) as error:
            logger.error("A restart failed and will be tried again. %s", error)
            time.sleep(1)

    def _revive_postgres(self) -> None:
        postgres = self._postgres
        if postgres and not postgres.postmaster() and self._postgres_backoff.allows_another_try():
            with services.turn(self._home):
                postgres.start()
            logger.warning("Restarted a part.", extra={"part": "postgres"})

    def stop(self) -> None:
        """The broker goes last, because a worker that loses it waits for its return."""
        clients = [child for child in self._children if child.name != "broker"]
        for child in clients:
            child.ask_to_stop()
        processes.wait_until(lambda: all(child.has_ended() for child in clients), _GRACE_SECONDS)
        for child in reversed(self._children):
            child.kill()

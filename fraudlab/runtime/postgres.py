"""The home's own PostgreSQL, on a private Unix socket with a password."""

import os
import pwd
import shutil
import signal
import subprocess
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil
import psycopg2

from fraudlab.environment import EMBEDDED_NAME
from fraudlab.home import DATABASE_PASSWORD, Home
from fraudlab.runtime import binaries, failures, locks, processes
from strategies.errors import InputError

_RECOVERY_SECONDS = 600
_WORKING_DIRECTORY = Path("/proc/self/cwd")
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

# Rewritten at every start. ALTER SYSTEM outranks it, and is kept.
_CONFIGURATION = """\
listen_addresses = ''
unix_socket_directories = '{sockets}'
unix_socket_permissions = 0700
max_connections = 200
shared_buffers = {buffers}MB
work_mem = 32MB
maintenance_work_mem = 256MB
max_wal_size = 4GB
wal_buffers = 64MB
random_page_cost = 1.1
jit = off
timezone = UTC
# Parallel plans need more of /dev/shm than a container has, and take the desk's cores.
max_parallel_workers_per_gather = 0
max_parallel_maintenance_workers = 0
# The query of a killed client must let go of its locks.
client_connection_check_interval = 1s
# Statements and error details quote the data.
log_min_error_statement = panic
log_error_verbosity = terse
log_checkpoints = off
"""


def buffer_megabytes() -> int:
    """An eighth of the memory. Imports slow down once the indexes' busy pages no longer fit."""
    memory = psutil.virtual_memory().total
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(limit).read_text()))
    return min(max(memory // 8 >> 20, 256), 4096)


class Postgres:
    """Callers take turns: `services` holds a lock around `start` and `stop`."""

    def __init__(self, home: Home) -> None:
        self.home = home
        self.data = home.path / "postgres"
        self._log = home.folder("logs") / "postgres.log"
        # Every process of the server inherits this lock, so it is free only when all have ended.
        self._alive = home.folder("locks") / "postgres"
        # Postgres refuses to run as root.
        self._account = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        self._child: subprocess.Popen[bytes] | None = None

    def postmaster(self) -> psutil.Process | None:
        if self._child:
            self._child.poll()
        if not locks.is_held(self._alive):
            return None
        try:
            process = psutil.Process(int((self.data / "postmaster.pid").read_text().split()[0]))
        except (OSError, ValueError, IndexError, psutil.Error):
            return None
        return process if processes.is_alive(process) else None

    def start(self) -> None:
        """Return when the server takes connections, whether or not it was running."""
        if not self.postmaster():
            self._clear_remains()
            self._launch()
        if not processes.wait_until(self._is_ready, _RECOVERY_SECONDS):
            raise InputError(f"Postgres does not answer; see {self._log} for the cause.")

    def stop(self) -> None:
        if postmaster := self.postmaster():
            with suppress(psutil.NoSuchProcess):
                postmaster.send_signal(signal.SIGINT)
            processes.wait_until(lambda: not processes.is_alive(postmaster), 60)
        self._clear_remains()
        if self._child:
            self._child.wait()

    def _clear_remains(self) -> None:
        if locks.is_held(self._alive):
            folders = (self.data, self.data.with_suffix(".new"))
            programs = ("postgres", "initdb")
            processes.kill(
                processes.find(lambda p: p.name() in programs and Path(p.cwd()) in folders)
            )
            if not processes.wait_until(lambda: not locks.is_held(self._alive), 60):
                raise InputError(f"An old Postgres still uses {self.data}; end it and try again.")
        (self.data / "postmaster.pid").unlink(missing_ok=True)
        shutil.rmtree(self.home.postgres_sockets, ignore_errors=True)

    def _launch(self) -> None:
        if self._account:
            programs = binaries.postgres_programs_for_anyone(self.home.sockets / "programs")
        else:
            programs = binaries.postgres_programs()
        self._make_folder(self.home.postgres_sockets)
        if not self.data.exists():
            self._initialise(programs)
        self._refuse_other_major()
        self._take_over_data()
        values = {"sockets": self.home.postgres_sockets, "buffers": buffer_megabytes()}
        self._write(self.data / "postgresql.conf", _CONFIGURATION.format(**values))
        self._child = self._spawn(programs / "postgres", self.data)

    def _initialise(self, programs: Path) -> None:
        # Built aside and renamed, so that a kill leaves no half-made cluster.
        draft = self.data.with_suffix(".new")
        shutil.rmtree(draft, ignore_errors=True)
        self._make_folder(draft)
        password = self.home.postgres_sockets / "password"
        self._write(password, self.home.secret(DATABASE_PASSWORD))
        options = [f"--username={EMBEDDED_NAME}", f"--pwfile={password}", "--auth=scram-sha-256"]
        options += ["--encoding=UTF8", "--locale=C", "--no-instructions", "--set=timezone=UTC"]
        options += ["--locale-provider=builtin", "--builtin-locale=C.UTF-8"]
        status = self._spawn(programs / "initdb", draft, *options).wait()
        password.unlink()
        if status != 0:
            raise self._failure()
        draft.rename(self.data)

    def _refuse_other_major(self) -> None:
        major = (self.data / "PG_VERSION").read_text().strip()
        if major != str(binaries.POSTGRES_MAJOR):
            raise InputError(
                f"{self.data} was made by PostgreSQL {major}, and this FraudLab runs PostgreSQL "
                f"{binaries.POSTGRES_MAJOR}; to upgrade, run `fraudlab backup FILE` with the "
                "FraudLab that made it, then `fraudlab restore FILE` in a new FRAUDLAB_HOME."
            )

    def _spawn(self, program: Path, data: Path, *options: str) -> subprocess.Popen[bytes]:
        identity: dict[str, Any] = {}
        path = data
        if self._account:
            identity = {"user": self._account.pw_uid, "group": self._account.pw_gid}
            identity["extra_groups"] = []
            if _WORKING_DIRECTORY.exists():
                # Root enters the folder first, so `nobody` needs no right to its parents.
                path = _WORKING_DIRECTORY
            else:
                self.home.path.chmod(0o711)
        with locks.acquire(self._alive) as alive, self._log.open("ab") as log:
            return subprocess.Popen(
                [program, "-D", path, *options],
                cwd=data,
                env={"LC_ALL": "C", "PATH": os.defpath, "TZ": "UTC"},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[alive.fileno()],
                # Ctrl-C in one command must not stop the server under another.
                start_new_session=True,
                **identity,
            )

    def _is_ready(self) -> bool:
        try:
            connection = psycopg2.connect(
                host=str(self.home.postgres_sockets),
                port=5432,
                user=EMBEDDED_NAME,
                password=self.home.secret(DATABASE_PASSWORD),
                dbname="postgres",
            )
        except psycopg2.OperationalError as error:
            if "password authentication failed" in str(error):
                raise InputError(
                    f"Postgres refuses the password in {self.home.path / 'secrets'}; put the "
                    "original file back, or restore a backup into a new FRAUDLAB_HOME."
                ) from error
            if not locks.is_held(self._alive):
                raise self._failure() from error
            return False
        connection.autocommit = True
        with closing(connection), connection.cursor() as cursor:
            cursor.execute("SELECT FROM pg_database WHERE datname = %s", [EMBEDDED_NAME])
            if not cursor.rowcount:
                cursor.execute(f"CREATE DATABASE {EMBEDDED_NAME}")
        return True

    def _failure(self) -> InputError:
        lines = self._log.read_text(errors="replace").strip().splitlines()[-5:]
        causes = [line for line in lines if any(w in line for w in ("FATAL", "PANIC", "error"))]
        cause = (causes or lines or ["no message"])[-1]
        return failures.diagnose_database(cause) or InputError(
            f"Postgres did not start ({cause}); see {self._log} for more."
        )

    def _take_over_data(self) -> None:
        """A home that root has copied or unpacked no longer has the server's owner and mode."""
        self.data.chmod(0o700)
        if self._account and self.data.stat().st_uid != self._account.pw_uid:
            for path in (*self.data.rglob("*"), self.data):
                self._hand_over(path)

    def _make_folder(self, folder: Path) -> None:
        folder.mkdir(mode=0o700)
        self._hand_over(folder)

    def _write(self, file: Path, text: str) -> None:
        file.unlink(missing_ok=True)
        with file.open("x") as stream:
            stream.write(text)
        self._hand_over(file)

    def _hand_over(self, path: Path) -> None:
        if self._account:
            os.chown(path, self._account.pw_uid, self._account.pw_gid, follow_symlinks=False)

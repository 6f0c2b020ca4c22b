"""A throwaway installation, and ways to time what runs in it."""

import importlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import Finding, Options

RULES = Path(__file__).with_name("rules.toml")
FRAUDLAB = str(Path(sys.executable).with_name("fraudlab"))
PER_DAY = 200_000
#: Carcillo et al. and Dal Pozzolo et al. report about this share of frauds.
FRAUD_RATE = 0.002
# A process inherits its parent's peak memory, so a small one stands between.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float


def isolated(module: str, options: Options) -> list[Finding]:
    """Run `measure(options, folder)` of a module of this package against an empty database."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_in_new_home, module, options).result()


def command(*arguments: object, **variables: str) -> Cost:
    """Run `fraudlab` as a user would, start-up included."""
    started = time.perf_counter()
    watched = [sys.executable, "-Sc", _PEAK, FRAUDLAB, *map(str, arguments)]
    peak = subprocess.check_output(watched, env=os.environ | variables)
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(time.perf_counter() - started, int(peak) * unit / 1e9)


@contextmanager
def serving(*arguments: str, **variables: str) -> Iterator[str]:
    """Run `fraudlab serve` on a free loopback port, and yield the last word that it prints."""
    serve = [FRAUDLAB, "serve", "--port", "0", *arguments]
    environment = {**os.environ, **variables}
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            announcement = next(line for line in server.stdout or () if "FraudLab" in line)
            yield next((word for word in announcement.split() if "://" in word), "")
        finally:
            server.terminate()


@contextmanager
def new_home() -> Iterator[Path]:
    """Set Django up on an empty database, once in a process, and yield a scratch folder."""
    from fraudlab.runtime import database

    with tempfile.TemporaryDirectory(prefix="fraudlab-") as folder:
        os.environ["FRAUDLAB_HOME"] = f"{folder}/home"
        forget_servers()
        with database():
            yield Path(folder)


def forget_servers() -> None:
    """These name somebody's real servers, and the benchmarks empty tables."""
    for name in ("DATABASE_URL", "REDIS_URL"):
        os.environ.pop(name, None)


def _in_new_home(module: str, options: Options) -> list[Finding]:
    with new_home() as folder:
        return importlib.import_module(f"{__package__}.{module}").measure(options, folder)

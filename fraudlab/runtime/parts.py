"""The processes that `serve` runs, and the command line of each."""

import os
import sys
from enum import StrEnum

from fraudlab import environment

#: By queue. A request goes before a round, and a round before an experiment.
NICENESS = {"desk": 5, "lab": 15}


class Part(StrEnum):
    WEB = "web"
    WORKER = "worker"
    LAB = "lab"
    BEAT = "beat"


def web_command(listener: int) -> list[str]:
    return _python("gunicorn", "--config=python:fraudlab.gunicorn", f"--bind=fd://{listener}")


def celery_commands() -> dict[Part, list[str]]:
    cores = os.cpu_count() or 1
    # Two at least, so that a long import holds up no round.
    desk = environment.count("FRAUDLAB_WORKER_PROCESSES", max(2, min(cores // 2, 8)))
    lab = environment.count("FRAUDLAB_LAB_PROCESSES", max(1, min(cores // 2, 8)))
    return {
        Part.WORKER: _worker("desk", desk),
        Part.LAB: _worker("lab", lab),
        Part.BEAT: _celery("beat"),
    }


def _worker(queue: str, processes: int) -> list[str]:
    name = f"--hostname={queue}-{os.getpid()}@%h"
    alone = ("--without-gossip", "--without-mingle")
    worker = _celery("worker", f"--queues={queue}", f"--concurrency={processes}", name, *alone)
    return ["nice", "-n", str(NICENESS[queue]), *worker]


def _celery(*arguments: str) -> list[str]:
    return _python("celery", "--app=fraudlab.celery", "--quiet", *arguments)


def _python(module: str, *arguments: str) -> list[str]:
    return [sys.executable, "-m", module, *arguments]

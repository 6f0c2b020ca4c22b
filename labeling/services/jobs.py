"""Asking a worker to do something soon."""

import logging
import os
import socket

from celery import current_app
from django.db import transaction
from kombu.exceptions import OperationalError
from redis import RedisError

logger = logging.getLogger(__name__)


def this_worker() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def request(task: str, *arguments: int | str, queue: str = "desk") -> None:
    """Queue a task, named by its import path, once the current transaction commits.

    The message is only a hint. What is due is written in Postgres, where the next tick finds it,
    so a broker that is down delays the work and loses none.
    """

    def send() -> None:
        try:
            with current_app.connection_for_write(transport_options={"max_retries": 0}) as broker:
                current_app.send_task(task, arguments, queue=queue, connection=broker, retry=False)
        except (OperationalError, RedisError, OSError):
            logger.info("The broker did not take %s, so it waits for the next tick.", task)

    transaction.on_commit(send)

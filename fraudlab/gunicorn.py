"""The web server's configuration: `gunicorn --config python:fraudlab.gunicorn`."""

import os

from gunicorn import glogging

from fraudlab import admission, environment


class _Log(glogging.Logger):  # type: ignore[misc]
    def access(self, *_: object) -> None:
        """Requests are not logged, but gunicorn would still prepare a line for each."""


logger_class = _Log
wsgi_app = "fraudlab.wsgi:application"
preload_app = True
worker_class = "gthread"
workers = environment.count("FRAUDLAB_WEB_PROCESSES", min(os.cpu_count() or 1, 4))
threads = admission.THREADS
graceful_timeout = 3
control_socket_disable = True
logconfig_dict = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "fraudlab.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"gunicorn.error": {"level": "WARNING"}},
}
loglevel = "warning"


def when_ready(server: object) -> None:
    from fraudlab import warming

    warming.before_forking()


def post_fork(server: object, worker: object) -> None:
    from fraudlab import warming
    from fraudlab.watchdog import Watchdog

    Watchdog().start()
    warming.follow_models()

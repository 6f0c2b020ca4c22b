import logging
from collections.abc import Callable

from django import db
from django.http import HttpRequest, HttpResponse, JsonResponse

from fraudlab.runtime import failures

logger = logging.getLogger(__name__)

Handler = Callable[[HttpRequest], HttpResponse]

_UNREACHABLE = "The database did not answer. Try again in a moment."


def no_store(get_response: Handler) -> Handler:
    """Pages and answers hold cardholders' data, which no cache may keep."""

    def respond(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    return respond


class Outages:
    """A full disk or a restarting database is answered with 503 and its cause."""

    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        return self.get_response(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, db.OperationalError | db.InterfaceError):
            message = str(failures.diagnose_database(str(error)) or _UNREACHABLE)
        elif isinstance(error, OSError) and (diagnosis := failures.diagnose(str(error))):
            message = str(diagnosis)
        else:
            return None
        logger.error("A request met an outage.", exc_info=error)
        retry = {"Retry-After": "2"}
        if request.path.startswith("/api/"):
            return JsonResponse({"detail": message}, status=503, headers=retry)
        return HttpResponse(message, "text/plain; charset=utf-8", status=503, headers=retry)

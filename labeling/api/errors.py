from typing import Any

from rest_framework import status
from rest_framework.response import Response
from rest_framework.views import exception_handler

from labeling.services.errors import ConflictError, FieldError
from strategies.errors import InputError


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    """Answer the services' refusals as the API's own."""
    match error:
        case ConflictError():
            return Response({"detail": str(error)}, status.HTTP_409_CONFLICT)
        case FieldError():
            return Response({error.field: [str(error)]}, status.HTTP_400_BAD_REQUEST)
        case InputError():
            return Response({"detail": str(error)}, status.HTTP_400_BAD_REQUEST)
    return exception_handler(error, context)

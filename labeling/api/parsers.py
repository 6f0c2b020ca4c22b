import json
from collections.abc import Mapping
from decimal import Decimal
from typing import IO, Any, NoReturn

from rest_framework import status
from rest_framework.exceptions import APIException, ParseError
from rest_framework.parsers import BaseParser

from labeling.api import BODY_MEGABYTES


class TooLargeError(APIException):
    status_code = status.HTTP_413_REQUEST_ENTITY_TOO_LARGE
    default_detail = f"The body is larger than {BODY_MEGABYTES} MB. Send smaller batches."


class ExactJsonParser(BaseParser):
    """JSON of a bounded size, whose amounts never pass through a float."""

    media_type = "application/json"

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        body = stream.read((BODY_MEGABYTES << 20) + 1)
        if len(body) > BODY_MEGABYTES << 20:
            raise TooLargeError
        try:
            return json.loads(body, parse_float=Decimal, parse_constant=_refuse_constant)
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise ParseError(f"The body is not valid JSON: see {place}.") from None
        except (ValueError, ArithmeticError, RecursionError):
            raise ParseError(
                "The body is not JSON in UTF-8 with numbers and nesting of a usual size."
            ) from None


def _refuse_constant(name: str) -> NoReturn:
    raise ParseError(f"JSON has no {name}. Send null, or leave the field out.")

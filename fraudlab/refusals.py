"""Refusing a request before Django has seen it."""

import json
from wsgiref.types import StartResponse


def refuse(
    start: StartResponse, status: str, detail: str, *headers: tuple[str, str]
) -> list[bytes]:
    body = json.dumps({"detail": detail}).encode()
    start(
        status, [("Content-Type", "application/json"), ("Content-Length", str(len(body))), *headers]
    )
    return [body]

"""Log records as JSON lines that hold no card number."""

import json
import logging
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}


class JsonFormatter(logging.Formatter):
    """Whatever plain values a caller passes in `extra` become fields of their own."""

    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": record.getMessage(),
        }
        for name, value in vars(record).items():
            if name not in _STANDARD and isinstance(value, str | int | float):
                fields.setdefault(name, value)
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return json.dumps({name: _scrubbed(value) for name, value in fields.items()})


class WithoutHealthProbes(logging.Filter):
    """While a part starts, 503 is the right answer to /healthz and no error."""

    def filter(self, record: logging.LogRecord) -> bool:
        return record.getMessage() != "Service Unavailable: /healthz"


def _scrubbed(value: object) -> object:
    # Imported on first use: logging is set up in every process, and many never write a record.
    from labeling.ingest.card_numbers import scrub_text

    if isinstance(value, float):
        return value
    text = scrub_text(str(value))
    return value if text == str(value) else text

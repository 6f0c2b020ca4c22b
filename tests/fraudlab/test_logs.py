import json
import logging

from fraudlab.logs import JsonFormatter

CARD = "4111111111111111"


def test_a_record_is_one_line_of_json_with_every_card_number_masked():
    try:
        raise ValueError(f"bad row: {CARD}")
    except ValueError as error:
        failure = (ValueError, error, error.__traceback__)
    record = logging.makeLogRecord(
        {
            "name": "labeling",
            "levelname": "ERROR",
            "msg": "two\nlines about %s",
            "args": ("4111 1111 1111 1111",),
            "exc_info": failure,
            "card": int(CARD),
            "alerts": 12,
        }
    )
    line = JsonFormatter().format(record)
    fields = json.loads(line)
    assert "\n" not in line
    assert CARD not in line.replace(" ", "")
    assert (fields["level"], fields["logger"], fields["alerts"]) == ("error", "labeling", 12)
    assert fields["message"].startswith("two\nlines about")
    assert "ValueError: bad row" in fields["exception"]

"""Card numbers are planted in the card column and in free text, and then sought everywhere."""

import io
import re

import pandas as pd

from fraudlab.backup import dump
from tests.factories import payments
from tests.security.journey import Journey

# Numbers with a valid check digit that no other test uses.
PLAIN, SPACED, DASHED, IN_TEXT = (
    "4929173650284719",
    "5319 4827 6051 3387",
    "3714-920568-31472",
    "4716038295514266",
)
_ANY = re.compile(
    "|".join(
        r"[ \-\0]?".join(re.sub(r"\D", "", number)) for number in (PLAIN, SPACED, DASHED, IN_TEXT)
    ).encode()
)


def readable(body):
    return pd.read_parquet(io.BytesIO(body)).to_csv().encode() if body[:4] == b"PAR1" else body


def with_bytes_decoded(sql):
    return re.sub(rb"\\\\x([0-9a-f]+)", lambda found: bytes.fromhex(found[1].decode()), sql)


def test_planted_card_numbers_are_found_nowhere(stack, tmp_path, capfd):
    journey = Journey(stack, f"paid by {IN_TEXT} today", cards=[PLAIN, SPACED, DASHED])
    file = tmp_path / f"{IN_TEXT}.csv"
    payments().assign(card=PLAIN, amount=["5"] * 9 + [f"{SPACED} x"]).to_csv(file, index=False)
    refused = stack.cli("import", file, "--workspace", journey.workspace, check=False)
    assert refused.returncode == 2

    places = {url: readable(body) for url, (_, body) in journey.answers.items()}
    places["the database"] = with_bytes_decoded(b"".join(dump.dump()))
    places["the logs"] = (stack.log + capfd.readouterr().err).encode()
    places["a command's error"] = refused.stderr.encode()
    assert [place for place, content in places.items() if _ANY.search(content)] == []
    # Postgres's own files have the waiting upload, and any row that was since changed or deleted.
    with stack.connect() as connection:
        connection.cursor().execute("CHECKPOINT")
    assert [file for file in stack.home.path.rglob("*") if holds_a_number(file)] == []

    assert {"console:export", "console:rejects", "card"} <= journey.routes
    for last_four in ("4719", "3387", "1472", "4266"):
        assert f"•••• {last_four}".encode() in places["the database"]
    assert b"4266" in places["the logs"]


def holds_a_number(file):
    try:
        content = file.read_bytes()
    except (IsADirectoryError, FileNotFoundError):
        return False
    numbers = (PLAIN, SPACED, DASHED, IN_TEXT)
    return any(s.encode() in content for n in numbers for s in {n, re.sub(r"\D", "", n)})

import pyarrow as pa
import pytest

from labeling.ingest.card_numbers import mask_card, scrub_text, scrub_texts
from tests.labeling.ingest.reading import opened, read, refusal, table

VISA = "4111111111111111"
TEXTS = {
    f"card {VISA}.": "card •••• 1111.",
    f"x{VISA}x": "x•••• 1111x",
    "4111 1111 1111 1111 123": "•••• 1111 123",
    "ref 20240 3782-822463-10005": "ref 20240 •••• 0005",
    f"{VISA} 5555555555554444": "•••• 1111 •••• 4444",
    f"1.{VISA}": "1.•••• 1111",
    "４１１１１１１１１１１１１１１１": "•••• １１１１",
    "6200000000000000000": "•••• 0000",
    # Not card numbers: a wrong check digit, a time in milliseconds, a date and a phone number.
    "4111111111111112": "4111111111111112",
    "1709280900007": "1709280900007",
    "2024-03-01 08 15 00 +44 20 7946 0958": "2024-03-01 08 15 00 +44 20 7946 0958",
}


@pytest.mark.parametrize(
    ("card", "shown"),
    [
        (VISA, "•••• 1111"),
        ("434505******9116", "•••• 9116"),
        ("630423337322", "•••• 7322"),
        ("c1", "c1"),
        ("4961", "4961"),
    ],
)
def test_a_card_shows_at_most_its_last_four_digits(card, shown):
    assert mask_card(card) == shown


def test_card_numbers_are_masked_in_free_text():
    assert [scrub_text(text) for text in TEXTS] == list(TEXTS.values())
    assert scrub_texts(pa.array([*TEXTS, None])).to_pylist() == [*TEXTS.values(), None]


def test_only_the_card_column_leaves_the_reader_in_clear():
    mistyped = "4111111111111112"
    content = table(
        card=[mistyped],
        merchant=[f"Shop {VISA}"],
        account=[VISA],
        note=[f"was {VISA}"],
        copy=[mistyped],
        pan=["4111111111111113"],
        cvv=["123"],
    )
    row = read(content)
    assert row.pop("card") == [mistyped]
    assert "41111" not in str(row)
    assert "cvv" not in row


def test_a_card_number_far_down_a_column_of_numbers_is_dropped(small_blocks):
    assert read(table(age=["30", "41"] * 50 + [VISA]))["age"][-1] is None


def test_long_merchant_ids_are_not_taken_for_cards():
    ids = ["6200000000000000000", "3527213246127876953", "-727612092139916043"]
    assert read(table(merchant=ids))["merchant"] == ids
    layout = opened(table(merchant=ids)).layout
    assert read(table(merchant=ids[:1]), layout=layout)["merchant"] == ids[:1]


@pytest.mark.parametrize(
    "row",
    [
        f"t1,never,{VISA},1",
        f"t1,{VISA},c1,1",
        f"t1,2024-03-01,c1,{VISA}",
        "t1,2024-03-01,extra,4111 1111 1111 1112,1",
        f't1,2024-03-01,"{VISA},1',
    ],
)
def test_messages_and_rejects_hold_no_card_number(row):
    content = f"id,time,card,amount\nt0,2024-03-01,c1,1\n{row}\nt2,2024-03-01,c1,1\n"
    file = opened(content, skip_bad_rows=True)
    list(file.batches())
    assert len(file.rejects) == 1
    assert "4111" not in f"{file.rejects} {refusal(content)}"


def test_a_card_number_that_stands_for_a_column_name_is_masked():
    assert "4111" not in refusal(f"time,amount,{VISA} x\n", mapping={"card": "Karte"})


def test_references_that_are_card_numbers_are_refused():
    content = table(pan=[VISA, "5555555555554444"])
    assert "card numbers" in refusal(content, mapping={"reference": "pan"})

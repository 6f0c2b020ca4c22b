import pytest

from tests.labeling.ingest.reading import opened, read, refusal, table


def test_ids_stay_text():
    ids = ["007", "7", "NA", "null", "6200000000000000005", "1E10", "12e45", "1.5", "-3"]
    assert read(table(card=ids))["card"] == ids


@pytest.mark.parametrize(
    "written",
    [
        *("4111 1111 1111 1111", "4111-1111-1111-1111", "'4111111111111111", " 4111111111111111 "),
        *('=""4111111111111111""', "4111111111111111.0", "4.111111111111111e+15"),
    ],
)
def test_a_card_is_the_same_card_however_it_is_written(written):
    assert read(table(card=[written]))["card"] == ["4111111111111111"]


@pytest.mark.parametrize("role", ["card", "reference", "merchant"])
@pytest.mark.parametrize("written", ["4.11111E+15", "4,11E+15", "4E+15", "6.2e+18", "1.23457E+11"])
def test_an_id_that_a_spreadsheet_rounded_is_refused(role, written):
    assert "spreadsheet" in refusal(table(**{role: [written]}))


def test_cards_that_a_spreadsheet_cut_to_fifteen_digits_are_refused():
    cut = ["4111111111111110", "5555555555554440", "4012888888881880"]
    assert "spreadsheet" in refusal(table(card=cut))


def test_texts_that_look_the_same_are_the_same():
    names = ["Café X", "Cafe\u0301 X", "Café\u00a0X\u00a0", "Ｃａｆé X", "Café X\0", "\u200bCafé X"]
    assert set(read(table(merchant=names))["merchant"]) == {"Café X"}


@pytest.mark.parametrize(
    ("yes", "no"),
    [
        *(("1", "0"), ("1.0", "0.0"), ("TRUE", "false"), ("Y", "n"), ("Yes.", "No"), ("t", "f")),
        *(("ja", "nein"), ("WAHR", "FALSCH"), ("oui", "non"), ("Sí", "No"), ("sim", "não")),
        *(("Да", "Нет"), ("是", "否"), ("Fraud", "Not fraud"), ("fraudulent", "non-fraudulent")),
    ],
)
def test_labels_are_read_in_the_common_languages(yes, no):
    assert read(table(label=[yes, no, "", "N/A"]))["label"] == [True, False, None, None]


@pytest.mark.parametrize("written", ["2", "-1", "0.5", "maybe"])
def test_a_label_that_is_neither_yes_nor_no_is_refused(written):
    assert "line 2: the label" in refusal(table(is_fraud=[written, "0"]))


def test_a_merchant_that_is_typed_in_two_ways_is_pointed_out():
    file = opened(table(merchant=["Books", "BOOKS"]))
    assert list(file.frame()["merchant"]) == ["Books", "BOOKS"]
    assert '"Books" and "BOOKS"' in file.notes[-1]

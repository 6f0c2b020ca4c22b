import io
from datetime import UTC, datetime

import pytest

from labeling.ingest import ReadOptions
from labeling.ingest.chargebacks import ChargebackFile
from strategies.errors import InputError

APRIL = datetime(2024, 4, 15, tzinfo=UTC)


def chargebacks(content, **options):
    return list(ChargebackFile(io.BytesIO(content.encode()), ReadOptions(**options)))


@pytest.mark.parametrize(
    "content",
    [
        "007\nt2\n",
        "Transaction ID\n007\n\nt2",
        "id,transaction_id,amount\ncb1,007,5\ncb2,t2,6\nTotal,,11\n",
        "reference;Original Reference;Transaction Date\ncb1;007;01/02/2024\ncb2;t2;01/02/2024\n",
        '{"reference": "007"}\n{"reference": "t2"}\n',
    ],
)
def test_a_list_of_references_is_a_list_of_frauds(content):
    assert chargebacks(content) == [("007", True, None), ("t2", True, None)]


def test_a_flag_and_a_date_are_read():
    content = "reference,fraud,chargeback_date\nt1,yes,15/04/2024\nt2,no,\nt3,,\n"
    assert chargebacks(content) == [("t1", True, APRIL), ("t2", False, None)]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("reference,fraud\nt1,perhaps\n", "line 2: the label"),
        ("reference,date\nt1,2024-02-30\n", "line 2: the time"),
        ("reference,fraud\nt1,1\n,1\n", "line 3: the reference is missing"),
        ("reference\n4.11111E+15\n", "spreadsheet"),
        ("reference,fraud\n", "no chargebacks"),
        ("case,why\nc1,stolen\n", "--map reference="),
    ],
)
def test_a_broken_chargeback_file_is_refused(content, said):
    with pytest.raises(InputError, match=said):
        chargebacks(content)

"""Short ways to read a file that a test has written."""

import io

import pyarrow as pa
import pytest

from labeling.ingest import ReadOptions, open_file
from strategies.errors import InputError

CLEAN = """\
id,time,card,merchant,amount,is_fraud
t1,2024-03-01 08:15:00,c1,Café Zürich,12.50,0
t2,2024-03-02 09:30:00,c2,Books,1234.56,1
t3,2024-03-15 23:59:00,c1,Fuel,40.00,0
"""


def opened(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return open_file(io.BytesIO(data), ReadOptions(**options), name="test.csv")


def read(content, **options):
    """The columns as lists."""
    return pa.Table.from_batches(opened(content, **options).batches()).to_pydict()


def refusal(content, **options):
    with pytest.raises(InputError) as raised:
        read(content, **options)
    return str(raised.value)


def table(separator=",", **columns):
    """CSV with these columns, and a time and an amount unless they are given or None."""
    count = len(next(cells for cells in columns.values() if cells))
    columns = {"time": ["2024-03-01 08:15:00"] * count, "amount": ["1"] * count, **columns}
    columns = {name: cells for name, cells in columns.items() if cells is not None}
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(separator.join(f'"{cell}"' for cell in row) + "\n" for row in rows)


def times(content, **options):
    """In UTC, without the offset."""
    return [time.replace(tzinfo=None).isoformat(" ") for time in read(content, **options)["time"]]

"""Writes simulated days to a file."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from strategies.errors import InputError


def write_days(frames: Iterable[pd.DataFrame], path: Path) -> None:
    """Write CSV, gzipped CSV or Parquet, as the name says. The file appears whole or not at all."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".gz", ".parquet"):
        raise InputError(f"The format of {path} is unclear: end it in .csv, .csv.gz or .parquet.")
    tables = (_table(frame) for frame in frames)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=path.parent, prefix=".generating-") as folder:
            draft = Path(folder, f"draft{suffix}")
            (_write_parquet if suffix == ".parquet" else _write_csv)(tables, draft)
            draft.replace(path)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot write {path} ({reason}): choose another place.") from error


def _table(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame.astype({"label": "int8"}), preserve_index=False)


def _write_parquet(tables: Iterator[pa.Table], path: Path) -> None:
    first = next(tables)
    with pyarrow.parquet.ParquetWriter(path, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _write_csv(tables: Iterator[pa.Table], path: Path) -> None:
    with pa.output_stream(path) as stream:
        for day, table in enumerate(tables):
            if day == 0:
                stream.write(",".join(table.column_names).encode() + b"\n")
            seconds = table["time"].cast(pa.timestamp("s", "UTC"))
            table = table.set_column(table.column_names.index("time"), "time", seconds)
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(table, stream, options)

"""How the store writes Parquet."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def write_parquet(table: pa.Table, path: Path) -> None:
    """Dictionaries and statistics cost more than they save on columns of measurements."""
    keys = [column.name for column in table.schema if not pa.types.is_floating(column.type)]
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(
        table,
        path,
        use_dictionary=keys,
        write_statistics=[name for name in keys if name == "date"],
        row_group_size=245_760,  # Two of DuckDB's row groups, so that it loads them in parallel.
        store_schema=False,
    )


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    """NaN becomes NULL, and every time becomes a DATE."""
    columns = {name: pa.array(values, from_pandas=True) for name, values in frame.items()}
    for name, column in columns.items():
        if pa.types.is_timestamp(column.type):
            columns[name] = column.cast(pa.date32())
    return pa.table(columns)

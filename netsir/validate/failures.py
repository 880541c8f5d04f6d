"""pandera's failures in a few lines that users can act on."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from pandera.errors import SchemaErrors

MOST_CAUSES = 5


def summarise_failures(
    errors: SchemaErrors, name: str, place: Callable[[Any, str], str] | None = None
) -> str:
    """A line for each broken rule, with its first case and the number of others.

    `place` words where a row's index and a column are; by default, as a row of the table `name`.
    A check's `error` should complete the sentence "it must be ...".
    """
    cases = errors.failure_cases
    of_table = cases["schema_context"] == "DataFrameSchema"
    cases = cases.assign(column=cases["column"].astype(object).mask(of_table, ""))
    lines = []
    for (column, check), group in cases.groupby(["column", "check"], sort=False, dropna=False):
        rows = group.dropna(subset="index").drop_duplicates("index").sort_values("index")
        if rows.empty:
            lines.append(f"{name}: {table_cause(column, check, list(group['failure_case']))}.")
            continue
        row, value = rows["index"].iloc[0], rows["failure_case"].iloc[0]
        where = place(row, column) if place else f"{name}, row {row}"
        others = f" ({len(rows) - 1:,} more like it)" if len(rows) > 1 else ""
        lines.append(f"{where}: {cell_cause(column, check, value)}{others}.")
    if len(lines) > MOST_CAUSES:
        lines[MOST_CAUSES:] = [f"... and {len(lines) - MOST_CAUSES} more kinds of failure."]
    return "\n".join(lines)


def table_cause(column: str, check: str, values: list[Any]) -> str:
    if check == "column_in_dataframe":
        return f"no column {', '.join(map(str, values))}"
    if check == "column_in_schema":
        return f"unexpected column {', '.join(map(str, values))}"
    if check.startswith("dtype"):
        return f"{column} holds {values[0]}; it must have {check}"
    return f"{column or 'the table'} must be {check}"


def cell_cause(column: str, check: str, value: Any) -> str:
    if check.endswith("uniqueness"):
        return "an earlier row has the same key"
    if not column:
        return f"the row must be {check}"
    if check == "not_nullable" or pd.isna(value):
        return f"{column} is empty; it must have a value"
    shown = f"{value:g}" if isinstance(value, float) else repr(value)[:60]
    return f"{column} is {shown}; it must be {check}"

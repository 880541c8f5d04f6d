"""The nodes, mobility, rates and delay files."""

import difflib
import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from netsir.errors import InputError
from netsir.read.cells import distinct_texts
from netsir.read.columns import find_roles, require_roles
from netsir.read.context import Context
from netsir.read.dates import timestamps
from netsir.read.issues import Issue
from netsir.read.names import BLANK_NODE, listing, names_a_total, node_key, number_text
from netsir.read.rows import Part, Rows, first_conflict, long_part, melted_part
from netsir.read.shapes import holds_counts
from netsir.read.sheets import Sheet
from netsir.validate.inputs import NODE_SETTINGS

log = logging.getLogger(__name__)


def plain_part(
    sheet: Sheet, required: Sequence[str], optional: Sequence[str], context: Context
) -> Part:
    roles = find_roles(sheet, (*required, *optional), context)
    require_roles(sheet, roles, required)
    return long_part(sheet, roles)


def pairs_part(
    sheet: Sheet, required: tuple[str, str, str], optional: Sequence[str], context: Context
) -> Part:
    """A list of pairs, or a matrix whose rows and columns are labelled with the same nodes."""
    row, column, value = required
    roles = find_roles(sheet, (*required, *optional), context)
    if roles.keys() >= set(required):
        return long_part(sheet, roles)
    keys = [node_key(title) for title in sheet.header]
    for label in (position for position in range(len(keys)) if not 1 < position < len(keys) - 2):
        labels = set(map(node_key, distinct_texts(sheet.body[label])[1])) - {""}
        others = [at for at, key in enumerate(keys) if key and at != label]
        if 2 * sum(keys[at] in labels for at in others) > len(others):
            dated = {role: roles[role] for role in optional if role in roles}
            positions = [
                at
                for at in others
                if keys[at] in labels or (holds_counts(sheet, at) and (at,) not in dated.values())
            ]
            shape = f"matrix with a row for each {row} and a column for each {column}"
            return melted_part(sheet, shape, {row: (label,)} | dated, positions, column, value)
    require_roles(sheet, roles, required)
    return long_part(sheet, roles)


def without_totals(rows: Rows, table: pd.DataFrame) -> pd.DataFrame:
    is_total = np.zeros(len(table), dtype=bool)
    for _, names in table.select_dtypes("category").items():
        is_total |= names.isin([name for name in names.cat.categories if names_a_total(name)])
    if is_total.all() or not is_total.any():
        return table
    detail = f"{rows.place(table.index[is_total][0])}: a total, left out"
    rows.context.issues.append(Issue(None, None, "total_row", detail))
    return table[~is_total]


def without_repeats(
    rows: Rows, table: pd.DataFrame, keys: list[str], summed: str | None = None
) -> pd.DataFrame:
    """One row for each key, in order. Repeats must agree, but for the column that is summed."""
    repeats = table[table.duplicated(keys, keep=False)]
    groups = repeats.groupby(keys).ngroup().to_numpy()
    for column in table.columns.difference([*keys, summed or keys[0]]):
        values = repeats[column].to_numpy()
        if conflict := first_conflict(groups, values):
            first, second = conflict
            subject = ", ".join(
                str(key).removesuffix(" 00:00:00") for key in repeats[keys].iloc[first]
            )
            can_sum = column in ("population", "flow")
            raise InputError(
                f"{rows.places(repeats.index[first], repeats.index[second])}: two values of "
                f"{column} for {subject} "
                f"({number_text(values[first])} and {number_text(values[second])}).\n"
                "Remove one"
                + (", or pass --sum-duplicates if they are parts of one total." if can_sum else ".")
            )
    if summed:
        table = table.assign(**{summed: table.groupby(keys)[summed].transform("sum", min_count=1)})
    elif len(repeats):
        detail = f"{rows.place(repeats.index[0])}: {len(repeats):,} rows repeat, each kept once"
        rows.context.issues.append(Issue(None, None, "duplicate", detail))
    table = table.drop_duplicates(keys).sort_values(keys, ignore_index=True)
    return table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))


def read_nodes(name: str, sheets: Sequence[Sheet], context: Context) -> pd.DataFrame:
    parts = [
        plain_part(sheet, ("node", "population"), [*NODE_SETTINGS], context) for sheet in sheets
    ]
    rows = Rows(name, parts, context)
    absent = [setting for setting in NODE_SETTINGS if setting not in rows]
    for title in sheets[0].header[:100]:
        for near in difflib.get_close_matches(title.lower(), absent, n=1, cutoff=0.8):
            log.warning("%s: column %s is not used. Did you mean %s?", name, title, near)
    table = pd.DataFrame(
        rows.nodes("node")
        | {"population": rows.numbers("population", people=True)}
        | {setting: rows.numbers(setting) for setting in NODE_SETTINGS if setting in rows}
    )
    table = without_totals(rows, table[table["node"] != BLANK_NODE])
    rows.validate("nodes", table)
    is_split = context.preset.sum_populations and rows.title("population") != "population"
    differ = first_conflict(table["node"].array.codes, table["population"].to_numpy())
    is_summed = is_split or (context.settings.sum_duplicates and differ)
    table = without_repeats(rows, table, ["node"], "population" if is_summed else None)
    context.record(name, "nodes", f"{len(table):,}: {listing(list(table['node']))}")
    return table


def read_mobility(name: str, sheets: Sequence[Sheet], context: Context) -> pd.DataFrame:
    parts = [pairs_part(sheet, ("origin", "destination", "flow"), (), context) for sheet in sheets]
    rows = Rows(name, parts, context)
    table = pd.DataFrame(rows.nodes("origin", "destination"))
    table = given_pairs(rows, table.assign(flow=rows.numbers("flow", people=True)), "flow")
    rows.validate("mobility", table)
    summed = "flow" if context.settings.sum_duplicates else None
    return without_repeats(rows, table, ["origin", "destination"], summed)


def read_rates(name: str, sheets: Sequence[Sheet], context: Context) -> pd.DataFrame:
    parts = [pairs_part(sheet, ("node", "source", "beta"), ("date",), context) for sheet in sheets]
    rows = Rows(name, parts, context)
    table = pd.DataFrame(rows.nodes("node", "source"))
    table["beta"] = rows.numbers("beta")
    if "date" in rows:
        table["date"] = timestamps(rows.dates())
    table = given_pairs(rows, table, "beta")
    rows.validate("rates", table)
    return without_repeats(rows, table, [key for key in ("date", "node", "source") if key in table])


def given_pairs(rows: Rows, table: pd.DataFrame, value: str) -> pd.DataFrame:
    """The pairs that have a value. An empty cell of a matrix is plainly no link."""
    missing = np.flatnonzero(table[value].isna())
    if len(missing) == len(table):
        raise InputError(f"{rows.name}: no number in {rows.title(value)}.")
    if len(missing) and not rows.parts[0].across:
        pairs = "1 pair has" if len(missing) == 1 else f"{len(missing):,} pairs have"
        detail = f"{rows.place(int(missing[0]))}: {pairs} no {value}, taken as 0"
        rows.context.issues.append(Issue(None, None, "missing", detail))
    return without_totals(rows, table.dropna(subset=value))


def read_delay(name: str, sheets: Sequence[Sheet], context: Context) -> pd.DataFrame:
    roles = ("days", "probability")
    rows = Rows(name, [plain_part(sheet, roles, (), context) for sheet in sheets], context)
    table = pd.DataFrame({role: rows.numbers(role) for role in roles})
    rows.validate("delay", table)
    return without_repeats(rows, table, ["days"]).astype({"days": int})

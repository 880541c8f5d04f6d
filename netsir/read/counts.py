"""From the rows of a counts file to grids of days by nodes, as published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netsir.errors import InputError
from netsir.inputs import SERIES, Reports
from netsir.model.arrays import DayByNode
from netsir.read import limits
from netsir.read.cells import distinct_texts
from netsir.read.context import Context
from netsir.read.dates import Days
from netsir.read.forms import detect_form, form_in_header
from netsir.read.issues import Issue
from netsir.read.names import BLANK_NODE, header_key, listing, node_key, number_text
from netsir.read.rows import Rows, first_conflict
from netsir.read.shapes import counts_part, series_names
from netsir.read.sheets import Sheet

STRAY_GAP_DAYS = 180
"""A date or two this far from all the others has a mistyped year."""


@dataclass(frozen=True)
class CountsFile:
    name: str
    first_day: date
    nodes: tuple[str, ...]
    values: dict[str, DayByNode]
    stated_forms: dict[str, bool | None]
    populations: pd.DataFrame | None


def read_counts(name: str, sheets: Sequence[Sheet], series: str, context: Context) -> CountsFile:
    rows = Rows(name, [counts_part(sheet, series, context) for sheet in sheets], context)
    days, nodes = rows.dates(), rows.nodes("node")["node"]
    refuse_stray_dates(rows, days)
    columns = series_columns(rows, series)
    if "population" in rows:
        columns["population"] = rows.numbers("population", people=True)
    table = pd.DataFrame({"date": days.astype("M8[us]"), "node": nodes} | columns, copy=False)
    rows.validate("counts", table if "confirmed" in table else table.assign(confirmed=np.nan))
    if series not in columns or np.isnan(columns[series]).all():
        raise InputError(
            f"{name}: no number in {rows.title(series)}. "
            f"Pass --column {series}=NAME for the column that holds them."
        )

    grids = {role: fill_grid(rows, role, days, nodes, column) for role, column in columns.items()}
    names = tuple(nodes.categories)
    context.record(name, "nodes", f"{len(names):,}: {listing(list(names))}")
    populations = None
    if "population" in grids:
        newest = pd.DataFrame(grids.pop("population")).ffill().to_numpy()[-1]
        populations = pd.DataFrame({"node": names, "population": newest})
    values = {role: grid for role, grid in grids.items() if not np.isnan(grid).all()}
    stated = {role: stated_form(rows, role) for role in values}
    return CountsFile(name, days.min().item(), names, values, stated, populations)


def series_columns(rows: Rows, series: str) -> dict[str, NDArray[np.float64]]:
    """The numbers of each series, from its own column or from the rows of its status."""
    columns = {role: rows.numbers(role, people=True) for role in SERIES if role in rows}
    if "series" not in rows:
        return columns
    numbers = rows.numbers("value", people=True)
    codes, words = distinct_texts(rows.table["series"])
    known = series_names(rows.context)
    meanings = np.array([known.get(header_key(word), "") for word in words])
    if others := list(words[meanings == ""]):
        detail = f"{rows.name}: rows of {listing(others)} are not counts that netsir uses"
        rows.context.issues.append(Issue(None, None, "other_series", detail))
    for role in SERIES if series == "confirmed" else (series,):
        if role in meanings:
            columns[role] = np.where((meanings == role)[codes], numbers, columns.get(role, np.nan))
    return columns


def stated_form(rows: Rows, series: str) -> bool | None:
    """What the preset says of a file with its own headers, else what the header says."""
    preset = rows.context.preset
    is_native = all(
        header_key(rows.title(role)) in map(header_key, preset.headers(role))
        for role in ("node", series)
        if role in preset.columns
    )
    if is_native and preset.cumulative is not None:
        return preset.cumulative
    return form_in_header(rows.title(series))


def refuse_stray_dates(rows: Rows, days: Days) -> None:
    distinct = np.sort(pd.unique(days.view(np.int64))).view(days.dtype)
    for gap in np.flatnonzero(np.diff(distinct).astype(int) > STRAY_GAP_DAYS):
        before = days <= distinct[gap]
        is_early = 2 * before.sum() < len(days)
        stray_dates = gap + 1 if is_early else len(distinct) - gap - 1
        if stray_dates <= 2 or (distinct[gap + 1] - distinct[gap]).astype(int) > 3650:
            position = int(np.argmax(before == is_early))
            nearest = distinct[gap + 1 if is_early else gap]
            raise InputError(
                f"{rows.place(position, 'date')}: {days[position]} is far from the other dates; "
                f"the nearest is {nearest}. Correct its year, or remove it."
            )


def fill_grid(
    rows: Rows, role: str, days: Days, nodes: pd.Categorical, numbers: NDArray[np.float64]
) -> DayByNode:
    """One column on its grid. Rows of one node and day must agree, unless they are to be summed."""
    offsets, width = (days - days.min()).view(np.int64), len(nodes.categories)
    height = int(offsets.max()) + 1
    limits.check_grid(rows.name, height, width)
    given = np.flatnonzero(~np.isnan(numbers))
    cells, values = (offsets * width + nodes.codes)[given], numbers[given]
    grid = np.full(height * width, np.nan)
    grid[cells] = values
    if np.count_nonzero(~np.isnan(grid)) == len(cells):
        return grid.reshape(height, width)

    context = rows.context
    shared = np.bincount(cells)[cells] > 1
    is_summed = context.settings.sum_duplicates or context.preset.sum_duplicates
    if role == "population" and is_summed and not first_conflict(cells, values):
        is_summed = False  # Each part repeats the population of the whole.
    summed = shared & (is_summed | (nodes == BLANK_NODE)[given])
    grid[cells[summed]] = np.bincount(cells[summed], values[summed])[cells[summed]]
    repeats = given[shared & ~summed]
    if conflict := first_conflict(cells[shared & ~summed], numbers[repeats]):
        first, second = (int(repeats[position]) for position in conflict)
        raise InputError(
            f"{rows.places(first, second)}: two values of {role} for {nodes[first]} on "
            f"{days[first]} ({number_text(numbers[first])} and {number_text(numbers[second])}).\n"
            "Remove one, or pass --sum-duplicates if the rows are parts of one total."
        )
    if role != "population" and len(repeats):
        _, firsts = np.unique(cells[shared & ~summed], return_index=True)
        for position in repeats[firsts[:1000]]:
            detail = f"{rows.place(position)}: {role} is repeated, and kept once"
            context.issues.append(
                Issue(days[position].item(), nodes[position], "duplicate", detail)
            )
        if len(firsts) > 1000:
            detail = f"{rows.name}: {len(firsts) - 1000:,} more repeats of {role}, each kept once"
            context.issues.append(Issue(None, None, "duplicate", detail))
    if is_summed and role != "population":
        context.notes.append(
            f"{rows.name}: {shared.sum():,} rows of {role} are summed by node and day"
        )
    return grid.reshape(height, width)


def combine(
    files: Sequence[CountsFile], known_forms: Mapping[str, bool], context: Context
) -> Reports:
    """All series on one grid. A file of its own replaces that series of the counts file."""
    owners = {series: file for file in files for series in file.values}
    names = {node_key(node): node for file in reversed(files) for node in file.nodes}
    nodes = tuple(sorted(names.values()))
    columns = {node_key(node): column for column, node in enumerate(nodes)}
    first_day = min(file.first_day for file in files)
    starts = {series: (file.first_day - first_day).days for series, file in owners.items()}
    height = max(starts[series] + len(file.values[series]) for series, file in owners.items())
    limits.check_grid(" with ".join(file.name for file in files), height, len(nodes))

    values = {}
    for series, file in owners.items():
        grid = values[series] = file.values[series]
        if grid.shape != (height, len(nodes)) or file.nodes != nodes:
            values[series] = np.full((height, len(nodes)), np.nan)
            own_columns = [columns[node_key(node)] for node in file.nodes]
            values[series][starts[series] : starts[series] + len(grid), own_columns] = grid
    for column in np.flatnonzero(np.isnan(values["confirmed"]).all(axis=0)):
        detail = "no confirmed count on any day, so left out"
        context.issues.append(Issue(None, nodes[column], "no_counts", detail))
    return Reports(first_day, nodes, values, decide_forms(owners, known_forms, context))


def decide_forms(
    owners: Mapping[str, CountsFile], known_forms: Mapping[str, bool], context: Context
) -> dict[str, bool]:
    """Cumulative or not, by series. One that cannot tell follows the others."""
    settings = context.settings
    detected = {
        series: settings.cumulative
        if settings.daily or settings.cumulative
        else detect_form(file.values[series], file.stated_forms[series], known_forms.get(series))
        for series, file in owners.items()
    }
    usual = next((form for form in detected.values() if form is not None), None)
    if usual is None and any(np.nansum(file.values[series]) for series, file in owners.items()):
        raise InputError(
            f"{owners['confirmed'].name}: too few changes to tell whether the counts are per day "
            "or running totals. Pass --daily or --cumulative."
        )
    forms = {series: bool(usual if form is None else form) for series, form in detected.items()}
    for name in dict.fromkeys(file.name for file in owners.values()):
        words = ", ".join(
            f"{series} is {'cumulative' if forms[series] else 'daily'}"
            for series, file in owners.items()
            if file.name == name
        )
        context.record(name, "counts", words)
        context.notes.append(f"{name}: {words}")
    return forms

"""What the commands print when they are done."""

import logging

import pandas as pd

from netsir.cli.terminal import print_table, printable
from netsir.report.summary import HEADERS, summarise
from netsir.store.folder import Store
from netsir.store.results import Run, find_result

log = logging.getLogger(__name__)


def show_run(run: Run, store: Store) -> None:
    for warning in filter(None, (run.note, *run.warnings)):
        log.warning("%s", warning)
    summary = summarise(run)
    print("", *map(printable, summary.opening), "", summary.caption, sep="\n")
    if summary.rows:
        print_table(HEADERS, summary.rows)
    print("", *summary.closing, "", f"Database: {store.database}", sep="\n")
    if (current := find_result(store)).run_id == run.run_id:
        print(f"Report:   {store.report}")
    else:
        print(
            f"This result is in the _history tables; the others show {current.as_of}.\n"
            f"Report:   netsir report --as-of {run.as_of}"
        )


def show_frame(frame: pd.DataFrame) -> None:
    print_table(list(frame), ([_cell(value) for value in row] for row in frame.itertuples(False)))


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "-" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else str(value)

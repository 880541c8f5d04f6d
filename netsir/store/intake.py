"""Turn an input into a publication: the raw files once, and what changed."""

import hashlib
import logging
import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from netsir.inputs import SERIES, Inputs, Reports
from netsir.read.names import node_key
from netsir.settings import Settings
from netsir.store import cells
from netsir.store.cells import Axes, Grids
from netsir.store.continuity import check_continuity, check_level
from netsir.store.folder import Store
from netsir.store.ledger import SIDE_TABLES, Ledger, Publication, Replay, drop_changed_forms
from netsir.store.parquet import write_parquet
from netsir.store.results import timestamp

log = logging.getLogger(__name__)


def stage_publication(
    store: Store, given: Inputs, settings: Settings, example_step: float | None = None
) -> Publication | None:
    """Write the input to the staging folder. None where the store already says the same."""
    ledger = Ledger.of(store)
    if given.reports and ledger.example_step is not None:
        ledger = Ledger([])
    tables = {name: getattr(given, name) for name in SIDE_TABLES}
    tables = {name: table for name, table in tables.items() if table is not None and len(table)}
    if not given.reports and not tables:
        return None
    published = settings.published or _default_date(ledger, given)
    in_force = ledger.table_digests(published)
    if "nodes" in tables and "nodes" in in_force and all(f.role != "nodes" for f in given.files):
        tables["nodes"] = _with_absent_nodes(
            tables["nodes"], ledger.table("nodes", in_force["nodes"])
        )

    number, reports = store.next_name("inputs"), given.reports
    publication = Publication(
        folder=store.staging / "inputs" / number,
        number=int(number),
        published=published,
        loaded_at=timestamp(),
        files=tuple({"role": f.role, "name": f.name, "sha256": f.sha256} for f in given.files),
        axes=Axes.of(reports) if reports else None,
        cumulative=dict(reports.cumulative) if reports else {},
        tables={name: table_digest(table) for name, table in tables.items()},
        aliases=dict(given.aliases),
        exclude=given.exclude,
        example_step=example_step if reports else ledger.example_step,
    )
    publication.folder.mkdir(parents=True)
    changed = 0
    if reports:
        axes = Axes.of(reports)
        if ledger.with_counts:
            axes = check_continuity(ledger, reports, given, settings)
        changed = _write_cells(ledger, publication, reports, axes, settings)
    if not changed and _is_repeat(ledger, publication, in_force):
        shutil.rmtree(publication.folder)
        return None

    stored = {item for entry in ledger.publications for item in entry.tables.items()}
    for name, digest in publication.tables.items():
        if (name, digest) not in stored:
            tables[name].to_parquet(publication.folder / f"{name}-{digest}.parquet", index=False)
    publication.save()
    return publication


def stage_raw_files(store: Store, given: Inputs) -> None:
    for file in given.files:
        name = Path("raw", f"{file.sha256}.zst")
        if not (store.root / name).exists():
            (store.staging / "raw").mkdir(parents=True, exist_ok=True)
            packed = pa.output_stream(store.staging / name, compression="zstd")
            with file.path.open("rb") as source, packed:
                shutil.copyfileobj(source, packed, 1 << 22)


def commit_inputs(store: Store) -> bool:
    """Move what is staged into the record, the raw files first. False if there was nothing."""
    staged = [*store.staging.glob("raw/*"), *store.staging.glob("inputs/*")]
    for path in staged:
        store.commit(path, store.root / path.relative_to(store.staging))
    return bool(staged)


def table_digest(table: pd.DataFrame) -> str:
    rows = pd.util.hash_pandas_object(table, index=False).to_numpy()
    return hashlib.sha256(repr(list(table)).encode() + rows.tobytes()).hexdigest()[:16]


def _default_date(ledger: Ledger, given: Inputs) -> date:
    """The counts' last day. Counts that the store knows keep the date that they came with."""
    if not given.reports:
        return ledger.publications[-1].published
    checksums = {file.sha256 for file in given.files if file.role in ("counts", *SERIES)}
    known = [
        entry.published
        for entry in ledger.with_counts
        if checksums <= {file["sha256"] for file in entry.files}
    ]
    return max(known, default=given.reports.last_day)


def _with_absent_nodes(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """A population column speaks only for the nodes in its file."""
    absent = ~old["node"].map(node_key).isin(new["node"].map(node_key))
    return pd.concat([new, old[absent]], ignore_index=True) if absent.any() else new


def _is_repeat(ledger: Ledger, new: Publication, in_force: dict[str, str]) -> bool:
    """Given that no cell changed: the same files came before, and were read the same way."""
    same_day = [entry for entry in ledger.publications if entry.published == new.published]
    if not new.tables.items() <= in_force.items():
        return False
    if not new.axes:
        return True
    checksums = {file["sha256"] for file in new.files}
    newest = [(entry.aliases, entry.exclude) for entry in same_day if entry.axes][-1:]
    return newest == [(new.aliases, new.exclude)] and any(
        checksums <= {file["sha256"] for file in entry.files} for entry in same_day
    )


def _write_cells(
    ledger: Ledger, new: Publication, reports: Reports, axes: Axes, settings: Settings
) -> int:
    """Write the cells that differ from the publications before it, and count them."""
    before: Grids = {}
    forms: dict[str, bool] = {}
    earlier = sum(entry.rank < new.rank for entry in ledger.with_counts)
    replay = ledger.replay(axes)
    for _ in range(earlier):
        _, before, forms = next(replay)
    state = {series: grid.copy() for series, grid in before.items()}
    drop_changed_forms(state, forms, new.cumulative)

    grids = cells.spread(reports, axes)
    if not (settings.daily or settings.cumulative):
        row = (reports.first_day - axes.first_day).days
        check_level(grids, state, row, reports.cumulative["confirmed"])
    changes = cells.changed_cells(grids, state, axes, new.number)
    write_parquet(changes, new.folder / "cells.parquet")
    write_parquet(cells.coverage_runs(grids, axes), new.folder / "coverage.parquet")

    if earlier < len(ledger.with_counts):
        cells.apply_cells(state, changes, axes)
        restored = _restored(ledger, replay, state, forms | dict(new.cumulative), axes)
        write_parquet(pa.concat_tables(restored), new.folder / "restored-cells.parquet")
        if not settings.published and (lost := len(cells.changed_cells(grids, state, axes, 0))):
            log.warning(
                "The input counts as published on %s, so newer publications overrule %d of its "
                "rows. If it corrects them, pass --published with today's date.",
                new.published,
                lost,
            )
    return len(changes)


def _restored(
    ledger: Ledger, replay: Replay, state: Grids, forms: dict[str, bool], axes: Axes
) -> Iterator[pa.Table]:
    """Bring `state` through the rest of the replay, and give the cells that this takes.

    Later publications left out the values that they repeated. Where a new one comes between, those
    values are written down for them, so that the order of loading does not matter.
    """
    changes = ledger.changes()
    for later, theirs, _ in replay:
        drop_changed_forms(state, forms, later.cumulative)
        forms |= later.cumulative
        for part in changes[later.number]:
            cells.apply_cells(state, part, axes)
        runs = pq.read_table(later.folder / "coverage.parquet")
        said = {
            series: np.where(cells.covered(runs, series, axes), grid, np.nan)
            for series, grid in theirs.items()
        }
        restored = cells.changed_cells(said, state, axes, later.number)
        cells.apply_cells(state, restored, axes)
        yield restored

"""A simulated outbreak as the files that a user would have, and its truth."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from netsir.model.arrays import NodeByNode
from netsir.simulate.indiana import Example
from netsir.simulate.outbreak import Outbreak

FIRST_DAY = date(2021, 1, 4)
NAMES = ("counts.csv", "nodes.csv", "mobility.csv", "rates.csv", "truth.csv", "netsir.toml")


def write_example(example: Example, folder: Path) -> None:
    """counts.csv, nodes.csv, rates.csv, truth.csv and a netsir.toml that names them."""
    _write_common(example, example.nodes, folder)
    _write(_links(example.matrix, example.nodes, "node", "source", "beta"), folder / "rates.csv")
    _write_config(folder, f'rates = "rates.csv"\nstep = {example.step}\n')


def write_outbreak(outbreak: Outbreak, folder: Path) -> None:
    """The same files and mobility.csv. rates.csv is the true B of the last day."""
    count = len(outbreak.population)
    nodes = [f"N{number:0{len(str(count))}d}" for number in range(1, count + 1)]
    _write_common(outbreak, nodes, folder, rt=outbreak.rt, beta=outbreak.rates.row_sums())
    _write(_links(outbreak.flows, nodes, "origin", "destination", "flow"), folder / "mobility.csv")
    _write(_links(outbreak.rates.on(-1), nodes, "node", "source", "beta"), folder / "rates.csv")
    _write_config(folder, 'mobility = "mobility.csv"\n')


def _write_common(
    outbreak: Example | Outbreak, nodes: Sequence[str], folder: Path, **more_truth: np.ndarray
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    days = len(outbreak.confirmed)
    keys = {
        "date": np.repeat(np.datetime64(FIRST_DAY) + np.arange(days), len(nodes)),
        "node": pd.Categorical.from_codes(np.tile(np.arange(len(nodes)), days), nodes),
    }
    counts = {name: getattr(outbreak, name).astype(int) for name in ("confirmed", "recovered")}
    truth = {name: getattr(outbreak, name) for name in ("new_infections", "s", "x", "r")}
    for name, grids in (("counts", counts), ("truth", truth | more_truth)):
        _write(keys | {key: grid.ravel() for key, grid in grids.items()}, folder / f"{name}.csv")
    per_node = {
        "population": outbreak.population.astype(int),
        "healing_rate": outbreak.healing_rate,
    }
    _write({"node": list(nodes), **per_node}, folder / "nodes.csv")


def _links(matrix: NodeByNode, nodes: Sequence[str], *headers: str) -> dict[str, np.ndarray]:
    entries, names = matrix.tocoo(), np.array(nodes)
    return dict(zip(headers, (names[entries.row], names[entries.col], entries.data), strict=True))


def _write(columns: dict, path: Path) -> None:
    plain = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    pyarrow.csv.write_csv(pa.table(columns), path, plain)


def _write_config(folder: Path, more: str) -> None:
    shared = 'counts = "counts.csv"\nnodes = "nodes.csv"\ndaily = true\n'
    (folder / "netsir.toml").write_text(shared + more)

"""Arrays of days by nodes as the long tables of the store. Large columns are views, not copies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from netsir.allocate.meaning import extra_people, infectious_days
from netsir.allocate.policies import Allocation, Plan
from netsir.forecast.reports import HORIZONS, QUANTILES
from netsir.model.arrays import Integers, NodeByNode, PerNode
from netsir.model.network import Network
from netsir.model.stability import Stability
from netsir.pipeline.steps import Estimate
from netsir.repair.observations import Observations
from netsir.validate import results


@dataclass(frozen=True)
class Grid:
    """The labels of an array of days by nodes."""

    first_day: date
    nodes: Sequence[str]

    @classmethod
    def of(cls, found: Estimate) -> "Grid":
        return cls(found.day(found.rows.start), found.observed.nodes)

    def dates(self, rows: Integers) -> np.ndarray:
        return (np.datetime64(self.first_day, "D") + rows).astype("datetime64[s]")

    def table(self, rows: Integers, columns: Mapping[str, object]) -> pd.DataFrame:
        """A record for each node on each of `rows`. Arrays have one row for each of them."""
        codes = np.tile(np.arange(len(self.nodes), dtype=np.int32), len(rows))
        keys = {
            "date": np.repeat(self.dates(rows), len(self.nodes)),
            "node": _names(codes, self.nodes),
        }
        flat = {k: v.reshape(-1) if isinstance(v, np.ndarray) else v for k, v in columns.items()}
        return pd.DataFrame(keys | flat, copy=False)


def nodes(names: Sequence[str], network: Network, lyapunov: PerNode | None) -> pd.DataFrame:
    values = {
        name: getattr(network, name).astype(np.int32 if name == "lag" else float)
        for name in results.NODES.columns
        if hasattr(network, name)
    }
    values["lyapunov"] = np.full(len(names), np.nan) if lyapunov is None else lyapunov
    return pd.DataFrame({"node": _names(np.arange(len(names)), names), **values})


def observations(observed: Observations, since: date | None) -> pd.DataFrame:
    start = (since - observed.first_day).days if since else 0
    series = ("confirmed", "recovered", "deaths", "confirmed_reported")
    columns = {name: getattr(observed, name)[start:] for name in series}
    columns["days_covered"] = observed.counts.covers[start:].astype(np.int32)
    grid = Grid(observed.first_day + timedelta(days=start), observed.nodes)
    return grid.table(np.arange(len(columns["confirmed"])), columns)


def data_issues(parts: Sequence[pd.DataFrame], since: date | None) -> pd.DataFrame:
    kinds = {"date": "datetime64[s]", "node": "str", "kind": "str", "detail": "str"}
    issues = pd.concat([part for part in parts if len(part)] or parts[:1]).astype(kinds)
    if since:
        issues = issues[~(issues["date"] < pd.Timestamp(since))]
    return issues.sort_values("date", kind="stable", ignore_index=True)


def estimates(found: Estimate) -> pd.DataFrame:
    grids = vars(found.states) | vars(found.fit)
    absent = np.broadcast_to(np.nan, found.states.s.shape)
    for name in ("new_infections", "s", "x", "rt"):
        interval = grids[f"{name}_interval"]
        ends = (interval.low, interval.high) if interval else (absent, absent)
        grids[f"{name}_lo"], grids[f"{name}_hi"] = ends
    columns = {name: grids[name][found.rows] for name in results.ESTIMATES.columns if name in grids}
    return Grid.of(found).table(np.arange(len(columns["s"])), columns)


def infection_rates(names: Sequence[str], matrix: NodeByNode) -> pd.DataFrame:
    """The positive entries, and the diagonal, so that every node has a row to join to."""
    entries, every = matrix.tocoo(), np.arange(len(names))
    linked = (entries.row != entries.col) & (entries.data > 0)
    table = {
        "node": _names(np.r_[every, entries.row[linked]], names),
        "source": _names(np.r_[every, entries.col[linked]], names),
        "beta": np.r_[matrix.diagonal(), entries.data[linked]],
    }
    return pd.DataFrame(table).sort_values(["node", "source"], ignore_index=True)


def allocations(found: Estimate, daily: Allocation, plans: Mapping[str, Plan]) -> pd.DataFrame:
    """Policy paper on every day, then each other policy as one more row of the newest day."""
    others = {name: made.allocation for name, made in plans.items() if name != "paper"}
    grid, network, days = Grid.of(found), found.network, len(found.s_used)
    rows = np.minimum(np.arange(days + len(others)), days - 1)
    rates = {
        name: np.vstack([values, *(getattr(other, name) for other in others.values())])
        for name, values in vars(daily).items()
    }
    baseline, x = (values[found.rows][rows] for values in (found.fit.gamma, found.states.x))
    healing = rates["healing_rate"]
    policy = np.maximum(np.arange(len(rows)) - days + 1, 0).astype(np.int8)
    columns = rates | {
        "policy": _names(np.repeat(policy, len(grid.nodes)), ["paper", *others]),
        "s_used": found.s_used[rows],
        "epsilon": np.tile(network.epsilon, len(rows)),
        "baseline_rate": baseline,
        "extra_rate": (extra := healing - baseline),
        "infectious_days_now": infectious_days(baseline, network.step),
        "infectious_days_target": infectious_days(healing, network.step),
        "extra_people_per_day": extra_people(extra, x, network.population, network.step),
    }
    return grid.table(rows, {k: columns[k] for k in results.ALLOCATIONS.columns if k in columns})


def policies(day: date, plans: Mapping[str, Plan], horizon: int) -> pd.DataFrame:
    rows = [
        {
            "date": day,
            "policy": name,
            "cost": made.cost,
            "decay": made.decay,
            "spread": made.spread,
            "horizon": horizon,
            "infections": made.infections,
            "averted": made.averted,
            "blocked_nodes": made.blocked.sum(),
            "certified": made.allocation.certified.all(),
        }
        for name, made in plans.items()
    ]
    kinds = {
        "date": "datetime64[s]",
        "policy": "category",
        "horizon": "int32",
        "blocked_nodes": "int32",
    }
    return pd.DataFrame(rows).astype(kinds)


def stability(found: Estimate, radii: Stability) -> pd.DataFrame:
    columns = {name: getattr(radii, name) for name in list(results.STABILITY.columns)[1:]}
    return pd.DataFrame({"date": Grid.of(found).dates(np.arange(len(radii.stable))), **columns})


def forecasts(as_of: date, names: Sequence[str], quantiles: np.ndarray | None) -> pd.DataFrame:
    """`quantiles` is by horizon, quantile and node. None gives the columns with no row."""
    values = np.zeros((0, len(QUANTILES), len(names))) if quantiles is None else quantiles
    horizon, quantile, node = (axis.ravel() for axis in np.indices(values.shape))
    days = np.array(HORIZONS, dtype=np.int32)[horizon]
    table = {
        "date": Grid(as_of, names).dates(days),
        "node": _names(node, names),
        "horizon": days,
        "quantile": np.array(QUANTILES)[quantile],
        "confirmed": values.ravel().astype(float),
    }
    return pd.DataFrame(table)


def _names(codes: Integers, names: Sequence[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"), validate=False)

"""The newest day of a result, boiled down for the terminal, Prefect and the report."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from netsir.read.names import listing
from netsir.store.results import Run

TREND_DAYS = 7
_FEW_CASES = 1.0  # A node with fewer people infected has no outbreak to speak of.


@dataclass(frozen=True)
class Digest:
    day: date
    headline: str
    nodes: pd.DataFrame
    """Indexed by node, most in need first: the estimates, `trend`, and the paper's rule."""
    allocations: pd.DataFrame
    policies: pd.DataFrame


def digest(run: Run) -> Digest:
    day = run.newest_day()
    weeks = run.read("estimates", day.date() - timedelta(days=2 * TREND_DAYS - 1))
    allocations = run.read("allocations", day.date()).astype({"node": str, "policy": str})
    rule = allocations[allocations["policy"] == "paper"].drop(columns="date").set_index("node")
    nodes = weeks[weeks["date"] == day].astype({"node": str}).set_index("node").join(rule)
    nodes["population"] = run.read("nodes")["population"].to_numpy()
    nodes["infected"] = nodes["x"].clip(0, 1) * nodes["population"]
    nodes["trend"] = _trend(weeks["new_infections"].to_numpy().reshape(-1, len(nodes)))
    nodes = nodes.sort_values(["extra_people_per_day", "extra_rate"], ascending=False)
    return Digest(
        day.date(), _headline(day.date(), nodes), nodes, allocations, run.read("policies")
    )


def _trend(infections: np.ndarray) -> np.ndarray:
    """The last week's infections over those of the week before, less 1."""
    before, last = infections[:-TREND_DAYS].sum(axis=0), infections[-TREND_DAYS:].sum(axis=0)
    known = (before >= _FEW_CASES) & (last >= 0) & (len(infections) == 2 * TREND_DAYS)
    return np.divide(last, before, out=np.full(len(last), np.nan), where=known) - 1


def _headline(day: date, nodes: pd.DataFrame) -> str:
    """By rt, averaged over the infected. The interval averages the nodes' ends, so it errs wide."""
    spent = (nodes["s"] <= 0).sum()
    if nodes["population"][nodes["s"] <= 0].sum() > nodes["population"].sum() / 10:
        return (
            f"On {day} the course of the outbreak is unknown: in {spent:,} of {len(nodes):,} "
            "regions the counts and settings leave nobody susceptible, which is not believable."
        )
    active = nodes[(nodes["infected"] >= _FEW_CASES) & nodes["rt"].notna()]
    if active.empty:
        return f"On {day} no region is estimated to have an active case."
    weights = active["infected"] / active["infected"].sum()
    rt, low, high = (float(active[name] @ weights) for name in ("rt", "rt_lo", "rt_hi"))
    hedge = "probably " if low <= 1 <= high else ""
    interval = "" if np.isnan(low) else f", range {low:.2f} to {high:.2f}"
    course = f"{hedge}{'growing' if rt > 1 else 'shrinking'} overall (rt {rt:.2f}{interval})"

    growing = active[active["rt"] > 1]
    if growing.empty:
        return f"On {day} the outbreak is {course}, and rt is above 1 in no region."
    leaders = (growing["infected"] * growing["gamma"] * (growing["rt"] - 1)).nlargest(3).index
    names = " and ".join(filter(None, [listing(list(leaders[:-1])), leaders[-1]]))
    sure = len(growing) - (growing["rt_lo"] <= 1).sum()
    clear = {0: " (though not clearly)", len(growing): ""}.get(sure, f" (clearly so in {sure:,})")
    where = f", led by {names}" if len(growing) > len(leaders) else f": {names}"
    return (
        f"On {day} the outbreak is {course}, {'and' if rt > 1 else 'but'} rt is above 1 in "
        f"{len(growing):,} of {len(nodes):,} regions{clear}{where}."
    )

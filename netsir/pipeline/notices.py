"""What a reader of a result must know, in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from netsir.allocate.policies import Plan
from netsir.model.arrays import Mask
from netsir.model.assumptions import violations
from netsir.model.network import Network
from netsir.model.stability import Stability, Verdict
from netsir.model.states import Fit, States
from netsir.read.names import listing
from netsir.repair.observations import Observations

NO_FORECAST = "No forecast was made, as the counts or the testing window end too long ago."
SILENT_DAYS = 14
_BREACH = "assumption_broken"


def verdict(radii: Stability, theorem: Verdict) -> str:
    state = "Stable" if radii.stable[-1] else "Not stable"
    rate = f" Corollary 1 bounds the daily factor by {theorem.rate:.4f}." if theorem.rate else ""
    return (
        f"{state} at the newest rates. {theorem.reason}{rate} With today's share susceptible, "
        f"the radius is {radii.effective_radius[-1]:.4f}."
    )


def assumption_issues(
    fit: Fit, network: Network, first_day: date, nodes: Sequence[str]
) -> pd.DataFrame:
    rows = [
        (
            first_day + timedelta(days=breach.day),
            nodes[breach.node],
            _BREACH,
            f"The model needs {breach.assumption}, but found {breach.value:.4g}. "
            f"It fails on {breach.days} day(s) from this one on.",
        )
        for breach in violations(fit.rates, fit.gamma, network.step)
    ]
    return pd.DataFrame(rows, columns=["date", "node", "kind", "detail"])


def about_silence(observed: Observations) -> Iterator[str]:
    silent = np.logical_and.reduce(np.isnan(observed.confirmed[-SILENT_DAYS:]))
    if silent.any():
        yield (
            f"No count has come for {SILENT_DAYS} days or more from "
            f"{_listed(observed.nodes, silent)}. Their newest estimates are guesses."
        )


def about_estimates(
    nodes: Sequence[str], network: Network, states: States, fit: Fit, issues: pd.DataFrame
) -> Iterator[str]:
    if negative := int(np.count_nonzero(states.new_infections < 0)):
        share = negative / states.new_infections.size
        yield (
            f"{negative:,} daily infection estimates ({share:.0%}) are negative. The paper's "
            "estimator is exact on expected counts only; --method robust is made for real ones."
        )
    if network.rates is None and len(nodes) > 1 and network.mixing.diagonal().min() == 1:
        yield "The nodes were treated as uncoupled. --mobility or --rates links them."
    if fit.gamma_assumed[-1].any():
        yield (
            "The healing rate falls back to --healing-rate or the nodes file, as recoveries give "
            f"no believable one, in {_listed(nodes, fit.gamma_assumed[-1])}."
        )
    breaches = issues[issues["kind"] == _BREACH]
    if len(breaches):
        first = breaches.iloc[0]
        yield (
            f"{breaches['node'].nunique()} node(s) break an assumption of the model, first "
            f"{first['node']} on {first['date']:%Y-%m-%d}. {first['detail']}"
        )


def about_plans(nodes: Sequence[str], network: Network, plans: Mapping[str, Plan]) -> Iterator[str]:
    paper, cheapest = plans["paper"], plans["cheapest"]
    if paper.blocked.any():
        yield (
            f"The paper's rule asks for more than the cap in {_listed(nodes, paper.blocked)}: "
            "capped, and not certified."
        )
    if cheapest.blocked.any():
        outcome = "" if cheapest.decay > 0 else ", which is no decay at all"
        yield (
            f"The caps of {_listed(nodes, cheapest.blocked)} make decay at epsilon impossible. "
            f"The best rate of decay within them is {cheapest.decay:.4g}{outcome}."
        )
    if network.immunity_days:
        yield "Immunity wanes, so s can rise. A certificate holds only while s is at most s_used."


def staleness(last_day: date, today: date, allowed_days: int) -> tuple[str, ...]:
    age = (today - last_day).days
    stale = f"The source is stale: its newest count is for {last_day}, {age} days before {today}."
    return (stale,) if age > allowed_days else ()


def _listed(nodes: Sequence[str], chosen: Mask) -> str:
    names = [nodes[index] for index in np.flatnonzero(chosen).tolist()]
    return f"all {len(names):,} nodes" if len(names) == len(nodes) > 5 else listing(names)

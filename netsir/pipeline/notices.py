"""What a reader of a result must know, in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from netsir.allocate.policies import Plan
from netsir.model.arrays import Mask
from netsir.model.assumptions import violations
from netsir.model.network import Network
from netsir.model.stability import Stability, Verdict
from netsir.pipeline.steps import Estimate
from netsir.read.issues import Issue, issue_table
from netsir.read.names import listing
from netsir.repair.observations import Observations

NO_FORECAST = "No forecast was made, as the counts or the testing window end too long ago."
SILENT_DAYS = 14
SLOW_HEALING = 3
_BREACH = "assumption_broken"


def verdict(radii: Stability, theorem: Verdict) -> str:
    today = f"With today's share susceptible, the radius is {radii.effective_radius[-1]:.4f}."
    if not radii.stable[-1]:
        return (
            "Not stable: if everyone were susceptible, infection could grow at the newest rates "
            f"(spectral radius {radii.spectral_radius[-1]:.4f}, not below 1). {today}"
        )
    rate = f" Corollary 1 bounds the daily factor by {theorem.rate:.4f}." if theorem.rate else ""
    return f"Stable at the newest rates. {theorem.reason}{rate} {today}"


def assumption_issues(found: Estimate) -> pd.DataFrame:
    rows = [
        Issue(
            found.day(breach.day),
            found.observed.nodes[breach.node],
            _BREACH,
            f"The model needs {breach.assumption}, but found {breach.value:.4g}. "
            f"It fails on {breach.days} day(s) from this one on.",
        )
        for breach in violations(found.fit.rates, found.fit.gamma, found.network.step)
    ]
    return issue_table(rows)


def about_gaps(observed: Observations) -> Iterator[str]:
    silent = np.logical_and.reduce(np.isnan(observed.confirmed[-SILENT_DAYS:]))
    if silent.any():
        yield (
            f"No count has come for {SILENT_DAYS} days or more from "
            f"{_listed(observed.nodes, silent)}. Their newest estimates are guesses."
        )
    covers = observed.counts.covers
    first, last = (covers > 0).argmax(axis=0), len(covers) - (covers[::-1] > 0).argmax(axis=0)
    patchy = (covers.sum(axis=0) < 0.75 * (last - first)) & ~(observed.confirmed == 0).any(axis=0)
    if patchy.any():
        yield (
            f"Many days have no count in {_listed(observed.nodes, patchy)}, and are filled in. "
            "If the source leaves out days with no cases, pass --missing-is-zero."
        )


def about_healing(found: Estimate) -> Iterator[str]:
    nodes, network, fit = found.observed.nodes, found.network, found.fit
    if fit.gamma_assumed[-1].any():
        yield (
            "The healing rate falls back to --healing-rate or the nodes file, as recoveries give "
            f"no believable one, in {_listed(nodes, fit.gamma_assumed[-1])}."
        )
    if (slow := fit.gamma[-1] < network.healing_rate / SLOW_HEALING).any():
        yield (
            f"By their recoveries, cases last over {SLOW_HEALING} times as long as --healing-rate "
            f"says in {_listed(nodes, slow)}. If recoveries are recorded late, rt lies too far "
            "from 1 and too many count as infected: --ignore-recoveries uses the stated rate."
        )


def about_estimates(found: Estimate, issues: pd.DataFrame) -> Iterator[str]:
    nodes, network, states = found.observed.nodes, found.network, found.states
    if (exhausted := found.exhausted & ~found.observed.over_population).any():
        yield (
            f"The estimated infections use up everyone susceptible in {_listed(nodes, exhausted)}. "
            "Their estimates are not believable and their rates not certified. Check the "
            "populations, --ascertainment and --initial-susceptible, or set --immunity-days."
        )
    if negative := int(np.count_nonzero(states.new_infections < 0)):
        share = negative / states.new_infections.size
        yield (
            f"{negative:,} daily infection estimates ({share:.0%}) are negative. The paper's "
            "estimator is exact on expected counts only; --method robust is made for real ones."
        )
    if network.rates is None and len(nodes) > 1 and network.mixing.diagonal().min() == 1:
        yield "The nodes were treated as uncoupled. --mobility or --rates links them."
    unlinked = issues[issues["kind"] == "unlinked_node"]
    if len(unlinked):
        yield f"{listing(list(unlinked['node']))}: {unlinked['detail'].iloc[0]}."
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

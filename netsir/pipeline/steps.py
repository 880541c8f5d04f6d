"""Each stage of an analysis: the settings and dates on one side, the mathematics on the other."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from netsir.allocate.certificate import check_certificate
from netsir.allocate.policies import Allocation, Plan, paper_policy, plan
from netsir.allocate.problem import Situation
from netsir.errors import InputError
from netsir.estimate.healing import healing_rates
from netsir.estimate.paper import estimate_paper
from netsir.forecast.reports import HORIZONS, forecast_reports
from netsir.inputs import Inputs
from netsir.model.arrays import DayByNode, Mask
from netsir.model.network import Network
from netsir.model.stability import Stability, Verdict, stability, theorem_one
from netsir.model.states import Fit, States, as_shares
from netsir.repair.network import build_network
from netsir.repair.observations import Observations, repair
from netsir.settings import Settings


@dataclass(frozen=True)
class Estimate:
    """The states and rates, and what they came from."""

    observed: Observations
    network: Network
    states: States
    fit: Fit
    rows: slice
    """The rows of the states that the result is to hold."""

    def day(self, row: int) -> date:
        return self.observed.first_day + timedelta(days=self.states.first_row + row)

    @cached_property
    def s_used(self) -> DayByNode:
        """The top of the interval gives the margin that Corollary 3 needs."""
        interval = self.states.s_interval
        return interval.high[self.rows] if interval else np.clip(self.states.s[self.rows], 0, 1)

    @cached_property
    def exhausted(self) -> Mask:
        """The nodes where the counts leave nobody susceptible."""
        return self.states.s.min(axis=0) <= 0


def prepare(inputs: Inputs, settings: Settings) -> tuple[Observations, Network, pd.DataFrame]:
    observed = repair(inputs)
    if settings.ignore_recoveries:
        unreported = np.full_like(observed.confirmed, np.nan)
        observed = replace(observed, counts=replace(observed.counts, removed=unreported))
    return observed, *build_network(inputs, observed, settings, settings.step or 1.0)


def estimate(observed: Observations, network: Network, settings: Settings) -> States:
    counts = observed.counts
    first, last = (
        None if day is None else (day - observed.first_day).days
        for day in (settings.test_from, settings.test_to)
    )
    if settings.method == "paper":
        gamma, assumed = healing_rates(counts, network)
        return estimate_paper(counts, network, (first, last), np.where(assumed, gamma, np.nan))

    from netsir.estimate.robust import estimate_robust  # Numba takes a while to import.

    rows = slice(max(first or 0, 0), None if last is None else max(last + 1, 0))
    if not len(counts.confirmed[rows]):
        raise InputError("The testing window holds no count. Widen --test-from and --test-to.")
    grids = {name: grid[rows] for name, grid in vars(counts).items() if name != "opening"}
    starts_inside = np.isnan(counts.confirmed).argmin(axis=0) >= rows.start
    windowed = replace(counts, opening=counts.opening * starts_inside, **grids)
    network = replace(network, rates=network.rates and network.rates.during(rows))
    return replace(estimate_robust(windowed, network), first_row=rows.start)


def assess(found: Estimate) -> tuple[Stability, Verdict]:
    """The radii of every day, and Theorem 1 for the newest."""
    rates, gamma, step = found.fit.rates, found.fit.gamma, found.network.step
    radii = stability(rates.during(found.rows), gamma[found.rows], found.states.s[found.rows], step)
    return radii, theorem_one(rates.during(slice(-1, None)), gamma[-1:], step)


def allocate(found: Estimate, settings: Settings) -> tuple[Allocation, dict[str, Plan]]:
    """The paper's rule for every day, and the plans of the newest.

    A claim stands only if the independent check confirms it, and the node's counts are believable.
    """
    network, fit = found.network, found.fit
    believable = ~(found.exhausted | found.observed.over_population)
    s, x = as_shares(found.states.s[-1], found.states.x[-1])
    today = Situation(fit.rates.on(-1), found.s_used[-1], s, x, fit.gamma[-1])

    def verified(made: Plan) -> Plan:
        rates = made.allocation
        holds = check_certificate(
            today.matrix,
            today.s_used,
            rates.weight,
            rates.healing_rate,
            network.epsilon,
            network.step,
        )
        certified = rates.certified & holds & believable
        return replace(made, allocation=replace(rates, certified=certified))

    plans = plan(
        today,
        network,
        budget=settings.budget,
        horizon=settings.horizon,
        max_spread=settings.max_spread,
    )
    plans = {name: verified(made) for name, made in plans.items()}
    daily = paper_policy(fit.rates.during(found.rows), found.s_used, fit.gamma[found.rows], network)
    certified = daily.certified & believable
    certified[-1] &= plans["paper"].allocation.certified
    return replace(daily, certified=certified), plans


def forecast(found: Estimate, as_of: date, settings: Settings) -> np.ndarray | None:
    observed = found.observed
    last_day = observed.first_day + timedelta(days=len(observed.confirmed) - 1)
    days_past_data = (as_of - last_day).days
    if days_past_data > max(HORIZONS) or (settings.test_to and settings.test_to < last_day):
        return None
    return forecast_reports(found.states, found.fit, observed.counts, found.network, days_past_data)

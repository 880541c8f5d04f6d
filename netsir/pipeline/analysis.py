"""From what was known on a date to checked result tables. Touches no file."""

from dataclasses import dataclass, fields, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from netsir.allocate.certificate import check_certificate
from netsir.allocate.policies import Allocation, Plan, paper_policy, plan
from netsir.allocate.problem import Situation
from netsir.errors import InputError
from netsir.estimate.healing import healing_rates
from netsir.estimate.paper import estimate_paper
from netsir.fit.rates import fit_rates
from netsir.forecast.reports import HORIZONS, forecast_reports
from netsir.inputs import Inputs
from netsir.model.arrays import DayByNode
from netsir.model.network import Network
from netsir.model.stability import Stability, Verdict, stability, theorem_one
from netsir.model.states import Fit, States
from netsir.pipeline import notices, tables
from netsir.pipeline.stages import Stages
from netsir.repair.network import build_network
from netsir.repair.observations import Observations, repair
from netsir.settings import Settings
from netsir.validate.tables import check_results


@dataclass(frozen=True)
class Analysis:
    tables: dict[str, pd.DataFrame]
    history_start: date
    warnings: tuple[str, ...]
    verdict: str
    timings: dict[str, float]


def analyze(
    inputs: Inputs, as_of: date, settings: Settings, stages: Stages, *, whole: bool = True
) -> Analysis:
    """Unless `whole`, the tables hold only the days that the history keeps."""
    observed, network, network_issues = stages("repair", lambda: _prepare(inputs, settings))
    states = stages("estimate", lambda: _estimate(observed, network, settings))
    fit = stages("fit", lambda: fit_rates(states, observed.counts, network))

    first_day = observed.first_day + timedelta(days=states.first_row)
    recent = max(0, len(states.s) - settings.history_days)
    rows = slice(0 if whole else recent, None)
    grid = tables.Grid(first_day + timedelta(days=rows.start), observed.nodes)
    rates, gamma, s = fit.rates.during(rows), fit.gamma[rows], np.clip(states.s[rows], 0, 1)
    s_used = states.s_interval.high[rows] if states.s_interval else s
    today = Situation(
        matrix=rates.on(-1),
        s_used=s_used[-1],
        s=s[-1],
        x=np.clip(states.x[-1], 0, 1 - s[-1]),
        baseline=gamma[-1],
    )

    def assess() -> tuple[Stability, Verdict]:
        radii = stability(rates, gamma, s, network.step)
        theorem = theorem_one(rates.during(slice(-1, None)), gamma[-1:], network.step)
        return radii, theorem

    def allocate() -> tuple[Allocation, dict[str, Plan]]:
        daily = paper_policy(rates, s_used, gamma, network)
        daily = replace(daily, certified=daily.certified & ~observed.over_population)
        plans = plan(
            today,
            network,
            budget=settings.budget,
            horizon=settings.horizon,
            max_spread=settings.max_spread,
        )
        plans = {name: _verified(made, today, network, observed) for name, made in plans.items()}
        daily.certified[-1] &= plans["paper"].allocation.certified
        return daily, plans

    radii, theorem = stages("stability", assess)
    daily, plans = stages("allocate", allocate)
    quantiles = stages(
        "forecast", lambda: _forecast(observed, network, states, fit, as_of, settings)
    )

    def tabulate() -> dict[str, pd.DataFrame]:
        breaches = notices.assumption_issues(fit, network, first_day, observed.nodes)
        result = {
            "nodes": tables.nodes(observed.nodes, network, theorem.lyapunov),
            "observations": tables.observations(observed, None if whole else grid.first_day),
            "data_issues": tables.data_issues(
                [observed.issues, network_issues, breaches], None if whole else grid.first_day
            ),
            "estimates": tables.estimates(grid, states, fit, rows),
            "infection_rates": tables.infection_rates(observed.nodes, today.matrix),
            "allocations": tables.allocations(
                grid, daily, plans, s_used, gamma, states.x[rows], network
            ),
            "policies": tables.policies(
                first_day + timedelta(len(states.s) - 1), plans, settings.horizon
            ),
            "stability": tables.stability(grid, radii),
            "forecasts": tables.forecasts(as_of, observed.nodes, quantiles),
        }
        check_results(result)
        return result

    result = stages("validate", tabulate)
    warnings = (
        *observed.warnings,
        *notices.about_silence(observed),
        *notices.about_estimates(observed.nodes, network, states, fit, result["data_issues"]),
        *notices.about_plans(observed.nodes, network, plans),
        *([notices.NO_FORECAST] if quantiles is None else []),
    )
    history_start = first_day + timedelta(days=recent)
    return Analysis(
        result, history_start, warnings, notices.verdict(radii, theorem), stages.timings
    )


def _prepare(inputs: Inputs, settings: Settings) -> tuple[Observations, Network, pd.DataFrame]:
    observed = repair(inputs)
    if observed.population is None:
        raise InputError(
            "No populations are known. Give --nodes FILE with the columns node,population, "
            "or add a population column to the counts."
        )
    return observed, *build_network(inputs, observed, settings, settings.step or 1.0)


def _estimate(observed: Observations, network: Network, settings: Settings) -> States:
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
    grids = {f.name: getattr(counts, f.name)[rows] for f in fields(counts) if f.name != "opening"}
    starts_inside = np.isnan(counts.confirmed).argmin(axis=0) >= rows.start
    windowed = replace(counts, opening=counts.opening * starts_inside, **grids)
    network = replace(network, rates=network.rates and network.rates.during(rows))
    return replace(estimate_robust(windowed, network), first_row=rows.start)


def _verified(made: Plan, today: Situation, network: Network, observed: Observations) -> Plan:
    """Keep only the claims that the independent check confirms, on a believable population."""
    rates = made.allocation
    holds = check_certificate(
        today.matrix, today.s_used, rates.weight, rates.healing_rate, network.epsilon, network.step
    )
    certified = rates.certified & holds & ~observed.over_population
    return replace(made, allocation=replace(rates, certified=certified))


def _forecast(
    observed: Observations,
    network: Network,
    states: States,
    fit: Fit,
    as_of: date,
    settings: Settings,
) -> DayByNode | None:
    last_day = observed.first_day + timedelta(days=len(observed.confirmed) - 1)
    days_past_data = (as_of - last_day).days
    if days_past_data > max(HORIZONS) or (settings.test_to and settings.test_to < last_day):
        return None
    return forecast_reports(states, fit, observed.counts, network, days_past_data)

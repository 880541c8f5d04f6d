"""The robust estimator: states with 90 % intervals, for counts that are noisy, late or missing."""

import numpy as np

from netsir.estimate.delay import report_hazards, unreported_share
from netsir.estimate.healing import healing_rates
from netsir.estimate.infections import Infections, estimate_infections
from netsir.estimate.kalman import compiled, decaying_sum
from netsir.estimate.windows import ratio
from netsir.model.arrays import DayByNode, Mask, PerNode, last_day
from netsir.model.counts import Counts
from netsir.model.dynamics import waning_chance
from netsir.model.network import Network
from netsir.model.states import UPPER_SCORE, Interval, States

PROVISIONAL_SHARE = 0.2
"""A day is provisional while more than this share of its infections is still to be reported."""

BACKLOG_MEMORY = 1 - 1 / 60
"""A backlog is spread over earlier days in step with their infections, mostly the last 60."""


def estimate_robust(counts: Counts, network: Network) -> States:
    """Estimate every day of the counts, up to the last."""
    healed = np.minimum(network.step * healing_rates(counts, network)[0], 1)
    fields: dict[str, DayByNode] = {}
    for infections in estimate_infections(counts, network, healed):
        for name, values in _group_states(infections, counts, network, healed).items():
            if name not in fields:
                fields[name] = np.empty(healed.shape)
            fields[name][:, infections.nodes] = values
    return States(
        first_row=0,
        new_infections=fields["new_infections"],
        s=fields["s"],
        x=fields["x"],
        r=fields["r"],
        provisional=_provisional(counts, network),
        new_infections_interval=Interval(
            fields["new_infections_low"], fields["new_infections_high"]
        ),
        s_interval=Interval(fields["s_low"], fields["s_high"]),
        x_interval=Interval(fields["x_low"], fields["x_high"]),
        expected_infections=fields["expected_infections"],
        transmission_error=fields["transmission_error"],
    )


def _group_states(
    infections: Infections, counts: Counts, network: Network, healed: DayByNode
) -> dict[str, DayByNode]:
    """Turn reportable people into shares of everyone, never infecting more than are susceptible."""
    nodes = infections.nodes
    population, seen = network.population[nodes], network.ascertainment[nodes]
    per_case = 1 / (population * seen)
    late = _spread_backlog(np.nan_to_num(counts.backlog[:, nodes]), infections.realised)
    wanted = (infections.realised + late) * per_case
    earlier = np.maximum(infections.earlier, infections.earlier_infectious) * per_case
    earlier = np.minimum(earlier, network.initial_susceptible)
    start_x = np.minimum(infections.earlier_infectious * per_case, earlier)
    waning = waning_chance(network.immunity_days)
    new, s, x = _advance_shares(
        wanted,
        ratio(infections.realised * per_case, wanted),
        np.ascontiguousarray(healed[:, nodes]),
        waning,
        network.initial_susceptible - earlier,
        start_x,
    )

    people = new * population
    allowed = ratio(new, wanted)
    unseen_luck = people * (1 - seen) / seen
    people_variance = infections.variance * (allowed / seen) ** 2 + late / seen + unseen_luck
    people_low, people_high = _gamma_bounds(people, people_variance)
    x_low, x_high = _gamma_bounds(x, infections.infectious_relative_variance * x**2)
    spent = np.maximum(network.initial_susceptible - s, 0)
    share_of_total = ratio(spent, earlier + np.cumsum(new, axis=0))
    total_variance = infections.total_variance / seen**2 + np.cumsum(unseen_luck, axis=0)
    spent_low, spent_high = _gamma_bounds(
        spent, total_variance * (share_of_total / population) ** 2
    )
    return {
        "new_infections": people,
        "new_infections_low": np.minimum(np.round(people_low), people),
        "new_infections_high": np.maximum(np.round(np.minimum(people_high, population)), people),
        "s": s,
        "s_low": np.maximum(s - (spent_high - spent), 0),
        "s_high": np.minimum(s + (spent - spent_low), 1),
        "x": x,
        "x_low": x_low,
        "x_high": np.minimum(x_high, 1),
        "r": np.maximum(1 - s - x, 0),
        "expected_infections": infections.expected * allowed / seen,
        "transmission_error": np.sqrt(np.minimum(infections.level_variance, 1)),
    }


@compiled
def _advance_shares(
    wanted: DayByNode,
    timely: DayByNode,
    healed: DayByNode,
    waning: float,
    start_s: PerNode,
    start_x: PerNode,
) -> tuple[DayByNode, DayByNode, DayByNode]:
    """New infections, s and x. Only the `timely` share of infections passes through x."""
    new, s, x = np.empty_like(wanted), np.empty_like(wanted), np.empty_like(wanted)
    for node in range(wanted.shape[1]):
        susceptible, infected = start_s[node], start_x[node]
        for day in range(len(wanted)):
            caught = min(wanted[day, node], susceptible)
            susceptible += waning * max(1 - susceptible - infected, 0.0) - caught
            infected += caught * timely[day, node] - healed[day, node] * infected
            infected = min(infected, 1 - susceptible)
            new[day, node], s[day, node], x[day, node] = caught, susceptible, infected
    return new, s, x


def _spread_backlog(backlog: DayByNode, infections: DayByNode) -> DayByNode:
    weight = infections + 1e-9
    per_infection = backlog / decaying_sum(weight, BACKLOG_MEMORY)
    return weight * decaying_sum(per_infection[::-1], BACKLOG_MEMORY)[::-1]


def _gamma_bounds(mean: DayByNode, variance: DayByNode) -> tuple[DayByNode, DayByNode]:
    """The 5 % and 95 % points of a gamma distribution, by Wilson and Hilferty's cube."""
    spread = np.sqrt(np.minimum(ratio(variance, 9 * mean**2), 0.5))
    low, high = (np.maximum(1 - spread**2 + z * spread, 0) for z in (-UPPER_SCORE, UPPER_SCORE))
    return mean * (low * low * low), mean * np.maximum(high * high * high, 1)


def _provisional(counts: Counts, network: Network) -> Mask:
    days, newest = len(counts.confirmed), last_day(~np.isnan(counts.confirmed))
    wait = (unreported_share(report_hazards(network), days) > PROVISIONAL_SHARE).sum(axis=0)
    return np.arange(days)[:, None] > newest - wait

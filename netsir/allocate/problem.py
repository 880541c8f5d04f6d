"""What every policy starts from."""

from dataclasses import dataclass

import numpy as np

from netsir.model.arrays import NodeByNode, PerNode
from netsir.model.dynamics import Trajectory, simulate, waning_chance
from netsir.model.network import Network
from netsir.model.rates import InfectionRates


@dataclass(frozen=True)
class Situation:
    """The network on one day. Shares are held to [0, 1]."""

    matrix: NodeByNode
    s_used: PerNode
    """The s that certificates are made for: the estimate, or the top of its interval."""
    s: PerNode
    x: PerNode
    baseline: PerNode


def rate_cap(baseline: PerNode | float, network: Network) -> PerNode:
    """The highest rate to be had: `max_rate` and 1 / h limit it, but never below the baseline."""
    return np.maximum(np.minimum(network.max_rate, 1 / network.step), baseline)


def unit_price(network: Network) -> PerNode:
    """What one unit of extra rate costs at each node: its cost times its share of the people."""
    return network.cost * network.population / network.population.sum()


def look_ahead(
    situation: Situation, network: Network, healing_rate: PerNode, controlled: int, days: int
) -> Trajectory:
    """The next `days` under a fixed B: `controlled` days at `healing_rate`, then the baseline."""
    gamma = np.empty((days, len(healing_rate)))
    gamma[:controlled], gamma[controlled:] = healing_rate, situation.baseline
    return simulate(
        situation.s,
        situation.x,
        InfectionRates.constant(situation.matrix, days),
        gamma,
        network.step,
        waning_chance(network.immunity_days),
    )


def people_infected(path: Trajectory, network: Network) -> float:
    return float(path.infections.sum(axis=0) @ network.population)

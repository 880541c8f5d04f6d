"""What is known of the nodes before any count is seen."""

from dataclasses import dataclass

from netsir.model.arrays import Integers, NodeByNode, PerDay, PerNode
from netsir.model.rates import InfectionRates


@dataclass(frozen=True)
class Network:
    """Per-node values, with the run's settings filled in where the nodes file has none."""

    population: PerNode
    healing_rate: PerNode
    """Stands in where recoveries give no rate."""
    test_probability: PerNode
    lag: Integers
    epsilon: PerNode
    ascertainment: PerNode
    cost: PerNode
    max_rate: PerNode
    mixing: NodeByNode
    """P, with rows that sum to 1; the identity without a mobility file."""
    rates: InfectionRates | None = None
    """From a rates file, one row for each day of the counts."""
    delay: PerDay | None = None
    """Chance of a report 0, 1, 2 ... days after infection. Replaces the lag and the geometric."""
    step: float = 1.0
    initial_susceptible: float = 1.0
    immunity_days: float | None = None

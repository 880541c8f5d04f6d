"""The policies side by side, simulated forward under a fixed B."""

from dataclasses import dataclass, replace

import numpy as np

from netsir.allocate.budget import Outlook, equal_shares
from netsir.allocate.certificate import check_certificate
from netsir.allocate.policies import Allocation, eradicating, with_best_certificate, within_budget
from netsir.allocate.problem import Situation, look_ahead, unit_price
from netsir.errors import InputError
from netsir.model.arrays import PerDay
from netsir.model.dynamics import Trajectory
from netsir.model.network import Network


@dataclass(frozen=True)
class Course:
    """People in the whole network. Row 0 is the day that the scenario starts from."""

    infected: PerDay
    new_infections: PerDay
    infections: float
    peak: float
    peak_day: int
    cost: float
    """While the control is on, in the unit of the budget."""
    rebound: float
    """The most infected from lifting on, over those infected at lifting. 1 is no rebound."""
    certified: bool
    """Decay at epsilon is guaranteed until lifting, even at the highest s that waning brings."""


def run_scenarios(
    situation: Situation,
    network: Network,
    *,
    budget: float | None,
    start: int,
    stop: int,
    days: int,
    max_spread: float,
) -> dict[str, Course]:
    """Days 0 to `days` under "none", "equal", "paper", "cheapest" and "budget".

    Each policy sets its rates from the state on day `start` and holds them until day `stop`.
    "budget" minimises the infections of the whole course, the rebound included. With no budget,
    it and "equal" spend what "cheapest" costs.
    """
    stop = min(stop, days)
    if not 0 <= start < stop:
        raise InputError(
            f"The control would start on day {start} and stop on day {stop}, of {days} days.\n"
            "It must start on day 0 or later, and before both its stop and the last day."
        )
    waiting = look_ahead(situation, network, situation.baseline, 0, start)
    margin = situation.s_used - situation.s
    s, x = waiting.s[-1], waiting.x[-1]
    onset = replace(situation, s=s, x=x, s_used=np.clip(s + margin, 0, 1))
    outlook = Outlook(onset, network, stop - start, days - start)

    rules = eradicating(onset, network, max_spread)
    if budget is None:
        budget = float(unit_price(network) @ (rules["cheapest"].healing_rate - onset.baseline))
    equal = onset.baseline + equal_shares(onset, network, budget)
    allocations = {
        "none": with_best_certificate(onset, network, onset.baseline, max_spread),
        "equal": with_best_certificate(onset, network, equal, max_spread),
        **rules,
        "budget": within_budget(outlook, budget, rules, max_spread),
    }
    return {policy: _course(waiting, outlook, rates) for policy, rates in allocations.items()}


def _course(waiting: Trajectory, outlook: Outlook, allocation: Allocation) -> Course:
    onset, network = outlook.situation, outlook.network
    extra = allocation.healing_rate - onset.baseline
    path = outlook.path(extra)
    infected = np.r_[waiting.x, path.x[1:]] @ network.population
    new_infections = np.r_[waiting.infections, path.infections[1:]] @ network.population
    lifted = infected[len(waiting.x) - 1 + outlook.controlled :]
    highest_s = np.minimum(onset.s_used + path.s[: outlook.controlled].max(axis=0) - onset.s, 1)
    holds = check_certificate(
        onset.matrix,
        highest_s,
        allocation.weight,
        allocation.healing_rate,
        network.epsilon,
        network.step,
    )
    return Course(
        infected=infected,
        new_infections=new_infections,
        infections=float(new_infections.sum()),
        peak=float(infected.max()),
        peak_day=int(infected.argmax()),
        cost=float(unit_price(network) @ extra),
        rebound=float(lifted.max() / lifted[0]) if lifted[0] > 0 else 1.0,
        certified=bool(holds.all()),
    )

"""The three policies: the paper's rule, the cheapest certified rates, and a budget."""

from dataclasses import dataclass

import numpy as np

from netsir.allocate.budget import Outlook, best_spending, equal_shares, scaled_to
from netsir.allocate.certificate import check_certificate
from netsir.allocate.cheapest import cheapest_weights
from netsir.allocate.problem import Situation, rate_cap, unit_price
from netsir.model.arrays import DayByNode, Mask, PerNode
from netsir.model.network import Network
from netsir.model.rates import InfectionRates
from netsir.model.weights import Exposure, best_weights, blocking_nodes


@dataclass(frozen=True)
class Allocation:
    """Healing rates, for each node or for each day and node."""

    weight: np.ndarray
    required_rate: np.ndarray
    """The policy's own value."""
    healing_rate: np.ndarray
    """That, raised to the baseline and held to the cap."""
    certified: Mask


@dataclass(frozen=True)
class Plan:
    """One day's allocation, and what keeping it up would bring."""

    allocation: Allocation
    cost: float
    decay: float
    """max(x / w) shrinks by at least 1 - h decay a day. At 0 or below nothing is promised."""
    spread: float
    """max(w) / min(w), the most by which max(x) can exceed that promise."""
    infections: float
    """People infected over the horizon."""
    averted: float
    blocked: Mask
    """The nodes whose caps keep this policy from decay at epsilon."""


def paper_policy(
    rates: InfectionRates, s_used: DayByNode, baseline: DayByNode, network: Network
) -> Allocation:
    """gamma_i(k) = s_i(k) sum_j B[i, j](k) + epsilon_i, for every day.

    A node is certified where its cap allows that. A day's promise needs all of its nodes.
    """
    required = s_used * rates.row_sums() + network.epsilon
    healing = np.maximum(np.minimum(required, rate_cap(0.0, network)), baseline)
    certified = (healing >= required) & (healing <= 1 / network.step)
    return Allocation(np.broadcast_to(1.0, required.shape), required, healing, certified)


def plan(
    situation: Situation, network: Network, *, budget: float | None, horizon: int, max_spread: float
) -> dict[str, Plan]:
    """The plans "paper", "cheapest" and, with a budget, "budget", each held for `horizon` days."""
    outlook = Outlook(situation, network, horizon, horizon)
    allocations = eradicating(situation, network, max_spread)
    if budget is not None:
        allocations["budget"] = within_budget(outlook, budget, allocations, max_spread)

    exposure = Exposure.of(situation.matrix, situation.s_used)
    ceiling = rate_cap(situation.baseline, network) - network.epsilon
    blocked = blocking_nodes(exposure, ceiling, max_spread)
    uncontrolled = outlook.infections(np.zeros(len(ceiling)))
    plans = {}
    for policy, allocation in allocations.items():
        extra = allocation.healing_rate - situation.baseline
        infections = outlook.infections(extra) if extra.any() else uncontrolled
        effective = np.minimum(allocation.healing_rate, 1 / network.step)
        plans[policy] = Plan(
            allocation=allocation,
            cost=float(unit_price(network) @ extra),
            decay=float((effective - exposure.growth(allocation.weight)).min()),
            spread=float(allocation.weight.max() / allocation.weight.min()),
            infections=infections,
            averted=uncontrolled - infections,
            blocked=~allocation.certified if policy == "paper" else blocked,
        )
    return plans


def eradicating(situation: Situation, network: Network, max_spread: float) -> dict[str, Allocation]:
    """The allocations "paper" and "cheapest", which both aim for decay at epsilon."""
    baseline = situation.baseline
    rates = InfectionRates.constant(situation.matrix, 1)
    day = paper_policy(rates, situation.s_used[None], baseline[None], network)
    paper = Allocation(day.weight[0], day.required_rate[0], day.healing_rate[0], day.certified[0])

    exposure, cap = Exposure.of(situation.matrix, situation.s_used), rate_cap(baseline, network)
    price = unit_price(network)
    weight = cheapest_weights(exposure, baseline, cap, network.epsilon, price, max_spread)
    required = exposure.growth(weight) + network.epsilon
    return {"paper": paper, "cheapest": _checked(situation, network, weight, required)}


def within_budget(
    outlook: Outlook, budget: float, rivals: dict[str, Allocation], max_spread: float
) -> Allocation:
    """The best use of `budget`: no worse than equal shares, or any rival scaled to that cost."""
    situation, network = outlook.situation, outlook.network
    starts = [equal_shares(situation, network, budget)] + [
        scaled_to(rival.healing_rate - situation.baseline, situation, network, budget)
        for rival in rivals.values()
    ]
    extra = best_spending(outlook, budget, starts)
    return with_best_certificate(situation, network, situation.baseline + extra, max_spread)


def with_best_certificate(
    situation: Situation, network: Network, rate: PerNode, max_spread: float
) -> Allocation:
    """Rates that were chosen without a certificate, and the weights that promise most for them."""
    exposure = Exposure.of(situation.matrix, situation.s_used)
    weight, _ = best_weights(exposure, rate, network.epsilon, max_spread)
    return _checked(situation, network, weight, rate)


def _checked(
    situation: Situation, network: Network, weight: PerNode, required: PerNode
) -> Allocation:
    """Certified at every node or at none, as weights mean nothing for one node alone."""
    healing = np.clip(required, situation.baseline, rate_cap(situation.baseline, network))
    holds = check_certificate(
        situation.matrix, situation.s_used, weight, healing, network.epsilon, network.step
    )
    return Allocation(weight, required, healing, np.full(len(weight), holds.all()))

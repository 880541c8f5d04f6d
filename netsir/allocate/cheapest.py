"""The certificate weights whose healing rates cost least.

Minimise sum_i price_i max(g_i(w) - free_i, 0) subject to g_i(w) <= ceiling_i and
1 <= w <= max_spread, where g is the growth (A w)_i / w_i. This is convex in log w. The method of
multipliers rounds off the kink and the wall, and L-BFGS-B solves each rounded problem.
"""

from dataclasses import dataclass

import numpy as np

from netsir.model.arrays import PerNode
from netsir.model.weights import Exposure, best_weights, raise_weights

MOST_ROUNDS = 30
ITERATIONS_PER_ROUND = 100
COST_TOLERANCE = 2e-5
WALL_MARGIN = 1e-5


@dataclass(frozen=True)
class Tariff:
    """Growth up to `free` is met by the baseline; more costs `price`, and ends at `ceiling`."""

    free: PerNode
    ceiling: PerNode
    price: PerNode

    def cost(self, growth: PerNode) -> float:
        return float(self.price @ np.maximum(np.minimum(growth, self.ceiling) - self.free, 0))


def cheapest_weights(
    exposure: Exposure,
    baseline: PerNode,
    cap: PerNode,
    epsilon: PerNode,
    price: PerNode,
    max_spread: float,
) -> PerNode:
    """The weights whose rates give decay at epsilon for the least cost.

    Where the caps rule that out, the cheapest among those that give the best decay to be had.
    """
    fallback, possible = best_weights(exposure, cap, epsilon, max_spread)
    tariff = Tariff(baseline - epsilon, cap - epsilon, price)
    if not possible:
        excused = np.maximum(tariff.ceiling, exposure.growth(fallback) + 4 * WALL_MARGIN)
        tariff = Tariff(tariff.free, excused, price)
    fallback_cost = tariff.cost(exposure.growth(fallback))
    if fallback_cost == 0 or exposure.others.nnz == 0 or max_spread == 1:
        return fallback
    found = _minimise(exposure, tariff, fallback, max_spread)
    weight = _within_ceiling(exposure, tariff.ceiling, found, fallback, max_spread)
    return (
        weight / weight.min() if tariff.cost(exposure.growth(weight)) < fallback_cost else fallback
    )


def _minimise(exposure: Exposure, tariff: Tariff, start: PerNode, max_spread: float) -> PerNode:
    """Nearly feasible, nearly optimal weights."""
    from scipy.optimize import Bounds, minimize

    others, transposed = exposure.others, exposure.others.T.tocsr()
    unit = tariff.cost(exposure.growth(start))
    price = tariff.price / unit
    wall = tariff.ceiling - exposure.own - WALL_MARGIN
    kink = np.minimum(tariff.free - exposure.own, wall)
    imported = others @ start / start
    typical = np.maximum(imported, 0.05 * imported.mean())
    worth = np.maximum(price, 1e-3 * price.mean())
    stiffness = worth / typical
    multiplier = np.where(imported > kink, price, 0.0)
    log_weight = np.log(start * np.sqrt(max_spread / start.max()))  # free to move either way

    def slopes(imported: PerNode) -> tuple[PerNode, PerNode]:
        """The rounded cost's slope in each node's growth: up to the price, and beyond it."""
        paying = np.minimum(np.maximum(multiplier + stiffness * (imported - kink), 0), price)
        return paying, np.maximum(multiplier + stiffness * (imported - wall) - price, 0)

    def rounded_cost(scaled: PerNode, scale: PerNode) -> tuple[float, PerNode]:
        weight = np.exp(scaled / scale)
        imported = others @ weight / weight
        paying, pressing = slopes(imported)
        slope = paying + pressing
        moved = slope - multiplier
        value = slope @ imported - paying @ kink - pressing @ wall - moved @ (moved / stiffness) / 2
        return value, (weight * (transposed @ (slope / weight)) - slope * imported) / scale

    previous, last_excess = np.inf, np.full(len(start), np.inf)
    for _ in range(MOST_ROUNDS):
        weight = np.exp(log_weight)
        pull = np.maximum(multiplier, worth)
        curvature = (pull + stiffness * imported) * imported + weight * (
            transposed @ (pull / weight)
        )
        scale = np.sqrt(curvature + 1e-9 * curvature.mean())
        result = minimize(
            rounded_cost,
            log_weight * scale,
            args=(scale,),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(0, np.log(max_spread) * scale),
            options={"maxiter": ITERATIONS_PER_ROUND, "ftol": COST_TOLERANCE / 1000, "gtol": 0},
        )
        log_weight = result.x / scale
        weight = np.exp(log_weight)
        imported = others @ weight / weight
        multiplier = np.add(*slopes(imported))
        cost = price @ np.maximum(imported - kink, 0)
        excess = imported - wall
        settled = max(abs(cost - result.fun), abs(cost - previous)) <= COST_TOLERANCE * max(
            cost, 0.01
        )
        if settled and excess.max() <= WALL_MARGIN:
            break
        stiffness *= np.where(excess > np.maximum(last_excess / 4, WALL_MARGIN), 5.0, 2.0)
        previous, last_excess = cost, excess
    return np.clip(weight, 1, max_spread)


def _within_ceiling(
    exposure: Exposure, ceiling: PerNode, found: PerNode, feasible: PerNode, max_spread: float
) -> PerNode:
    """Exactly feasible weights, as near to `found` as blending in `feasible` allows."""
    for share in (0.0, 1e-4, 1e-3, 1e-2, 0.1, 0.5):
        blend = (1 - share) * found + share * feasible
        weight = raise_weights(exposure, ceiling, blend, max_spread)
        if weight is not None:
            return weight
    return feasible

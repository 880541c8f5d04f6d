"""The baseline healing rate: removals over active cases, where those can be believed."""

import numpy as np

from netsir.estimate.windows import bell_sum, ratio, spread_over_spans, window_sum
from netsir.model.arrays import DayByNode, Mask
from netsir.model.counts import Counts
from netsir.model.network import Network
from netsir.model.threads import in_threads

RECENT_DAYS = 14
"""Either side. Whole weeks, so that no weekday counts more than another."""

USUAL_DAYS = 119
"""Nobody stays a case for longer: more active cases than that means recoveries go unrecorded."""

FROZEN_DAYS = 21
"""So long without a removal, while some were due, means that they are no longer reported."""

SLOWEST_HEALING = 0.01
FEWEST_REMOVALS = 10
STEADY_REMOVALS = 400.0
"""The recent rate outweighs the usual one once it rests on this many removals, a 5 % error."""

LARGEST_SWING = 3.0
"""A recent rate further than this from the usual one is clerks catching up, not faster healing."""

OPENING_DAYS = 28
NODES_AT_ONCE = 64


def healing_rates(counts: Counts, network: Network) -> tuple[DayByNode, Mask]:
    """gamma per unit of model time, and where it is the stated rate for want of a better one."""
    gamma = np.tile(network.healing_rate.astype(float), (len(counts.removed), 1))
    assumed = np.ones(gamma.shape, dtype=bool)
    reporting = np.flatnonzero(~np.isnan(counts.removed).all(axis=0))

    def fill(first: int) -> None:
        nodes = reporting[first : first + NODES_AT_ONCE]
        covers = counts.covers.take(nodes, axis=1)
        chance, believable = _daily_chance(
            spread_over_spans(counts.confirmed.take(nodes, axis=1), covers),
            spread_over_spans(counts.removed.take(nodes, axis=1), covers),
        )
        gamma[:, nodes] = np.where(believable, chance / network.step, network.healing_rate[nodes])
        assumed[:, nodes] = ~believable

    in_threads(fill, range(0, len(reporting), NODES_AT_ONCE))
    return gamma, assumed


def _daily_chance(confirmed: DayByNode, removed: DayByNode) -> tuple[DayByNode, Mask]:
    """Removals over the cases active the day before, in nearby days, leaning on the usual rate."""
    known = ~np.isnan(removed)
    confirmed, removed = (
        np.where(np.isnan(confirmed), 0.0, confirmed),
        np.where(known, removed, 0.0),
    )
    balance = np.cumsum(confirmed - removed, axis=0)
    active = balance - np.minimum(np.minimum.accumulate(balance, axis=0), 0)
    at_risk = np.zeros_like(active)
    at_risk[1:] = active[:-1] * known[1:]
    removed = np.minimum(removed, at_risk)

    usual_removals = window_sum(removed, USUAL_DAYS - 1)
    usual = ratio(usual_removals, window_sum(at_risk, USUAL_DAYS - 1))
    recent_risk = bell_sum(at_risk, RECENT_DAYS - 1)
    recent = bell_sum(removed, RECENT_DAYS - 1) + STEADY_REMOVALS
    chance = ratio(recent * usual, recent_risk * usual + STEADY_REMOVALS)
    frozen = (window_sum(removed, FROZEN_DAYS - 1) == 0) & (recent_risk * usual > FEWEST_REMOVALS)
    believable = (
        (window_sum(known.astype(float), RECENT_DAYS - 1) > 0)
        & (usual_removals >= FEWEST_REMOVALS)
        & (usual >= SLOWEST_HEALING)
        & (active <= window_sum(confirmed, USUAL_DAYS - 1) + FEWEST_REMOVALS)
        & ~frozen
    )
    chance = np.clip(chance, usual / LARGEST_SWING, usual * LARGEST_SWING)

    # The first days have had no time to show a rate, so they take the first one that comes.
    first = believable[:OPENING_DAYS].argmax(axis=0)
    opening = np.arange(len(chance))[:, None] < first
    chance = np.where(opening, chance[first, np.arange(len(first))], chance)
    return np.clip(chance, SLOWEST_HEALING, 1), believable | opening

"""The fitted network run forward, and the reports that it would give."""

import numpy as np

from netsir.estimate.delay import report_hazards
from netsir.fit.windows import ratio
from netsir.model.arrays import DayByNode, PerNode
from netsir.model.dynamics import waning_chance
from netsir.model.network import Network
from netsir.model.states import Fit, States

TREND_MEMORY = 0.93
"""Growth fades by half in about ten days, as people and governments respond to it."""

FEW_PEOPLE = 1.0


def project_infections(
    states: States, fit: Fit, network: Network, newest: PerNode, growth: PerNode, days: int
) -> DayByNode:
    """People infected on the days after the last state, from `newest` on its own day.

    infections(k) = step beta(k) s(k - 1) (P x(k - 1)), where beta drifts so that a node on its own
    would grow by growth * TREND_MEMORY ** k a day. Neighbours that grow faster pull it up, and a
    shrinking s holds it down.
    """
    population, matrix = network.population, fit.rates.matrices[fit.rates.index[-1]]
    s = np.clip(states.s[-1], 0, 1)
    x = np.clip(states.x[-1], 0, 1 - s)
    kept = 1 - np.minimum(network.step * fit.gamma[-1], 1)
    waning = waning_chance(network.immunity_days)
    few = FEW_PEOPLE / population

    def pull(s: PerNode, x: PerNode) -> PerNode:
        return s * ratio(matrix @ (x + few), x + few)

    start = pull(s, x)
    alone = newest / population
    infections = np.empty((days, len(population)))
    for day in range(days):
        alone = alone * np.exp(growth * TREND_MEMORY ** (day + 1))
        new = np.minimum(alone * ratio(pull(s, x), start), s)
        s, x = s - new + waning * (1 - s - x), kept * x + new
        infections[day] = new * population
    return infections


def expected_reports(infections: DayByNode, network: Network) -> DayByNode:
    """Push daily infections through the delay, starting with nobody waiting."""
    hazards = report_hazards(network)
    waiting, reports = np.zeros(hazards.shape), np.empty(infections.shape)
    for day, infected in enumerate(infections):
        waiting[0] = infected
        found = hazards * waiting
        reports[day] = found.sum(axis=0)
        left = waiting - found
        waiting[1:] = left[:-1]
        waiting[-1] += left[-1]
    return reports * network.ascertainment

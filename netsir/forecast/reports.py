"""Quantiles of the cases that will be confirmed in the coming weeks."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from netsir.forecast.projection import expected_reports, project_infections
from netsir.model.counts import Counts
from netsir.model.network import Network
from netsir.model.states import Fit, States

HORIZONS = (7, 14, 21, 28)
QUANTILES = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)

HISTORY_DAYS = 84
TAILS = 4


def forecast_reports(
    states: States, fit: Fit, counts: Counts, network: Network, days_past_data: int = 0
) -> NDArray[np.float64]:
    """By horizon, quantile and node: the cases of the week ending that long after the as-of date."""
    history = states.expected_infections
    history = np.maximum(states.new_infections if history is None else history, 0)[-HISTORY_DAYS:]
    gap = len(counts.confirmed) - states.first_row - len(states.s)
    newest = history[-1] if states.expected_infections is not None else history[-7:].mean(axis=0)
    days = gap + days_past_data + HORIZONS[-1]
    future = project_infections(states, fit, network, newest, 0 * newest, days)
    reports = expected_reports(np.vstack([history, future]), network)
    weeks = reports[-HORIZONS[-1] :].reshape(len(HORIZONS), 7, -1).sum(axis=1)
    spread = np.sqrt((0.15 * np.arange(1, 5)[:, None]) ** 2 + 1 / (weeks + 1))
    scores = stdtrit(TAILS, QUANTILES)[:, None]
    return np.maximum((weeks[:, None] + 1) * np.exp(scores * spread[:, None]) - 1, 0)

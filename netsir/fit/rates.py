"""Infection rates through the mobility network, and the reproduction numbers that follow."""

import numpy as np

from netsir.estimate.healing import healing_rates
from netsir.estimate.windows import ratio, window_sum
from netsir.model.arrays import DayByNode
from netsir.model.counts import Counts
from netsir.model.network import Network
from netsir.model.rates import InfectionRates
from netsir.model.states import UPPER_SCORE, Fit, Interval, States

TRAILING_DAYS = 14

FEW_INFECTIOUS = 1.0
"""Reported people added to a node's exposure at a rate that just replaces them, so that a first
case out of nowhere does not read as an endless beta."""


def fit_rates(states: States, counts: Counts, network: Network) -> Fit:
    """B(k) = diag(beta(k)) P unless the rates are given, and rt = s sum_j B[i, j] / gamma."""
    rows = slice(states.first_row, states.first_row + len(states.s))
    gamma, assumed = healing_rates(counts, network)
    gamma, assumed = gamma[rows], assumed[rows]
    if network.rates is not None:
        rates = network.rates.during(rows)
        beta = rates.row_sums()
    else:
        beta = _fit_beta(states, gamma, network)
        rates = InfectionRates.scaled(beta, network.mixing)

    rt = ratio(np.clip(states.s, 0, 1) * beta, gamma, np.nan)
    had_case = np.logical_or.accumulate(counts.confirmed > 0, axis=0)[rows]
    rt[~had_case] = np.nan
    return Fit(rates, beta, gamma, assumed, rt, _rt_interval(rt, states, network))


def _fit_beta(states: States, gamma: DayByNode, network: Network) -> DayByNode:
    """Solve infections(k) = step beta(k) s(k - 1) (P x(k - 1)) population for beta."""
    exposure = np.zeros(states.s.shape)
    exposure[1:] = states.s[:-1] * (network.mixing @ states.x[:-1].T).T
    exposure *= network.step * network.population
    if states.expected_infections is None:
        infections = states.new_infections.copy()
        infections[:1] = 0
        infections = window_sum(infections, TRAILING_DAYS - 1)
        return np.maximum(ratio(infections, window_sum(exposure, TRAILING_DAYS - 1)), 0)
    exposure[0] = network.step * network.population * states.s[0] * (network.mixing @ states.x[0])
    few = network.step * FEW_INFECTIOUS / network.ascertainment
    beta = (states.expected_infections + few * gamma) / (exposure + few)
    beta[:, ~states.new_infections.any(axis=0)] = 0
    return np.minimum(beta, 1 / network.step, out=beta)


def _rt_interval(rt: DayByNode, states: States, network: Network) -> Interval | None:
    """Given rates leave only s uncertain. The error of gamma is not included."""
    if states.s_interval is None or states.transmission_error is None:
        return None
    if network.rates is not None:
        bounds = (states.s_interval.low, states.s_interval.high)
        return Interval(*(rt * ratio(bound, states.s, 1.0) for bound in bounds))
    reach = np.exp(UPPER_SCORE * states.transmission_error)
    return Interval(rt / reach, rt * reach)

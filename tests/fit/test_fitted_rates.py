from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from netsir.estimate.healing import healing_rates
from netsir.fit.rates import fit_rates
from netsir.model.counts import Counts
from netsir.model.dynamics import simulate
from netsir.model.rates import InfectionRates
from netsir.model.states import States
from netsir.simulate.outbreak import generate_outbreak

DAYS = 210
MIXING = csr_array([[0.7, 0.3], [0.1, 0.9]])
NETWORK = replace(generate_outbreak(2, 1, seed=0).network(), mixing=MIXING)
BETA = np.array([0.1, 0.16])


def counts_with(chance):
    """100 cases a day in each node, of whom `chance` are removed each day."""
    active = 100 * (1 - (1 - chance) ** np.arange(DAYS)) / chance
    removed = np.tile(chance * active, (2, 1)).T
    confirmed = np.full((DAYS, 2), 100.0)
    return Counts(confirmed, np.ones((DAYS, 2), dtype=int), 0 * confirmed, np.zeros(2), removed)


def true_states(step=1.0):
    rates = InfectionRates.scaled(np.tile(BETA, (DAYS, 1)), MIXING)
    gamma = np.full((DAYS - 1, 2), 0.1)
    path = simulate(np.array([0.99, 1]), np.array([0.01, 0]), rates, gamma, step)
    people = path.infections * NETWORK.population
    return States(0, people, path.s, path.x, path.r, np.zeros((DAYS, 2), dtype=bool))


@pytest.mark.parametrize("step", [1.0, 0.2])
def test_healing_rate_is_removals_over_active_cases(step):
    gamma, assumed = healing_rates(counts_with(0.05), replace(NETWORK, step=step))

    np.testing.assert_allclose(gamma, 0.05 / step)
    assert not assumed.any()


def test_recoveries_that_begin_after_four_weeks_say_nothing_of_the_first_days():
    counts = counts_with(0.05)
    counts.removed[:20, 0] = counts.removed[:40, 1] = np.nan

    assert healing_rates(counts, NETWORK)[1].sum(axis=0).tolist() == [0, 40]


def test_weekly_sums_give_the_same_healing_rate():
    outbreak = generate_outbreak(6, DAYS, seed=1, regime="weekly")
    network = replace(outbreak.network(), healing_rate=np.full(6, 0.5))

    gamma, _ = healing_rates(outbreak.counts(), network)

    assert np.abs(gamma[30:] - 0.1).mean() < 0.005


def test_daily_recoveries_survive_weekly_cases():
    daily = counts_with(0.05)
    sundays = np.tile(np.arange(DAYS) % 7 == 6, (2, 1)).T
    weekly = replace(daily, confirmed=np.where(sundays, 700, np.nan), covers=7 * sundays)

    np.testing.assert_allclose(healing_rates(weekly, NETWORK)[0][60:], 0.05, rtol=0.02)


@pytest.mark.parametrize("instead", [np.nan, 0.0])
def test_recoveries_that_stop_fall_back_to_the_stated_rate(instead):
    counts = counts_with(0.05)
    counts.removed[100:, 0] = instead

    gamma, assumed = healing_rates(counts, NETWORK)

    assert (gamma[125:, 0] == 0.1).all()
    assert assumed[125:].mean(axis=0).tolist() == [1, 0]


def test_far_too_few_recoveries_are_not_believed():
    assert healing_rates(counts_with(0.001), NETWORK)[1].all()


@pytest.mark.parametrize("step", [1.0, 0.2])
def test_true_states_give_back_beta_through_the_network(step):
    states = true_states(step)

    fit = fit_rates(states, counts_with(0.1 * step), replace(NETWORK, step=step))

    np.testing.assert_allclose(fit.beta[1:], np.tile(BETA, (DAYS - 1, 1)))
    np.testing.assert_allclose(fit.rates.on(50).toarray(), [[0.07, 0.03], [0.016, 0.144]])
    np.testing.assert_allclose(fit.rt[1:], states.s[1:] * BETA / 0.1)
    assert fit.rt_interval is None


def test_negative_infections_or_exposure_give_no_negative_beta():
    states = true_states()
    falling = replace(states, new_infections=-states.new_infections)

    for broken in (falling, replace(falling, x=-states.x)):
        assert not fit_rates(broken, counts_with(0.1), NETWORK).beta.any()


def test_given_rates_are_cut_to_the_rows_of_the_states():
    scale = np.tile(np.arange(DAYS, dtype=float), (2, 1)).T
    shares = np.full((3, 2), 0.5)
    states = States(10, shares, shares, shares, 0 * shares, shares < 0)

    fit = fit_rates(
        states, counts_with(0.05), replace(NETWORK, rates=InfectionRates.scaled(scale, MIXING))
    )

    np.testing.assert_allclose(fit.rt[:, 0], [100, 110, 120])


def test_rt_is_unknown_until_the_first_case():
    counts = counts_with(0.1)
    counts.confirmed[:30, 1] = 0

    rt = fit_rates(true_states(), counts, NETWORK).rt

    assert np.isnan(rt).sum(axis=0).tolist() == [0, 30]

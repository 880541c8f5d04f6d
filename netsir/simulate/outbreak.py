"""A random outbreak on a commuting network, with its true states and the reports they give."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array, diags_array
from scipy.spatial import KDTree

from netsir.model.arrays import DayByNode, Integers, NodeByNode, PerDay, PerNode
from netsir.model.counts import Counts
from netsir.model.network import Network
from netsir.model.rates import InfectionRates

HEALING_RATE = 0.1
TEST_PROBABILITY = 0.2
EPSILON = 0.01
"""These are netsir's default settings, so that a run on the files needs no option."""

NEIGHBOURS = 8
FIRST_INFECTED_SHARE = 0.0008
IMPORTED_SHARE = 3e-6
"""Daily infections from outside the network, which relight a node whose outbreak has died."""

ALARM_SHARE = (0.003, 0.009)
CALM_SHARE = (0.0003, 0.001)
"""Contacts are cut above a share infected drawn from the first range and resume below one from the
second. That keeps waves coming for years without using up the susceptible."""

GROWING_RT = (1.3, 1.9)
SHRINKING_RT = (0.55, 0.85)
ADJUSTMENT_DAYS = (1.0, 6.0)
DRIFT_MEMORY = 0.96
DRIFT_SPREAD = 0.1
WEEKDAY_FACTORS = np.array([0.7, 1.15, 1.25, 1.2, 1.15, 0.95, 0.6])


@dataclass(frozen=True)
class Regime:
    """How large the nodes are and how well they report."""

    median_population: float
    noise: float = 0.0
    """The coefficient of variation of a day's reports, beyond that of counting."""
    weekday_effect: bool = False
    weekly: bool = False


REGIMES = {
    "clean": Regime(250_000),
    "small": Regime(10_000),
    "noisy": Regime(250_000, noise=0.25, weekday_effect=True),
    "weekly": Regime(250_000, noise=0.25, weekly=True),
}


@dataclass(frozen=True)
class Outbreak:
    """Counts are people per day; s, x and r are shares at the end of each day."""

    population: Integers
    flows: NodeByNode
    """People who spend their day away, by origin and destination."""
    rates: InfectionRates
    healing_rate: PerNode
    confirmed: Integers
    """Under the weekly regime, a week's sum on every seventh day and zero on the others."""
    recovered: Integers
    new_infections: Integers
    s: DayByNode
    x: DayByNode
    r: DayByNode
    rt: DayByNode
    delay: PerDay | None
    days_per_report: int

    def counts(self, days: int | None = None) -> Counts:
        """The reports of the first `days`, as the estimators take them."""
        confirmed, recovered = self.confirmed[:days], self.recovered[:days]
        is_report = np.arange(1, len(confirmed) + 1)[:, None] % self.days_per_report == 0
        return Counts(
            confirmed=np.where(is_report, confirmed, np.nan),
            covers=np.tile(is_report * self.days_per_report, len(self.population)),
            backlog=np.zeros(confirmed.shape),
            opening=np.zeros(len(self.population)),
            removed=np.where(is_report, recovered, np.nan),
        )

    def network(self) -> Network:
        """What a user would know: people, commuting and the delay, but not the rates."""
        ones = np.ones(len(self.population))
        return Network(
            population=self.population * ones,
            healing_rate=self.healing_rate,
            test_probability=TEST_PROBABILITY * ones,
            lag=np.zeros(len(ones), dtype=int),
            epsilon=EPSILON * ones,
            ascertainment=ones,
            cost=ones,
            max_rate=ones,
            mixing=self.rates.matrices[0],
            delay=self.delay,
        )


def generate_outbreak(
    nodes: int,
    days: int,
    seed: int,
    *,
    regime: str = "noisy",
    related: bool = True,
    delay: PerDay | None = None,
) -> Outbreak:
    """Draw infections as Binomial(susceptible, 1 - exp(-beta (P x))), then report them late.

    Nodes share their waves if `related`. `delay[d]` is the chance of a report d days after
    infection; without it each untested case is found with `TEST_PROBABILITY` from the next day on.
    """
    random = np.random.default_rng(seed)
    sizes = REGIMES[regime].median_population * random.lognormal(0, 0.9, nodes)
    population = np.maximum(sizes, 800).astype(np.int64)
    flows = _commuting_flows(population, random)
    away = diags_array(1 / population) @ flows
    mixing = csr_array(away + diags_array(1 - away.sum(axis=1)))

    new_infections = np.empty((days, nodes), dtype=np.int32)
    s, x, beta = np.empty((3, days, nodes))
    infected = random.binomial(population, FIRST_INFECTED_SHARE)
    susceptible = population - infected
    behaviour = _Behaviour(population, related, random)
    for day in range(days):
        beta[day] = HEALING_RATE * behaviour.reproduction_numbers(susceptible, infected)
        pressure = beta[day] * (mixing @ (infected / population)) + IMPORTED_SHARE
        new_infections[day] = random.binomial(susceptible, -np.expm1(-pressure))
        susceptible -= new_infections[day]
        infected += new_infections[day] - random.binomial(infected, HEALING_RATE)
        s[day], x[day] = susceptible / population, infected / population

    confirmed = _tested(new_infections, delay, random)
    _distort(confirmed, REGIMES[regime], random)
    recovered = _leaving(confirmed, HEALING_RATE, random)
    if REGIMES[regime].weekly:
        confirmed, recovered = _weekly_sums(confirmed), _weekly_sums(recovered)
    return Outbreak(
        population=population,
        flows=flows,
        rates=InfectionRates.scaled(beta, mixing),
        healing_rate=np.full(nodes, HEALING_RATE),
        confirmed=confirmed,
        recovered=recovered,
        new_infections=new_infections,
        s=s,
        x=x,
        r=np.maximum(1 - s - x, 0),
        rt=s * beta / HEALING_RATE,
        delay=delay,
        days_per_report=7 if REGIMES[regime].weekly else 1,
    )


class _Behaviour:
    """Contacts that fall when many are infected and return when few are, with a local drift."""

    def __init__(self, population: Integers, related: bool, random: Generator) -> None:
        self.population, self.related, self.random = population, related, random
        groups = 1 if related else len(population)
        self.growing = np.full(groups, True) if related else random.random(groups) < 0.5
        self.target, self.threshold, self.pace = self._draw_phase()
        self.level = self.target
        self.drift = random.normal(0, DRIFT_SPREAD, len(population))

    def reproduction_numbers(self, susceptible: Integers, infected: Integers) -> PerNode:
        """Advance one day and return beta / gamma."""
        share = self._share(infected)
        turning = np.where(self.growing, share > self.threshold, share < self.threshold)
        self.growing = self.growing ^ turning
        phase = (self.target, self.threshold, self.pace)
        self.target, self.threshold, self.pace = np.where(turning, self._draw_phase(), phase)
        self.level = self.level + self.pace * (self.target - self.level)
        shock = self.random.normal(0, DRIFT_SPREAD, len(self.drift))
        self.drift = DRIFT_MEMORY * self.drift + np.sqrt(1 - DRIFT_MEMORY**2) * shock
        return self.level * np.exp(self.drift) / np.maximum(self._share(susceptible), 0.5)

    def _share(self, people: Integers) -> PerNode:
        if self.related:
            return np.array([people.sum() / self.population.sum()])
        return people / self.population

    def _draw_phase(self) -> tuple[PerNode, PerNode, PerNode]:
        def draw(if_growing: tuple[float, float], if_not: tuple[float, float]) -> PerNode:
            low, high = np.where(self.growing[:, None], if_growing, if_not).T
            return low + (high - low) * self.random.random(len(low))

        pace = 1 / self.random.uniform(*ADJUSTMENT_DAYS, len(self.growing))
        return draw(GROWING_RT, SHRINKING_RT), draw(ALARM_SHARE, CALM_SHARE), pace


def _commuting_flows(population: Integers, random: Generator) -> NodeByNode:
    """Up to a fifth of each node travels to its nearest nodes, drawn by size over distance."""
    nodes = len(population)
    reach = min(NEIGHBOURS, nodes - 1)
    if reach == 0:
        return csr_array((nodes, nodes))
    places = random.random((nodes, 2))
    distance, destination = KDTree(places).query(places, k=list(range(2, reach + 2)))
    pull = population[destination] / distance
    travellers = population * random.uniform(0.03, 0.2, nodes)
    people = np.round(pull * (travellers / pull.sum(axis=1))[:, None])
    origin = np.repeat(np.arange(nodes), reach)
    return csr_array((people.ravel(), (origin, destination.ravel())), shape=(nodes, nodes))


def _tested(new_infections: Integers, delay: PerDay | None, random: Generator) -> Integers:
    if delay is None:
        return _leaving(new_infections, TEST_PROBABILITY, random)
    tested = np.zeros_like(new_infections)
    for day, infections in enumerate(new_infections):
        later = tested[day : day + len(delay)]
        later += random.multinomial(infections, delay / delay.sum()).T[: len(later)]
    return tested


def _leaving(arrivals: Integers, chance: float, random: Generator) -> Integers:
    """Departures from a pool that each member leaves with a daily chance, from the next day on."""
    departures = np.empty_like(arrivals)
    pool = np.zeros(arrivals.shape[1], dtype=np.int64)
    for day, arriving in enumerate(arrivals):
        departures[day] = random.binomial(pool, chance)
        pool += arriving - departures[day]
    return departures


def _distort(confirmed: Integers, regime: Regime, random: Generator) -> None:
    """Overwrite each day's counts with a gamma-Poisson draw around them."""
    if not regime.noise:
        return
    for day, tested in enumerate(confirmed):
        weekday = WEEKDAY_FACTORS[day % 7] if regime.weekday_effect else 1.0
        luck = random.gamma(regime.noise**-2, regime.noise**2, len(tested))
        confirmed[day] = random.poisson(tested * weekday * luck)


def _weekly_sums(daily: Integers) -> Integers:
    weeks = len(daily) // 7
    held = np.zeros_like(daily)
    held[6::7] = daily[: 7 * weeks].reshape(weeks, 7, daily.shape[1]).sum(axis=1)
    return held

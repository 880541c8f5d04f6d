"""The model that the robust estimator fits, and its Gauss-Newton step.

In people who will be reported, with g the daily chance of healing:

    level(k)      = log g + loading * shared(k) + drift(k),   drift(k) = m drift(k - 1) + shock(k)
    infections(k) ~ Poisson(exp(level(k)) * (stay * infectious(k - 1) + visitors(k)))
    infectious(k) = (1 - g) infectious(k - 1) + infections(k)

Each case then waits to be found with the hazards of the delay, times 1 + effort(k). A report is the
weekday's factor times the cases found over its span, plus an error. Only the products are not
linear, so a Kalman smoother around the last estimate gives the next.

Step k of the smoother holds the infections of day k, the level of day k + 1, and the infectious and
reports of day k - 1. It therefore runs one step past the data.
"""

from dataclasses import dataclass

import numpy as np

from netsir.estimate.delay import mean_delay, steady_waiting
from netsir.estimate.kalman import Entries, LinearSystem, Smoothed, decaying_sum
from netsir.estimate.reports import Reports, rough_level
from netsir.estimate.windows import span_starts
from netsir.model.arrays import DayByNode, Integers, Mask, PerDay, PerNode

LEVEL, EFFORT, LOADING, INFECTIOUS, INFECTIONS = range(5)
"""The first states. Cases waiting for a report follow by age, and the span's reports come last."""

DRIFT_MEMORY = 0.98
"""A node's departure from the shared curve fades over about 50 days."""

EFFORT_MEMORY = 0.6
"""A holiday or an outage slows the finding of cases for a few days. Those cases come later."""

STRAY_INFECTIOUS = 0.2
"""Infectious people from outside the network, so that a node with no cases can get some."""

LARGEST_STEP = 0.7
"""A step in the level beyond a doubling leaves the range where the linear model holds."""

LEVEL_RANGE = (-7.0, 1.0)
"""From 0.001 to 2.7 infections a day for each infectious person."""

START_LEVEL_VARIANCE = 0.3


@dataclass(frozen=True)
class Group:
    """What is known of some nodes, by step."""

    observed: DayByNode
    """NaN on a step that ends no span."""
    covers: Integers
    continues_span: Mask
    weekday: DayByNode
    hazards: DayByNode
    healing: PerNode
    stay: PerNode
    """The weight of a node's own infectious in its exposure."""


@dataclass(frozen=True)
class Curves:
    """An estimate for each day of the data and the day after."""

    level: DayByNode
    infectious: DayByNode
    """At the start of the day."""
    waiting: DayByNode
    """Cases not yet reported on the day before the first, by age and node."""


@dataclass(frozen=True)
class Prior:
    """What the other nodes and the earlier steps suggest."""

    shared: PerDay
    loading: float
    loading_variance: float
    visitors: DayByNode | float
    shock_variance: DayByNode | float
    effort_variance: DayByNode | float
    start: DayByNode
    """The first guess of the infectious and the waiting before the first day."""


def group_of(
    reports: Reports, weekday: DayByNode, hazards: DayByNode, healing: PerNode, stay: PerNode
) -> Group:
    observed = np.pad(reports.totals, ((1, 0), (0, 0)), constant_values=np.nan)
    covers = np.pad(reports.covers, ((1, 0), (0, 0)))
    continues_span = span_starts(covers) < np.arange(len(covers))[:, None]
    weekday = np.pad(weekday, ((1, 0), (0, 0)))
    return Group(observed, np.maximum(covers, 1), continues_span, weekday, hazards, healing, stay)


def first_guess(group: Group, daily: DayByNode) -> Curves:
    """Smoothed reports, moved back by the mean delay."""
    level = rough_level(daily) + group.healing * STRAY_INFECTIOUS
    later = np.arange(len(level) + 1)[:, None] + np.round(mean_delay(group.hazards)).astype(int)
    infections = np.take_along_axis(level, np.minimum(later, len(level) - 1), axis=0)
    inflow = np.vstack([level[0] / group.healing, infections[:-1]])
    infectious = decaying_sum(inflow, 1 - group.healing)
    waiting = steady_waiting(level[0], group.hazards)
    return Curves(np.clip(np.log(infections / infectious), *LEVEL_RANGE), infectious, waiting)


def expected_infections(group: Group, curves: Curves, visitors: DayByNode | float) -> DayByNode:
    return np.exp(curves.level) * (group.stay * curves.infectious + visitors + STRAY_INFECTIOUS)


def waiting_by_age(infections: DayByNode, hazards: DayByNode, start: DayByNode) -> list[DayByNode]:
    """For each age and step, the cases that could have been reported the day before."""
    waiting = [np.vstack([start[0], infections[:-1]])]
    for age in range(1, len(hazards)):
        waiting.append(np.vstack([start[age], waiting[-1][:-1] * (1 - hazards[age - 1])]))
    waiting[-1] = decaying_sum(waiting[-1], 1 - hazards[-1])
    return waiting


def span_reports(group: Group, waiting: list[DayByNode]) -> DayByNode:
    """The reports that these waiting cases give, so far in each step's span."""
    found = sum(hazard * cases for hazard, cases in zip(group.hazards, waiting, strict=True))
    return decaying_sum(group.weekday * found, group.continues_span)


def linearise(group: Group, curves: Curves, prior: Prior) -> tuple[LinearSystem, DayByNode]:
    """The linear system that touches the model at `curves`, and the reports it expects."""
    rate, kept = np.exp(curves.level), 1 - group.healing
    expected = expected_infections(group, curves, prior.visitors)
    waiting = waiting_by_age(expected, group.hazards, curves.waiting)
    shared = prior.shared[:, None]
    transition: Entries = [
        (LEVEL, LEVEL, DRIFT_MEMORY),
        (LEVEL, LOADING, np.vstack([shared[1:], shared[-1:]]) - DRIFT_MEMORY * shared),
        (EFFORT, EFFORT, EFFORT_MEMORY),
        (LOADING, LOADING, 1.0),
        (INFECTIOUS, INFECTIOUS, kept),
        (INFECTIOUS, INFECTIONS, 1.0),
        (INFECTIONS, INFECTIOUS, rate * (group.stay * kept)),
        (INFECTIONS, INFECTIONS, rate * group.stay),
        (INFECTIONS, LEVEL, expected),
    ]
    offset = {
        LEVEL: (1 - DRIFT_MEMORY) * np.log(group.healing),
        INFECTIONS: rate * (prior.visitors + STRAY_INFECTIOUS) - expected * curves.level,
    }
    noise: Entries = [
        (LEVEL, LEVEL, prior.shock_variance),
        (EFFORT, EFFORT, prior.effort_variance),
        (INFECTIOUS, INFECTIOUS, curves.infectious * (group.healing * kept)),
        (INFECTIONS, INFECTIONS, expected),
    ]
    queue, queue_noise = _reporting(group, waiting)
    system = LinearSystem(transition + queue, offset, noise + queue_noise, *_start(group, prior))
    return system, span_reports(group, waiting)


def step_towards(curves: Curves, smoothed: Smoothed) -> Curves:
    """Move to the smoother's answer, no further than the linear model can be trusted."""
    level = np.vstack([smoothed.start[LEVEL], smoothed.mean[LEVEL, :-1]])
    level = curves.level + np.clip(level - curves.level, -LARGEST_STEP, LARGEST_STEP)
    return Curves(
        level=np.clip(level, *LEVEL_RANGE),
        infectious=np.clip(
            smoothed.mean[INFECTIOUS], curves.infectious / 3, 3 * curves.infectious + 3
        ),
        waiting=np.maximum(smoothed.start[INFECTIONS:-1], 0),
    )


def _reporting(group: Group, waiting: list[DayByNode]) -> tuple[Entries, Entries]:
    """Each waiting case is found or grows a day older: a binomial split, whose errors cancel."""
    report = INFECTIONS + len(waiting)
    transition: Entries = [(report, report, group.continues_span)]
    noise: Entries = []
    for age, (hazard, cases) in enumerate(zip(group.hazards, waiting, strict=True)):
        here = INFECTIONS + age
        older = min(here + 1, report - 1)
        transition.append((older, here, 1 - hazard))
        if hazard.any():
            split = cases * (hazard * (1 - hazard))
            link = -group.weekday * split
            transition.append((report, here, group.weekday * hazard))
            transition.append((report, EFFORT, group.weekday * hazard * cases))
            transition.append((older, EFFORT, -hazard * cases))
            noise += [(older, older, split), (report, report, -group.weekday * link)]
            noise += [(older, report, link), (report, older, link)]
    return transition, noise


def _start(group: Group, prior: Prior) -> tuple[DayByNode, DayByNode]:
    """The first guess, with a standard deviation as large as itself for every count of people."""
    ones = np.ones_like(group.healing)
    people = np.vstack([prior.start, 0 * ones])
    level = np.log(group.healing) + prior.loading * prior.shared[0]
    return (
        np.vstack([level, 0 * ones, prior.loading * ones, people]),
        np.vstack(
            [
                START_LEVEL_VARIANCE * ones,
                0 * ones,
                prior.loading_variance * ones,
                people**2 + people,
            ]
        ),
    )

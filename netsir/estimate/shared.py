"""What the nodes have in common: a weekday pattern and a curve of transmission.

Both come from one pooled series. It has far less noise than any node, so it can show on which day
transmission changed. Each node then learns how much of that curve applies to it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from netsir.estimate.delay import unreported_share
from netsir.estimate.learner import Learner
from netsir.estimate.renewal import INFECTIONS, INFECTIOUS, LEVEL, expected_infections, group_of
from netsir.estimate.reports import Reports, rough_level
from netsir.estimate.variances import Common, learn_common
from netsir.estimate.weekdays import STEADY_COUNT, weekday_factors
from netsir.estimate.windows import ratio, spread_over_spans
from netsir.model.arrays import DayByNode, PerDay

EDGE_MARGIN = 2.0
"""Jumps are rare and large, so a normal law needs more than their mean variance to cover one."""

ROUNDS = 25
TAILS = 2.0
"""Degrees of freedom of the shared shocks: so few that a lockdown can be one jump."""


@dataclass(frozen=True)
class Shared:
    """For each day of the data and the day after, but `weekday`, which is for the data's days."""

    curve: PerDay
    weekday: DayByNode
    level_variance: DayByNode
    infections_variance: DayByNode
    infectious_variance: DayByNode
    """The last two are relative to the square of the estimate."""


def pooled_reports(groups: Iterable[Reports]) -> Reports:
    """A weighted sum in which no large node drowns the others, scaled to the noise of a count.

    Nodes that miss a day are taken to move like the rest. The pool reports on the days on which
    most nodes do, so weekly sums stay weekly, and otherwise once a week.
    """
    sums = sum((_sums(group) for group in groups), np.zeros(1))
    reported, explained, everyone, squares, ending, present, voters = sums
    scale = ratio(everyone.sum(keepdims=True), squares.sum(keepdims=True), 1.0)
    daily = np.where(present >= voters / 4, scale * reported * ratio(everyone, explained), np.nan)
    day = np.arange(len(daily))
    agreed = ending >= present / 2
    waited = day - np.maximum.accumulate(np.where(agreed, day, -1))
    ends = np.flatnonzero((waited % 7 == 0) & ~np.isnan(daily))
    breaks = np.isnan(daily)
    breaks[ends] = True
    starts = np.append(0, np.maximum.accumulate(np.where(breaks, day + 1, 0)))[ends]
    running = np.append(0, np.nancumsum(daily))
    totals, covers = np.full((len(daily), 1), np.nan), np.zeros((len(daily), 1), dtype=int)
    totals[ends, 0], covers[ends, 0] = running[ends + 1] - running[starts], ends + 1 - starts
    return Reports(totals, covers, spread_over_spans(totals, covers), np.zeros(1))


def shared_curve(pool: Reports, hazards: DayByNode, healing: float) -> Shared:
    weekday = weekday_factors(pool.daily, np.zeros(pool.daily.shape))
    group = group_of(pool, weekday, hazards, np.array([healing]), np.ones(1))
    learner, flat = Learner(group, pool.daily, TAILS), np.zeros(len(group.observed))
    common = Common(scatter=0.003, effort=0.001)  # A sum is steadier than its parts.
    for _ in range(ROUNDS):
        common = learn_common(common, learner.learn(common, flat, 0.0))

    # A jump in the newest days has left no trace in the reports yet, but is as likely as ever.
    jump = np.asarray(learner.local.jump)
    reported = np.flatnonzero(~np.isnan(pool.totals))
    newest = reported[-1] - pool.covers[reported[-1], 0] // 2 if len(reported) else 0
    age = np.maximum(newest - np.arange(len(jump)), 0)
    unseen = np.sqrt(unreported_share(hazards, len(jump))[age])
    learner.local = replace(
        learner.local, jump=np.maximum(jump, EDGE_MARGIN * unseen * jump.mean())
    )
    curves = learner.curves
    variance = learner.smooth(common, flat, 0.0)[0].variance
    expected = expected_infections(group, curves, 0.0)
    return Shared(
        curve=curves.level[:, 0] - np.log(healing),
        weekday=weekday,
        level_variance=np.vstack([variance[LEVEL, :1], variance[LEVEL, :-1]]),
        infections_variance=np.maximum(variance[INFECTIONS] - expected, 0) / (expected + 1) ** 2,
        infectious_variance=variance[INFECTIOUS] / (curves.infectious + 1) ** 2,
    )


def _sums(reports: Reports) -> DayByNode:
    """Weighted sums by day: four of cases, then three of the nodes' votes, 1 for a large node."""
    level = rough_level(reports.daily) + 1e-6
    weight = 1 / (level.mean(axis=0) + STEADY_COUNT)
    vote = weight * level.mean(axis=0)
    known = ~np.isnan(reports.daily)
    return np.array(
        [
            np.where(known, reports.daily, 0.0) @ weight,
            (level * known) @ weight,
            level @ weight,
            level @ weight**2,
            (reports.covers > 0) @ vote,
            known @ vote,
            np.full(len(level), vote.sum()),
        ]
    )

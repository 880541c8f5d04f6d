"""A value for every day, from reports that skip some."""

import numpy as np

from netsir.model.arrays import DayByNode, Integers, Mask

CARRIED_DAYS = 7


def fill_gaps(reports: DayByNode, covers: Integers) -> tuple[DayByNode, Mask]:
    """Daily counts with no NaN, and where they come after a node's last report.

    A sum of several days is spread evenly over them, and any other gap is a straight line between
    its ends. Days before the first report are 0. The last level is carried on for a week, then 0.
    """
    days = len(reports)
    daily = reports / np.maximum(covers, 1)
    after_last = np.zeros(reports.shape, dtype=bool)
    node, day = np.nonzero(np.isnan(reports.T))
    if len(day) == 0:
        return daily, after_last

    opens_gap = np.r_[True, (np.diff(day) != 1) | (np.diff(node) != 0)]
    starts = np.flatnonzero(opens_gap)
    gap = np.cumsum(opens_gap) - 1
    before = day[starts][gap] - 1
    after = day[np.r_[starts[1:], len(day)] - 1][gap] + 1
    leading, trailing = before < 0, after == days
    following = np.minimum(after, days - 1)
    left, right = daily[before, node], daily[following, node]

    daily[day, node] = np.select(
        [~trailing & (after - day < covers[following, node]), leading, trailing],
        [right, 0.0, left * (day - before <= CARRIED_DAYS)],
        left + (right - left) * (day - before) / (after - before),
    )
    after_last[day, node] = trailing
    return daily, after_last

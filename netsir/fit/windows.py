"""Sums over neighbouring days."""

import numpy as np

from netsir.model.arrays import DayByNode, Integers


def window_sum(values: DayByNode, before: int, after: int = 0) -> DayByNode:
    """The sum over days k - before .. k + after, as far as they exist."""
    days = len(values)
    running = np.zeros((before + 1 + days + after, *values.shape[1:]))
    np.cumsum(values, axis=0, out=running[before + 1 : before + 1 + days])
    running[before + 1 + days :] = running[before + days]
    return running[before + 1 + after :] - running[:days]


def bell_sum(values: DayByNode, reach: int) -> DayByNode:
    """A sum whose weights fall in a straight line from 1 on the day to 0 beyond `reach` days."""
    return window_sum(window_sum(values, reach), 0, reach) / (reach + 1)


def ratio(top: DayByNode, bottom: DayByNode, otherwise: float = 0.0) -> DayByNode:
    """top / bottom where the bottom is positive."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=result, where=bottom > 0)


def spread_over_spans(totals: DayByNode, covers: Integers) -> DayByNode:
    """Share each total equally among the days that it covers. Other days keep their value."""
    daily = totals.copy()
    ends, nodes = np.nonzero(covers > 1)
    lengths = np.minimum(covers[ends, nodes], ends + 1).astype(np.intp)
    shares = totals[ends, nodes] / covers[ends, nodes]
    days_back = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    daily[np.repeat(ends, lengths) - days_back, np.repeat(nodes, lengths)] = np.repeat(
        shares, lengths
    )
    return daily

"""The spectral radius of diag(shift(k)) + B(k), which is not negative, for every day at once."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from netsir.model.arrays import DayByNode, NodeByNode, PerDay, PerNode
from netsir.model.rates import InfectionRates

MOST_DENSE_NODES = 100
MOST_DENSE_ENTRIES = 1_000_000


def perron_roots(
    rates: InfectionRates, factor: DayByNode | float, shift: DayByNode | None = None
) -> PerDay:
    """rho(diag(shift[k]) + diag(factor[k]) B(k)), to about 1e-6."""
    scale = factor * rates.scale
    roots = np.empty(len(rates))
    for index in np.unique(rates.index):
        matrix = rates.matrices[index]
        days = slice(None) if len(rates.matrices) == 1 else rates.index == index
        diagonal = scale[days] * matrix.diagonal()
        if shift is not None:
            diagonal += shift[days]
        roots[days] = _roots(diagonal, scale[days], matrix)
    return roots


def solve_for_ones(matrix: NodeByNode) -> PerNode:
    """The w with matrix @ w = 1; NaN if the matrix is singular."""
    from scipy.sparse.linalg import splu

    ones = np.ones(matrix.shape[0])
    try:
        return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A").solve(ones)
    except RuntimeError:
        return ones * np.nan


def _roots(diagonal: DayByNode, scale: DayByNode, matrix: NodeByNode) -> PerDay:
    """Of `matrix` with its rows scaled and its diagonal replaced. A repeated day is solved once."""
    if matrix.count_nonzero() == np.count_nonzero(matrix.diagonal()):
        return diagonal.max(axis=1)
    changes = np.r_[True, ((diagonal[1:] != diagonal[:-1]) | (scale[1:] != scale[:-1])).any(axis=1)]
    if not changes.all():
        diagonal, scale = diagonal[changes], scale[changes]
    days, nodes = diagonal.shape
    if nodes <= MOST_DENSE_NODES and days * nodes**2 <= MOST_DENSE_ENTRIES:
        dense = scale[:, :, None] * matrix.toarray()
        dense[:, np.arange(nodes), np.arange(nodes)] = diagonal
        roots = np.linalg.eigvals(dense).real.max(axis=1)
    else:
        from netsir.model.arnoldi import sparse_roots

        links = _links_on_cycles(matrix)
        roots = sparse_roots(diagonal, scale, links)
        for day in np.flatnonzero(np.isnan(roots)):
            roots[day] = _bisect(diagonal[day], diags_array(scale[day]) @ links)
    return roots[np.cumsum(changes) - 1]


def _bisect(diagonal: PerNode, links: NodeByNode) -> float:
    """Slow but sure: t exceeds the radius of A exactly when (t I - A) w = 1 has a positive w."""
    low, high = diagonal.max(), (diagonal + links.sum(axis=1)).max()
    while high - low > 1e-7 * max(high, 1):
        middle = (low + high) / 2
        if (solve_for_ones(diags_array(middle - diagonal) - links) > 0).all():
            high = middle
        else:
            low = middle
    return high


def _links_on_cycles(matrix: NodeByNode) -> NodeByNode:
    """The entries off the diagonal that lie on a cycle. No other one moves an eigenvalue."""
    from scipy.sparse.csgraph import connected_components

    _, part = connected_components(matrix > 0, connection="strong")
    entries = matrix.tocoo()
    row, column = entries.row, entries.col
    keep = (row != column) & (part[row] == part[column]) & (entries.data > 0)
    return csr_array((entries.data[keep], (row[keep], column[keep])), matrix.shape, dtype=float)

"""The spectral radius of diag(shift(k)) + B(k), which is not negative, for every day at once."""

import numpy as np
from scipy.sparse import csr_array

from netsir.model.arrays import DayByNode, NodeByNode, PerDay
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

        roots = sparse_roots(diagonal, scale, _links_on_cycles(matrix))
    return roots[np.cumsum(changes) - 1]


def _links_on_cycles(matrix: NodeByNode) -> NodeByNode:
    """The entries off the diagonal that lie on a cycle. No other one moves an eigenvalue."""
    from scipy.sparse.csgraph import connected_components

    _, part = connected_components(matrix > 0, connection="strong")
    entries = matrix.tocoo()
    row, column = entries.row, entries.col
    keep = (row != column) & (part[row] == part[column]) & (entries.data > 0)
    return csr_array((entries.data[keep], (row[keep], column[keep])), matrix.shape, dtype=float)

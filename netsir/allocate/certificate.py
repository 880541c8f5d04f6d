"""The check of a certificate. It shares no code with the optimisers whose results it checks."""

import numpy as np

from netsir.model.arrays import Mask, NodeByNode, PerNode

ROUNDING = 1e-10


def check_certificate(
    matrix: NodeByNode,
    s_used: PerNode,
    weight: PerNode,
    healing_rate: PerNode,
    epsilon: PerNode | float,
    step: float,
) -> Mask:
    """The nodes at which gamma_i >= s_i (B w)_i / w_i + epsilon_i and h gamma_i <= 1.

    If that is all of them, max(x / w) shrinks by 1 - h min(epsilon) at every step, for as long as
    B and s are no higher than those given. A weight that is not a positive number fails its own
    node and every node that it infects.
    """
    entries = matrix.tocoo()
    usable = np.where(np.isfinite(weight) & (weight > 0), weight, np.nan)
    terms = np.where(entries.data == 0, 0.0, entries.data * usable[entries.col])
    terms[entries.data < 0] = np.nan
    inflow = np.bincount(entries.row, terms, minlength=len(weight))
    outpaces_infection = healing_rate >= s_used * inflow / usable + epsilon - ROUNDING
    return outpaces_infection & (step * healing_rate <= 1 + ROUNDING) & (s_used >= 0)

"""Networks for the allocation tests."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from netsir.allocate.problem import Situation
from netsir.model.network import Network
from netsir.simulate.indiana import HEALING_RATE, INITIAL_INFECTED, MATRIX, indiana_network


def table_one():
    s = 1 - INITIAL_INFECTED
    return Situation(MATRIX, s, s, INITIAL_INFECTED, HEALING_RATE), indiana_network()


def plain(matrix, **changes):
    """Equal towns, wholly susceptible, with h = 1, a baseline of 0.1 and an epsilon of 0.01."""
    ones = np.ones(np.shape(matrix)[0])
    network = Network(
        population=1000 * ones,
        healing_rate=0.1 * ones,
        test_probability=ones,
        lag=np.zeros(len(ones), dtype=int),
        epsilon=0.01 * ones,
        ascertainment=ones,
        cost=ones,
        max_rate=ones,
        mixing=eye_array(len(ones), format="csr"),
    )
    situation = Situation(csr_array(matrix), ones, 0.99 * ones, 0.01 * ones, 0.1 * ones)
    return situation, replace(network, **changes)


def random_case(seed, nodes):
    """Asymmetric and often disconnected, with floors and caps that bind."""
    random = np.random.default_rng(seed)
    links = random.random((nodes, nodes)) * (random.random((nodes, nodes)) < 2.5 / nodes)
    matrix = 0.15 * links + np.diag(random.uniform(0, 0.2, nodes))
    s = random.uniform(0.5, 0.95, nodes)
    at_equal_weights = s * matrix.sum(axis=1) + 0.02
    _, network = plain(
        matrix,
        population=random.lognormal(10, 1.2, nodes),
        cost=random.uniform(0.5, 2, nodes),
        epsilon=random.uniform(0.005, 0.02, nodes),
        max_rate=at_equal_weights * random.uniform(0.85, 1.8, nodes),
        step=random.choice([0.5, 1.0]),
    )
    x, baseline = random.uniform(0, 0.01, nodes), random.uniform(0.03, 0.2, nodes)
    return Situation(csr_array(matrix), s + 0.02, s, x, baseline), network

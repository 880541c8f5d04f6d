import re
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest
from allocation_cases import plain, random_case, table_one
from hypothesis import given, settings
from hypothesis import strategies as st

from netsir.allocate.certificate import check_certificate
from netsir.allocate.policies import plan
from netsir.allocate.problem import look_ahead
from netsir.model.dynamics import advance


def cheapest_for_table_one():
    situation, network = table_one()
    found = plan(situation, network, budget=None, horizon=1, max_spread=100)["cheapest"].allocation
    return situation, found.weight.copy(), found.healing_rate.copy()


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 2**32), st.integers(1, 10), st.floats(0, 0.5))
def test_every_plan_shrinks_the_weighted_maximum_as_it_promises(seed, nodes, budget):
    situation, network = random_case(seed, nodes)
    for found in plan(situation, network, budget=budget, horizon=10, max_spread=20).values():
        allocation = found.allocation
        decay = network.epsilon.min() if allocation.certified.all() else found.decay
        path = look_ahead(situation, network, allocation.healing_rate, 60, 60)
        size = (path.x / allocation.weight).max(axis=1)
        assert (size[1:] <= (1 - network.step * decay + 1e-9) * size[:-1]).all()


def test_theorem_two_holds_in_the_maximum_norm_and_not_the_two_norm():
    matrix, s, x = np.array([[0, 0.5], [0.5, 0]]), np.array([0.9, 0.1]), np.array([0.1, 0.8])
    _, after, _ = advance(s, x, matrix @ x, s * matrix.sum(axis=1) + 0.01, step=1)
    assert np.linalg.norm(after) / np.linalg.norm(x) == pytest.approx(1.07, abs=0.005)
    assert after.max() <= 0.99 * x.max()


@pytest.mark.parametrize(
    ("field", "factor"),
    [("rate", 1 - 1e-6), ("rate", 100), ("rate", np.nan)]
    + [("weight", factor) for factor in (0.999, 0, -1, np.inf, np.nan)],
)
def test_tampered_allocation_fails_at_that_node(field, factor):
    situation, weight, rate = cheapest_for_table_one()
    assert check_certificate(situation.matrix, situation.s_used, weight, rate, 0.01, 0.2).all()
    {"rate": rate, "weight": weight}[field][1] *= factor
    assert not check_certificate(situation.matrix, situation.s_used, weight, rate, 0.01, 0.2)[1]


def test_baseline_beyond_one_over_h_is_not_certified():
    situation, network = plain([[0.2]], step=20.0)
    for found in plan(situation, network, budget=1, horizon=3, max_spread=10).values():
        assert not found.allocation.certified.any()


def test_documented_sql_accepts_a_certificate_and_rejects_a_tampered_one():
    page = (Path(__file__).parents[2] / "docs" / "model.md").read_text(encoding="utf-8")
    sql = re.search(r"```sql\n(.*?)```", page, re.DOTALL)[1]
    situation, weight, rate = cheapest_for_table_one()
    entries = situation.matrix.tocoo()
    shared = {
        "date": 1,
        "node": range(5),
        "s_used": situation.s_used,
        "epsilon": 0.01,
        "weight": weight,
    }
    policies = {"honest": rate, "too slow": rate - 1e-6 * (np.arange(5) == 3), "too fast": rate + 5}
    tables = {
        "allocations": pd.concat(
            pd.DataFrame(shared | {"policy": name, "healing_rate": rates})
            for name, rates in policies.items()
        ),
        "infection_rates": pd.DataFrame(
            {"node": entries.row, "source": entries.col, "beta": entries.data}
        ),
        "runs": pd.DataFrame({"step": [9, 0.2], "is_current": [False, True]}),
    }
    with duckdb.connect() as connection:
        for name, table in tables.items():
            connection.register(name, table)
        verdicts = dict(connection.sql(sql).fetchall())
    assert verdicts == {"honest": True, "too slow": False, "too fast": False}

"""Small inputs, written as one list of values for each node."""

from datetime import date

import numpy as np
import pandas as pd

from netsir.inputs import Inputs, Reports
from netsir.repair.observations import repair

FIRST_DAY = date(2021, 3, 1)


def inputs_of(confirmed, *, cumulative=False, recovered=None, deaths=None, people=None, **others):
    by_node = confirmed if isinstance(confirmed, dict) else {"A": confirmed}
    series = {"confirmed": list(by_node.values()), "recovered": recovered, "deaths": deaths}
    values = {
        name: np.array(rows, dtype=float, ndmin=2).T
        for name, rows in series.items()
        if rows is not None
    }
    if people:
        others["nodes"] = pd.DataFrame({"node": list(people), "population": list(people.values())})
    reports = Reports(FIRST_DAY, tuple(by_node), values, dict.fromkeys(values, cumulative))
    return Inputs(reports, **others)


def repaired(confirmed, **options):
    return repair(inputs_of(confirmed, **options))


def column(grid):
    """The first node's values, with None for NaN."""
    return [None if np.isnan(value) else value for value in grid[:, 0]]


def kinds(observations):
    return set(observations.issues["kind"])

"""The rows of `data_issues`."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd


class Issue(NamedTuple):
    date: date | None
    node: str | None
    kind: str
    detail: str


def issue_table(issues: Sequence[Issue]) -> pd.DataFrame:
    dates, nodes, kinds, details = zip(*issues, strict=True) if issues else ((), (), (), ())
    return pd.DataFrame(
        {
            "date": np.array(dates, dtype="datetime64[us]"),
            "node": pd.array(nodes, dtype="str"),
            "kind": pd.array(kinds, dtype="str"),
            "detail": pd.array(details, dtype="str"),
        }
    )

"""Forecasts in the model-output format of hubverse forecast hubs."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from netsir.errors import InputError
from netsir.read.names import spreadsheet_safe
from netsir.store.results import Run


def write_model_output(runs: Iterable[Run], folder: Path, model: str, target: str) -> list[Path]:
    """One `<model>/<reference date>-<model>.csv` for each run that has a forecast."""
    if not re.fullmatch(r"\w+-\w+", model, re.ASCII):
        raise InputError(
            f"--model is {model!r}. A hub needs TEAM-MODEL, each of letters, digits and _."
        )
    paths = []
    for run in runs:
        forecasts = run.read("forecasts")
        if forecasts.empty:
            continue
        table = {
            "reference_date": run.as_of,
            "target": target,
            "horizon": forecasts["horizon"] // 7,  # Hubs count a weekly target's horizon in weeks.
            "target_end_date": forecasts["date"],
            "location": forecasts["node"].map(spreadsheet_safe),
            "output_type": "quantile",
            "output_type_id": forecasts["quantile"],
            "value": forecasts["confirmed"].round(2),
        }
        paths.append(folder / model / f"{run.as_of}-{model}.csv")
        paths[-1].parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(table).to_csv(paths[-1], index=False)
    if not paths:
        raise InputError("No stored result has a forecast to export.")
    return paths

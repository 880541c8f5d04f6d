"""Read DataFrames by the rules for files."""

import pandas as pd

from netsir.errors import InputError
from netsir.inputs import Inputs
from netsir.read.assemble import Assembly
from netsir.read.containers import with_index_as_column
from netsir.read.context import Context
from netsir.read.sheets import sheet_from_frame
from netsir.settings import Settings


def read_frames(
    counts: pd.DataFrame,
    nodes: pd.DataFrame | None = None,
    mobility: pd.DataFrame | None = None,
    rates: pd.DataFrame | None = None,
    delay: pd.DataFrame | None = None,
    *,
    settings: Settings,
) -> Inputs:
    """Parse and validate the frames, which stay as they are. Messages count rows from 1."""
    context = Context.of(settings)
    assembly = Assembly(context)
    frames = {
        "counts": counts,
        "nodes": nodes,
        "mobility": mobility,
        "rates": rates,
        "delay": delay,
    }
    for role, frame in frames.items():
        if isinstance(frame, pd.DataFrame):
            sheet = sheet_from_frame(role, "DataFrame", with_index_as_column(frame), context)
            assembly.add(role, role, [sheet])
        elif frame is not None or role == "counts":
            raise InputError(f"{role} is a {type(frame).__name__}; it must be a pandas DataFrame.")
    return assembly.finish({})

"""How good a forecast was. The last axis of `quantile_values` follows `QUANTILES`."""

import numpy as np
from numpy.typing import NDArray

from netsir.forecast.reports import QUANTILES
from netsir.model.arrays import Mask


def weighted_interval_score(
    quantile_values: NDArray[np.float64], observed: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Twice the mean pinball loss, in people (Bracher, Ray, Gneiting and Reich, 2021).

    For a forecast with no spread it is the absolute error.
    """
    miss = np.asarray(observed)[..., None] - quantile_values
    return 2 * (miss * (np.array(QUANTILES) - (miss < 0))).mean(axis=-1)


def interval_covers(
    quantile_values: NDArray[np.float64], observed: NDArray[np.float64], level: float
) -> Mask:
    """Whether the central interval that should hold `level` of the outcomes held this one."""
    low = QUANTILES.index(round((1 - level) / 2, 3))
    return (quantile_values[..., low] <= observed) & (observed <= quantile_values[..., -1 - low])

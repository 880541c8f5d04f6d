"""The delay from infection to report, as a daily chance by age.

`hazards[a, i]` is the chance that a case of node i, infected a days ago and not yet reported, is
reported today. The last row holds for every later age as well.
"""

import numpy as np

from netsir.model.arrays import DayByNode, PerDay, PerNode
from netsir.model.network import Network

TAIL_SHARE = 0.05
"""The slowest reports of a given delay become a geometric tail with the same mean, because the
estimator's time grows with the square of the number of ages."""


def report_hazards(network: Network) -> DayByNode:
    if network.delay is not None:
        return np.tile(_hazards_of(network.delay)[:, None], len(network.population))
    ages = np.arange(network.lag.max() + 2)[:, None]
    return np.where(ages > network.lag, network.test_probability, 0.0)


def without_common_lag(hazards: DayByNode) -> tuple[int, DayByNode]:
    """The days past the first on which no node reports anything, and the hazards without them."""
    lag = max(int(np.argmax(hazards.any(axis=1))) - 1, 0)
    return lag, hazards[lag:]


def unreported_share(hazards: DayByNode, days: int) -> DayByNode:
    """The share of cases still unreported at the end of day 0, 1 ... after their infection."""
    ages = np.minimum(np.arange(days), len(hazards) - 1)
    return np.cumprod(1 - hazards[ages], axis=0, dtype=float)


def steady_waiting(infections: PerNode | float, hazards: DayByNode) -> DayByNode:
    """The cases that can be reported on a day, by age, if every day has these infections."""
    waiting = np.ones(hazards.shape)
    waiting[1:] = unreported_share(hazards, len(hazards) - 1)
    waiting[-1] /= hazards[-1]
    waiting *= infections
    return waiting


def mean_delay(hazards: DayByNode) -> PerNode:
    return steady_waiting(1.0, hazards)[1:].sum(axis=0)


def _hazards_of(delay: PerDay) -> PerDay:
    chance = np.append(delay / delay.sum(), 0.0)
    reaching = np.cumsum(chance[::-1])[::-1]
    head = max(int((reaching > TAIL_SHARE).sum()) - 1, 1)
    tail = reaching[head] / reaching[head:].sum() if reaching[head] > 0 else 1.0
    return np.append(chance[:head] / reaching[:head], tail)

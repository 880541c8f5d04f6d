"""The discrete networked SIR model, equation (2) of the paper."""

from dataclasses import dataclass

import numpy as np

from netsir.model.arrays import DayByNode, PerNode
from netsir.model.rates import InfectionRates


@dataclass(frozen=True)
class Trajectory:
    """Shares of each node at the end of each day. Row 0 is the initial state."""

    s: DayByNode
    x: DayByNode
    infections: DayByNode
    """The share infected during each day; 0 in row 0."""

    @classmethod
    def starting_at(cls, s: PerNode, x: PerNode, steps: int) -> "Trajectory":
        """Room for `steps` more days, to be filled in."""
        path = cls(*np.zeros((3, steps + 1, len(s))))
        path.s[0], path.x[0] = s, x
        return path

    @property
    def r(self) -> DayByNode:
        return 1 - self.s - self.x


def waning_chance(immunity_days: float | None) -> float:
    """The daily chance that a recovered person becomes susceptible again."""
    return 0.0 if immunity_days is None else min(1 / immunity_days, 1.0)


def advance(
    s: PerNode, x: PerNode, pressure: PerNode, gamma: PerNode, step: float, waning: float = 0.0
) -> tuple[PerNode, PerNode, PerNode]:
    """The next s and x, and the share newly infected, under the infection pressure B x.

    u = h s (B x);  s' = s - u + waning r;  x' = x + u - h gamma x.

    h (B x) and h gamma are chances, and are held to 1. Under Assumption 2 that changes nothing.
    """
    infections = s * np.minimum(step * pressure, 1.0)
    next_s = s - infections
    if waning:
        next_s += waning * (1 - s - x)
    return next_s, x * np.maximum(1 - step * gamma, 0.0) + infections, infections


def simulate(
    s: PerNode,
    x: PerNode,
    rates: InfectionRates,
    gamma: DayByNode,
    step: float,
    waning: float = 0.0,
) -> Trajectory:
    """One step for each row of `gamma`: row k of the rates leads from day k to day k + 1."""
    path = Trajectory.starting_at(s, x, len(gamma))
    for day, healing in enumerate(gamma):
        s, x, infections = advance(s, x, rates.pressure(day, x), healing, step, waning)
        path.s[day + 1], path.x[day + 1], path.infections[day + 1] = s, x, infections
    return path

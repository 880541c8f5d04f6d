"""What the allocations gain, what they cost in time, and whether their promise survives noise.

Run as `python -m benchmarks.allocation DATA`, where DATA/us-counties holds Johns Hopkins'
time_series_covid19_{confirmed,deaths}_US.csv and commuters.csv. Without DATA only the closed loop
runs. Exits with status 1 if a target is missed.
"""

import argparse
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from netsir.allocate.budget import Outlook, equal_shares, scaled_to
from netsir.allocate.policies import plan
from netsir.estimate.paper import estimate_paper
from netsir.estimate.robust import estimate_robust
from netsir.model.rates import InfectionRates
from netsir.pipeline.run import run
from netsir.pipeline.scenario import stored_state
from netsir.pipeline.stages import Stages
from netsir.settings import Settings
from netsir.simulate import indiana
from netsir.simulate.loop import Control, close_loop

AS_OF = date(2020, 11, 1)
TARGET_GAIN = 0.30
TARGET_KEPT = 0.95


def us_counties(data: Path) -> bool:
    """A whole run with a quarter of the paper rule's cost as its budget."""
    folder = data / "us-counties"
    with tempfile.TemporaryDirectory() as scratch:
        settings = Settings(
            data_dir=Path(scratch) / "first",
            source="jhu-us",
            counts=str(folder / "time_series_covid19_confirmed_US.csv"),
            deaths=str(folder / "time_series_covid19_deaths_US.csv"),
            nodes=str(folder / "time_series_covid19_deaths_US.csv"),
            mobility=str(folder / "commuters.csv"),
            as_of=AS_OF,
        )
        _, situation, network = stored_state(run(settings, Stages(quiet=True)))
        plans_for = partial(
            plan, situation, network, horizon=settings.horizon, max_spread=settings.max_spread
        )
        budget = plans_for(budget=None)["paper"].cost / 4
        stages, started = Stages(quiet=True), time.perf_counter()
        run(replace(settings, data_dir=Path(scratch) / "timed", budget=budget), stages)
        allocating = stages.timings["allocate"]
        rest = time.perf_counter() - started - allocating

    tracemalloc.start()
    plans = plans_for(budget=budget)
    peak, dense = tracemalloc.get_traced_memory()[1], 8 * len(situation.s) ** 2
    tracemalloc.stop()

    print(f"{len(situation.s):,} US counties as of {AS_OF}, over {settings.horizon} days")
    for policy, made in plans.items():
        print(
            f"  {policy:<13}{made.infections:14,.0f} infections   cost {made.cost:.5f}   "
            f"decay {made.decay:+.4f}   certified: {made.allocation.certified.all()}"
        )
    outlook = Outlook(situation, network, settings.horizon, settings.horizon)
    paper = plans["paper"].allocation.healing_rate - situation.baseline
    rivals = {
        "scaled paper": scaled_to(paper, situation, network, budget),
        "equal shares": equal_shares(situation, network, budget),
    }
    gains = {}
    for name, extra in rivals.items():
        infections = outlook.infections(extra)
        gains[name] = 1 - plans["budget"].infections / infections
        print(f"  {name:<13}{infections:14,.0f} infections   budget has {gains[name]:.1%} fewer")
    print(f"  allocating {allocating:.2f} s; the rest of the run {rest:.2f} s")
    print(f"  peak memory of the plans {peak / 1e6:.0f} MB; one dense matrix {dense / 1e6:.0f} MB")
    return gains["scaled paper"] >= TARGET_GAIN and allocating <= rest and peak < dense


def promises_kept(control: Control, seeds: int) -> tuple[int, int]:
    """In how many seeds max(x) stays under its bound, and in how many it shrinks so at each step.

    The bound is max(x(0)) (1 - h epsilon)^k. Every case from day 0 on is tested for.
    """
    network, x = indiana.indiana_network(), indiana.INITIAL_INFECTED
    rates = InfectionRates.constant(indiana.MATRIX, len(control.during))
    factor = 1 - indiana.STEP * indiana.EPSILON
    under_bound = each_step = 0
    for seed in range(seeds):
        loop = close_loop(1 - x, x, rates, network, control, random=np.random.default_rng(seed))
        relative = loop.truth.x.max(axis=1) / factor ** np.arange(len(rates) + 1)
        under_bound += bool((relative <= relative[0]).all())
        each_step += bool((np.diff(relative) <= 0).all())
    return under_bound, each_step


def closed_loop(seeds: int, every: int) -> bool:
    print(f"Table 1 with sampled counts, {indiana.LAST_TEST} steps, estimating every {every}")
    kept = {}
    for name, estimator in {"robust": estimate_robust, "paper": estimate_paper}.items():
        control = Control(range(indiana.LAST_TEST), estimator, every)
        kept[name], each_step = promises_kept(control, seeds)
        print(
            f"  {name:<7} under the bound in {kept[name]} of {seeds} seeds; "
            f"shrinking as promised at each step in {each_step}"
        )
    return kept["robust"] >= TARGET_KEPT * seeds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="the folder that holds us-counties/")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--every", type=int, default=10, help="steps between estimates")
    options = parser.parse_args()
    met = [us_counties(options.data)] if options.data else []
    met.append(closed_loop(options.seeds, options.every))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())

"""From what was known on a date to checked result tables. Touches no file."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from netsir.fit.rates import fit_rates
from netsir.inputs import Inputs
from netsir.pipeline import notices, steps, tables
from netsir.pipeline.stages import Stages
from netsir.settings import Settings
from netsir.validate.tables import check_results


@dataclass(frozen=True)
class Analysis:
    tables: dict[str, pd.DataFrame]
    history_start: date
    warnings: tuple[str, ...]
    verdict: str
    timings: dict[str, float]


def analyze(
    inputs: Inputs, as_of: date, settings: Settings, stages: Stages, *, whole: bool = True
) -> Analysis:
    """Unless `whole`, the tables hold only the days that the history keeps."""
    observed, network, network_issues = stages("repair", lambda: steps.prepare(inputs, settings))
    states = stages("estimate", lambda: steps.estimate(observed, network, settings))
    fit = stages("fit", lambda: fit_rates(states, observed.counts, network))

    recent = max(0, len(states.s) - settings.history_days)
    found = steps.Estimate(observed, network, states, fit, slice(0 if whole else recent, None))
    radii, theorem = stages("stability", lambda: steps.assess(found))
    daily, plans = stages("allocate", lambda: steps.allocate(found, settings))
    quantiles = stages("forecast", lambda: steps.forecast(found, as_of, settings))

    def tabulate() -> dict[str, pd.DataFrame]:
        since = None if whole else found.day(recent)
        issues = [observed.issues, network_issues, notices.assumption_issues(found)]
        result = {
            "nodes": tables.nodes(observed.nodes, network, theorem.lyapunov),
            "observations": tables.observations(observed, since),
            "data_issues": tables.data_issues(issues, since),
            "estimates": tables.estimates(found),
            "infection_rates": tables.infection_rates(observed.nodes, fit.rates.on(-1)),
            "allocations": tables.allocations(found, daily, plans),
            "policies": tables.policies(found.day(len(states.s) - 1), plans, settings.horizon),
            "stability": tables.stability(found, radii),
            "forecasts": tables.forecasts(as_of, observed.nodes, quantiles),
        }
        check_results(result)
        return result

    result = stages("validate", tabulate)
    warnings = (
        *observed.warnings,
        *notices.about_gaps(observed),
        *notices.about_estimates(found, result["data_issues"]),
        *([] if settings.ignore_recoveries else notices.about_healing(found)),
        *notices.about_plans(observed.nodes, network, plans),
        *([notices.NO_FORECAST] if quantiles is None else []),
    )
    verdict = notices.verdict(radii, theorem)
    return Analysis(result, found.day(recent), warnings, verdict, stages.timings)

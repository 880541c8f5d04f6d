"""The result tables: their columns, units and valid values.

These schemas check every result before it is stored, and give the database its types and comments.
"""

import pandera.pandas as pa

from netsir.validate.columns import amount, day, flag, number, share, text, whole

NODE = text("Name or id of the region.", categorical=True)
DATE = day("Calendar day.")
POLICY = text("paper, cheapest or budget.", categorical=True)
RATE = "per unit of model time (per day when the step is 1)"
COST = "cost x share of the population x extra rate, summed over nodes"


def _interval(name: str, unit: str, column: pa.Column) -> dict[str, pa.Column]:
    return {
        f"{name}_{end}": pa.Column(
            column.dtype,
            column.checks,
            nullable=True,
            metadata=column.metadata,
            description=f"{point} % point of {name}, {unit}. NULL under the paper's method.",
        )
        for end, point in (("lo", 5), ("hi", 95))
    }


NODES = pa.DataFrameSchema(
    {
        "node": NODE,
        "population": amount("People."),
        "healing_rate": amount(f"Rate that stands in where recoveries give none, {RATE}."),
        "test_probability": share("Daily chance that an untested case is confirmed."),
        "lag": whole("Fixed delay before testing, days."),
        "epsilon": amount(f"Rate of decay that an allocation must guarantee, {RATE}."),
        "ascertainment": share("Share of infections that are ever confirmed."),
        "cost": amount("Relative cost of faster healing, no unit."),
        "max_rate": amount(f"Highest healing rate within reach, {RATE}."),
        "lyapunov": amount(
            "The node's entry of a diagonal Lyapunov matrix for the newest M, no unit. "
            "NULL unless Theorem 1 holds.",
            nullable=True,
        ),
    },
    name="nodes",
    description="One row per region, with the settings that the run used for it.",
)

OBSERVATIONS = pa.DataFrameSchema(
    {
        "date": DATE,
        "node": NODE,
        "confirmed": amount("New confirmed cases, people. NULL is not reported.", nullable=True),
        "recovered": amount("New recoveries, people. NULL is not reported.", nullable=True),
        "deaths": amount("New deaths, people. NULL is not reported.", nullable=True),
        "confirmed_reported": number("New confirmed cases before repair, people.", nullable=True),
        "days_covered": whole("Days that confirmed sums: 7 for a weekly report, 0 if it is NULL."),
    },
    name="observations",
    description="Daily counts per node, after repair.",
)

DATA_ISSUES = pa.DataFrameSchema(
    {
        "date": day("Calendar day. NULL where no single day is meant.", nullable=True),
        "node": text("Name or id of the region. NULL where none is meant.", nullable=True),
        "kind": text("Kind of problem."),
        "detail": text("What was found, and what was done about it."),
    },
    name="data_issues",
    description="One row per repair, and per thing that was set aside or flagged.",
)

ESTIMATES = pa.DataFrameSchema(
    {
        "date": DATE,
        "node": NODE,
        "new_infections": number("Infected that day, people. The paper's method can go below 0."),
        **_interval("new_infections", "people", amount("")),
        "s": number("Susceptible at the end of the day, share of the population."),
        **_interval("s", "share of the population", share("")),
        "x": number("Infected at the end of the day, share of the population."),
        **_interval("x", "share of the population", share("")),
        "r": number("Recovered or dead at the end of the day, share of the population."),
        "beta": amount(f"Infection rate, the sum of the node's row of B, {RATE}."),
        "gamma": amount(f"Healing rate, {RATE}."),
        "gamma_assumed": flag("True where gamma is the stated rate, as recoveries gave none."),
        "rt": number("s x beta / gamma, no unit. NULL before a node's first case.", nullable=True),
        **_interval("rt", "no unit", amount("")),
        "provisional": flag("True where many of the day's infections are yet to be reported."),
    },
    name="estimates",
    description="The estimated state of each node on each day.",
)

INFECTION_RATES = pa.DataFrameSchema(
    {
        "node": text("The region whose people are infected.", categorical=True),
        "source": text("The region whose cases infect them.", categorical=True),
        "beta": amount(f"B[node, source], {RATE}."),
    },
    name="infection_rates",
    description="The matrix B behind the newest allocation. A pair with no row has rate 0.",
)

ALLOCATIONS = pa.DataFrameSchema(
    {
        "date": DATE,
        "node": NODE,
        "policy": POLICY,
        "s_used": share("Susceptible share that the rule assumed: s_hi, else s held to [0, 1]."),
        "weight": amount("The certificate's weight, no unit. 1 under the paper's rule."),
        "epsilon": amount(f"Rate of decay that a certificate guarantees, {RATE}."),
        "required_rate": amount(f"The rule's own healing rate, {RATE}."),
        "baseline_rate": amount(f"Healing rate with no extra effort, {RATE}."),
        "healing_rate": amount(f"Rate to reach, between the baseline and the cap, {RATE}."),
        "extra_rate": amount(f"healing_rate - baseline_rate, {RATE}."),
        "infectious_days_now": amount("Mean time infectious at the baseline rate, days."),
        "infectious_days_target": amount("Mean time infectious at healing_rate, days."),
        "extra_people_per_day": amount("More people to heal or isolate, per day."),
        "certified": flag("True where the certificate holds, for this B and s_used only."),
    },
    name="allocations",
    description="Healing rates: policy paper for every date, cheapest and budget for the newest.",
)

POLICIES = pa.DataFrameSchema(
    {
        "date": DATE,
        "policy": POLICY,
        "cost": amount(f"In the unit of the budget: {COST}."),
        "decay": number(f"Guaranteed rate of decay, {RATE}. No guarantee at 0 or below."),
        "spread": amount("max(weight) / min(weight): how many times max(x) can rise first."),
        "horizon": whole("Time simulated, days."),
        "infections": amount("Infections over the horizon if B stays as it is, people."),
        "averted": number("Infections fewer than with no control, people."),
        "blocked_nodes": whole("Nodes whose cap makes epsilon impossible, count."),
        "certified": flag("True where every node is certified, for this B and s_used only."),
    },
    name="policies",
    description="The policies of the newest date, for the network as a whole.",
)

STABILITY = pa.DataFrameSchema(
    {
        "date": DATE,
        "spectral_radius": amount("Spectral radius of M = I - h gamma + h B, no unit."),
        "effective_radius": amount("The same with each row of B scaled by s, no unit."),
        "reproduction_number": amount("Basic reproduction number of the network, no unit."),
        "stable": flag("True where spectral_radius < 1: that day's rates, kept up, end it."),
    },
    name="stability",
    description="Whether each day's infection and healing rates let the outbreak grow.",
)

FORECASTS = pa.DataFrameSchema(
    {
        "date": day("Last day of the forecast week."),
        "node": NODE,
        "horizon": whole("Time from the as-of date to date, days."),
        "quantile": share("Chance that the total is at most confirmed."),
        "confirmed": amount("Confirmed cases of the 7 days that end on date, people."),
    },
    name="forecasts",
    description="Weekly confirmed cases ahead, at 23 quantiles.",
)

SCENARIO_POLICY = text("none, equal, paper, cheapest or budget.")
AS_OF = day("The date as of which the result was made.")

SCENARIOS = pa.DataFrameSchema(
    {
        "as_of": AS_OF,
        "policy": SCENARIO_POLICY,
        "start": whole("Time until control begins, days."),
        "stop": whole("Time until control ends, days."),
        "days": whole("Time simulated, days."),
        "infections": amount("Infections over the time simulated, people."),
        "peak": amount("Most infected at one time, people."),
        "peak_date": day("Day of the peak."),
        "cost": amount(f"While control lasts: {COST}."),
        "rebound": amount("Most infected after lifting / infected at lifting.", nullable=True),
        "certified": flag("True where decay is guaranteed during control, for this B and s only."),
    },
    name="scenarios",
    description="The policies of the last `netsir scenario`.",
)

SCENARIO_DAYS = pa.DataFrameSchema(
    {
        "date": DATE,
        "policy": SCENARIO_POLICY,
        "infected": amount("Infected in the whole network, people."),
        "new_infections": amount("Infected that day in the whole network, people."),
    },
    name="scenario_days",
    description="The daily course of each policy of the last `netsir scenario`.",
)

FORECAST_SCORES = pa.DataFrameSchema(
    {
        "as_of": AS_OF,
        "date": day("Last day of the forecast week."),
        "node": text("Name or id of the region."),
        "horizon": whole("Time from as_of to date, days."),
        "observed": amount("Confirmed that week by the newest observations, people."),
        "median": amount("The forecast's median, people."),
        "baseline": amount("The flat forecast: the last week known on as_of, people."),
        "wis": amount("Weighted interval score, people. Lower is better."),
        "absolute_error": amount("Distance of median from observed, people."),
        "baseline_error": amount("Distance of baseline from observed, people. Also its WIS."),
        "covered_50": flag("True where the 50 % interval holds observed."),
        "covered_90": flag("True where the 90 % interval holds observed."),
    },
    name="forecast_scores",
    description="Every forecast that the last `netsir backtest` could score.",
)

RUN_SCHEMAS = {
    str(schema.name): schema
    for schema in (
        NODES,
        OBSERVATIONS,
        DATA_ISSUES,
        ESTIMATES,
        INFECTION_RATES,
        ALLOCATIONS,
        POLICIES,
        STABILITY,
        FORECASTS,
    )
}
ANALYSIS_SCHEMAS = {"scenarios": (SCENARIOS, SCENARIO_DAYS), "backtests": (FORECAST_SCORES,)}

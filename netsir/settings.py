"""Every option of a run, defined once.

The command line's flags, the keys of netsir.toml and the file that `netsir init` writes all come
from the fields of `Settings`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from netsir.errors import InputError

METHODS = ("robust", "paper")
RIVALS = (("daily", "cumulative"), ("rates", "mobility"), ("direct", "dask"))


@dataclass(frozen=True)
class Range:
    """The values that an option may take, and the words for them."""

    words: str
    holds: Callable[[Any], bool]


POSITIVE = Range("above 0", lambda value: 0 < value < math.inf)
NOT_NEGATIVE = Range("0 or more", lambda value: 0 <= value < math.inf)
SHARE = Range("above 0 and at most 1", lambda value: 0 < value <= 1)


def between(low: float, high: float) -> Range:
    return Range(f"from {low:g} to {high:g}", lambda value: low <= value <= high)


def one_of(*choices: str) -> Range:
    return Range(" or ".join(map(repr, choices)), lambda value: value in choices)


def option(
    group: str, default: Any, example: Any, summary: str, allowed: Range | None = None
) -> Any:
    """A field of `Settings`. The example stands in the config template and gives the type."""
    metadata = {"group": group, "example": example, "help": summary, "allowed": allowed}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of one command, checked on creation."""

    data_dir: Path = option("Store", Path("data"), Path("data"), "Folder of the store.")
    history_days: int = option(
        "Store", 60, 60, "Days of each run that the history keeps.", between(7, 100_000)
    )
    wait: float = option(
        "Store", 3600.0, 3600.0, "Seconds to wait for another writer.", NOT_NEGATIVE
    )

    counts: str | None = option("Input", None, "counts.csv", "Counts: file, folder, glob or URL.")
    recovered: str | None = option("Input", None, "recovered.csv", "Recoveries, if filed apart.")
    deaths: str | None = option("Input", None, "deaths.csv", "Deaths, if filed apart.")
    nodes: str | None = option("Input", None, "nodes.csv", "Populations and per-node settings.")
    rates: str | None = option("Input", None, "rates.csv", "Known infection rates, the matrix B.")
    mobility: str | None = option("Input", None, "mobility.csv", "Daily travellers between nodes.")

    source: str | None = option("Reading", None, "italy", "Preset of a publisher's format.")
    column: tuple[str, ...] = option(
        "Reading", (), ("confirmed=cases",), "ROLE=NAME: the column that holds a role."
    )
    daily: bool = option("Reading", False, True, "Counts are per day.")
    cumulative: bool = option("Reading", False, True, "Counts are running totals.")
    date_format: str | None = option("Reading", None, "%d/%m/%Y", "Form of the dates (strptime).")
    decimal: str | None = option("Reading", None, ",", "Decimal mark.", one_of(".", ","))
    sum_duplicates: bool = option("Reading", False, True, "Add up rows of one node and day.")
    missing_is_zero: bool = option("Reading", False, True, "A day with no value had no cases.")
    sheet: tuple[str, ...] = option("Reading", (), ("Cases",), "Worksheet to read.")
    exclude: tuple[str, ...] = option("Reading", (), ("Unknown",), "Node to leave out.")
    published: date | None = option(
        "Reading", None, date(2021, 3, 1), "Publication date of the input, else its last date."
    )

    method: str = option(
        "Model", "robust", "robust", "Estimator: robust or paper.", one_of(*METHODS)
    )
    test_probability: float = option(
        "Model", 0.2, 0.2, "Daily chance that an untested case is confirmed.", SHARE
    )
    lag: int = option("Model", 0, 0, "Fixed days of delay before testing.", between(0, 90))
    delay: str | None = option("Model", None, "delay.csv", "Any delay, as days,probability.")
    test_from: date | None = option(
        "Model", None, date(2021, 1, 1), "First day of the testing window."
    )
    test_to: date | None = option(
        "Model", None, date(2021, 6, 30), "Last day of the testing window."
    )
    initial_susceptible: float = option(
        "Model", 1.0, 1.0, "Share susceptible before the first day.", SHARE
    )
    step: float | None = option(
        "Model", None, 1.0, "Model time in one day, h: 1, or 0.2 for the example.", POSITIVE
    )
    healing_rate: float = option(
        "Model", 0.1, 0.1, "Healing rate where recoveries do not give one.", POSITIVE
    )
    ignore_recoveries: bool = option(
        "Model", False, True, "Use the stated healing rate everywhere."
    )
    ascertainment: float = option("Model", 1.0, 1.0, "Share of infections ever confirmed.", SHARE)
    immunity_days: float | None = option(
        "Model", None, 365.0, "Mean days of immunity, else for life.", between(1, 1e6)
    )
    uncoupled: bool = option("Model", False, True, "Ignore the stored mobility and rates.")

    epsilon: float = option("Allocation", 0.01, 0.01, "Guaranteed rate of decay.", SHARE)
    budget: float | None = option(
        "Allocation", None, 0.02, "Most to spend: cost x population share x rate.", NOT_NEGATIVE
    )
    horizon: int = option("Allocation", 60, 60, "Days that a budget plans for.", between(1, 3650))
    max_spread: float = option(
        "Allocation", 100.0, 100.0, "Bound on max(weight) / min(weight).", between(1, 1e9)
    )

    as_of: date | None = option("Run", None, date(2021, 3, 1), "Use only what was known then.")
    direct: bool = option("Run", False, True, "Skip Prefect.")
    stale_days: int = option(
        "Run", 3, 3, "Warn when the newest count is older than this.", NOT_NEGATIVE
    )

    from_: date | None = option("Backfill", None, date(2021, 1, 1), "First as-of date.")
    to: date | None = option("Backfill", None, date(2021, 3, 1), "Last as-of date.")
    every: int = option("Backfill", 1, 7, "Days between as-of dates.", between(1, 100_000))
    force: bool = option(
        "Backfill", False, True, "Redo up-to-date results; accept a long gap in the counts."
    )
    dask: str | None = option("Backfill", None, "local", "Dask scheduler's address, or local.")

    start: int = option("Scenario", 0, 0, "Days until control begins.", between(0, 3650))
    stop: int | None = option(
        "Scenario", None, 60, "Days until control ends, else start + horizon.", between(1, 3650)
    )
    days: int | None = option(
        "Scenario", None, 120, "Days to simulate, else stop + horizon.", between(1, 7300)
    )

    format: str | None = option(
        "Output", None, "csv", "table, csv or json.", one_of("table", "csv", "json")
    )
    output: Path | None = option("Output", None, Path("result.csv"), "File to write.")

    cron: str = option("Schedule", "0 6 * * *", "0 6 * * *", "When the daily run starts.")
    timezone: str = option("Schedule", "UTC", "Europe/Rome", "Time zone of the schedule.")
    port: int = option("Schedule", 4200, 4200, "Port of the Prefect server.", between(1, 65535))
    now: bool = option("Schedule", False, True, "Also run once at the start.")

    # Tables of netsir.toml, which have no flag.
    aliases: Mapping[str, str] = field(default_factory=dict)
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for entry in OPTIONS:
            value, allowed = getattr(self, entry.name), entry.metadata["allowed"]
            if value is not None and allowed and not allowed.holds(value):
                raise InputError(f"{flag(entry.name)} is {value!r}; it must be {allowed.words}.")
        for first, second in RIVALS:
            if getattr(self, first) and getattr(self, second):
                raise InputError(f"{flag(first)} and {flag(second)} exclude each other: keep one.")
        try:
            ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise InputError(
                f"--timezone is {self.timezone!r}; it must be a name such as Europe/Rome."
            ) from None
        if self.test_from and self.test_to and self.test_from > self.test_to:
            raise InputError(f"--test-from {self.test_from} is after --test-to {self.test_to}.")


OPTIONS = tuple(entry for entry in fields(Settings) if entry.metadata)


def flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")


def names_in(*groups: str) -> tuple[str, ...]:
    return tuple(entry.name for entry in OPTIONS if entry.metadata["group"] in groups)


def described(entry: Field[Any]) -> str:
    default = f"{entry.default:g}" if isinstance(entry.default, float) else entry.default
    return entry.metadata["help"] + (f" Default: {default}." if entry.default else "")


PATHS = ("data_dir", "output", "delay", *names_in("Input"))

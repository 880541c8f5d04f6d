"""The commands of `netsir`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from netsir.cli.options import Invocation, with_options
from netsir.config import DEFAULT_CONFIG, template
from netsir.errors import InputError
from netsir.settings import names_in
from netsir.store.folder import Store, existing_store

_ANALYSIS = names_in("Store", "Input", "Reading", "Model", "Allocation")
Folder = Annotated[Path, typer.Argument(help="Folder to write to.", file_okay=False)]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"netsir {version('netsir')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Estimate an outbreak across regions, and the healing rates that end it."""


@app.command()
@with_options(*_ANALYSIS, *names_in("Run"), "timezone", "force")
def run(given: Invocation) -> None:
    """Take in counts, estimate, allocate, forecast and publish.

    With no input it uses what the store holds, and with an empty store the Indiana example.
    """
    from netsir.cli.show import show_run

    settings = given.settings
    if settings.direct:
        from netsir.pipeline.run import run as run_stages
        from netsir.pipeline.stages import Stages

        result = run_stages(settings, Stages())
    else:
        _quieten_prefect()
        from netsir.flows.commands import run_flow

        result = run_flow(settings)
    show_run(result, Store(settings.data_dir))


@app.command()
@with_options(*names_in("Input", "Reading"), "delay", "format")
def check(given: Invocation) -> None:
    """Say how the input is understood and repaired. Stores nothing."""
    from netsir.cli.check import check as check_input

    if given.settings.format == "json":
        raise InputError("--format of netsir check must be table or csv.")
    check_input(given.settings, given.settings.format or "table")


@app.command()
@with_options(*names_in("Output"), "wait")
def query(given: Invocation, sql: Annotated[str, typer.Argument(help="One SELECT.")]) -> None:
    """Answer read-only SQL. Try "SHOW TABLES"."""
    from netsir.cli.query import query as run_query

    run_query(sql, given.settings)


@app.command()
@with_options(*_ANALYSIS, *names_in("Backfill"), "direct")
def backfill(given: Invocation) -> None:
    """Make one result for each past date, from what was known then."""
    settings = given.settings
    if settings.direct:
        from netsir.pipeline.backfill import backfill as backfill_stages
        from netsir.pipeline.stages import Stages

        outcome = backfill_stages(settings, Stages())
    else:
        _quieten_prefect()
        from netsir.flows.commands import backfill_flow

        outcome = backfill_flow(settings)
    print(f"{outcome}\nSee the _history tables of {Store(settings.data_dir).database}.")


@app.command()
@with_options(*_ANALYSIS, *names_in("Schedule"), "stale_days")
def serve(given: Invocation) -> None:
    """Start a local Prefect server and the daily schedule."""
    from netsir.flows.serve import serve as serve_schedule

    Store(given.settings.data_dir)
    serve_schedule(given.settings, given.config, given.flags)


@app.command()
@with_options(*names_in("Allocation", "Scenario"), "as_of", "output", "wait")
def scenario(given: Invocation) -> None:
    """Compare the policies forward from the stored state."""
    from netsir.cli.show import show_frame
    from netsir.config import chosen_names
    from netsir.pipeline.scenario import scenario as compare
    from netsir.report.scenarios import draw_scenarios
    from netsir.report.summary import CERTIFICATE_CAVEAT

    settings, store = given.settings, existing_store(given.settings.data_dir)
    figure = settings.output or store.root / "scenario.png"
    store.refuse_to_overwrite(figure)
    tables = compare(settings, chosen_names(given.config, given.flags))
    draw_scenarios(tables["scenarios"], tables["scenario_days"], figure)
    totals = tables["scenarios"]
    start, stop, days = totals.loc[0, ["start", "stop", "days"]]
    print(
        f"Control from day {start} to day {stop} of {days}, with infection rates held as they are."
    )
    show_frame(totals.drop(columns=["as_of", "start", "stop", "days"]))
    print(CERTIFICATE_CAVEAT)
    print(f"Figure: {figure}\nTables: scenarios and scenario_days in {store.database}")


@app.command()
@with_options("from_", "to", "wait")
def backtest(
    given: Invocation,
    by: Annotated[
        Literal["horizon", "node", "both"], typer.Option(help="How to group the scores.")
    ] = "both",
) -> None:
    """Score the forecasts that a backfill left against the newest observations."""
    from netsir.cli.show import show_frame
    from netsir.pipeline.backtest import backtest as score
    from netsir.pipeline.backtest import summarise

    scores = score(given.settings)
    for group in ("node", "horizon") if by == "both" else (by,):
        show_frame(summarise(scores, group))
        print()
    print("Means per forecast, in people. A ratio below 1 beats the baseline, last week again.")
    print(f"Every score: forecast_scores in {Store(given.settings.data_dir).database}")


@app.command()
@with_options("as_of", "from_", "to")
def hubverse(
    given: Invocation,
    out: Folder,
    model: Annotated[str, typer.Option(help="The hub's TEAM-MODEL id.")] = "netsir-network",
    target: Annotated[str, typer.Option(help="The hub's name of the target.")] = "wk inc case",
) -> None:
    """Export forecasts as hubverse model output: the current one, or those from --from to --to."""
    from netsir.report.hubverse import write_model_output
    from netsir.store.results import find_result, results_between

    settings, store = given.settings, existing_store(given.settings.data_dir)
    if settings.from_ or settings.to:
        runs = results_between(store, settings.from_, settings.to)
    else:
        runs = [find_result(store, settings.as_of)]
    print(*write_model_output(runs, out, model, target), sep="\n")


@app.command()
@with_options("as_of", "output")
def report(given: Invocation) -> None:
    """Write the HTML report of a stored result."""
    from netsir.report.page import write_report
    from netsir.store.results import find_result

    store = existing_store(given.settings.data_dir)
    result = find_result(store, given.settings.as_of)
    page = given.settings.output or store.root / f"report-{result.as_of}.html"
    store.refuse_to_overwrite(page)
    write_report(result, page)
    print(page)


@app.command()
@with_options("wait")
def rebuild(given: Invocation) -> None:
    """Publish the database again from the store's Parquet files."""
    from netsir.store.query import rebuild as rebuild_database

    store = existing_store(given.settings.data_dir)
    rebuild_database(store, given.settings.wait)
    print(store.database)


@app.command()
@with_options("wait")
def withdraw(
    given: Invocation,
    publication: Annotated[
        int | None, typer.Option(min=1, help="This input, and all that were loaded after it.")
    ] = None,
    results_from: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Results as of this date or later."),
    ] = None,
) -> None:
    """Take a mistaken input or result out of use. Its files are kept."""
    from netsir.store.withdrawal import withdraw as move_away

    if not publication and not results_from:
        raise InputError("Say what to withdraw: --publication N or --results-from DATE.")
    store, as_of = existing_store(given.settings.data_dir), results_from and results_from.date()
    print(move_away(store, publication, as_of, given.settings.wait))
    print("`netsir run` now makes the current result whole again.")


@app.command()
def init(
    config: Annotated[Path, typer.Option(help="File to write.")] = DEFAULT_CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Write a commented netsir.toml."""
    if config.exists() and not force:
        raise InputError(f"{config} exists. Pass --force to replace it.")
    config.write_text(template(), encoding="utf-8")
    print(config)


@app.command()
def synthesize(
    out: Folder,
    nodes: Annotated[
        int | None, typer.Option(min=1, max=100_000, help="Generate this many nodes.")
    ] = None,
    days: Annotated[
        int | None, typer.Option(min=7, max=3660, help="Generate this many days.")
    ] = None,
    regime: Annotated[
        Literal["clean", "small", "noisy", "weekly"] | None,
        typer.Option(help="How the generated nodes report. Default: noisy."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the random numbers.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
) -> None:
    """Write a simulated outbreak and its true states.

    It is the Indiana example, unless --nodes, --days or --regime asks for a generated network
    (by default 20 nodes for 300 days).
    """
    from netsir.simulate import files, indiana, outbreak

    if not force and (taken := [name for name in files.NAMES if (out / name).exists()]):
        raise InputError(f"{out / taken[0]} exists. Name another folder, or pass --force.")
    if nodes or days or regime:
        made = outbreak.generate_outbreak(nodes or 20, days or 300, seed, regime=regime or "noisy")
        files.write_outbreak(made, out)
    else:
        files.write_example(indiana.indiana_example(seed), out)
    print(f"Wrote {out}. Estimate it with: netsir run --config {out / DEFAULT_CONFIG}")


@app.command()
def reproduce(out: Folder) -> None:
    """Draw every experiment of the paper, with its numbers as CSV."""
    from netsir.reproduce.paper import reproduce as draw

    print(*draw(out), sep="\n")


def _quieten_prefect() -> None:
    from netsir.flows import quieten_prefect

    quieten_prefect()

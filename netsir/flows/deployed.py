"""The flows that a schedule or Prefect's UI starts."""

import json
import os
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import flow
from prefect.runtime import flow_run

from netsir.config import load_settings
from netsir.flows.commands import backfill_flow
from netsir.flows.tasks import run_as_tasks
from netsir.settings import Settings

# Prefect stores a flow's parameters, so flags that may hold credentials come this way instead.
FLAGS_VARIABLE = "NETSIR_FLAGS"


def run_scheduled(config: str | None, options: dict[str, Any] | None) -> str:
    """One run, as of its scheduled date in the configured zone. Returns the run's id."""
    settings = _settings(config, options or {})
    scheduled = flow_run.scheduled_start_time.astimezone(ZoneInfo(settings.timezone)).date()
    return run_as_tasks(replace(settings, as_of=settings.as_of or scheduled)).run_id


def run_backfill(
    first: date, last: date, config: str | None, options: dict[str, Any] | None
) -> str:
    return str(backfill_flow(_settings(config, {**(options or {}), "from": first, "to": last})))


@flow(name="netsir-daily")
def served(config: str | None = None, options: dict[str, Any] | None = None) -> str:
    """The daily flow of `netsir serve`."""
    return run_scheduled(config, options)


def _settings(config: str | None, options: dict[str, Any]) -> Settings:
    flags = json.loads(os.environ.get(FLAGS_VARIABLE, "{}"))
    return load_settings(Path(config) if config else None, flags | options)

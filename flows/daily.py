"""The daily flow that prefect.yaml deploys."""

from typing import Any

from prefect import flow

from netsir.flows.deployed import run_scheduled


@flow(name="netsir-daily")
def daily(config: str | None = None, options: dict[str, Any] | None = None) -> str:
    """Run netsir as of the scheduled date. `options` overrides keys of the config."""
    return run_scheduled(config, options)

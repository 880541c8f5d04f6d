"""`netsir serve`: a Prefect server on loopback, and the daily schedule."""

import asyncio
import contextlib
import json
import logging
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import httpx
from prefect import get_client
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import PREFECT_API_URL, temporary_settings

from netsir.errors import InputError, NetsirError
from netsir.flows.deployed import FLAGS_VARIABLE, served
from netsir.settings import Settings

HOST = "127.0.0.1"
STARTUP_SECONDS = 180

log = logging.getLogger(__name__)


def serve(settings: Settings, config: Path | None, flags: Mapping[str, Any]) -> None:
    """Run until interrupted. Each run reads the config afresh."""
    try:
        schedule = Cron(settings.cron, timezone=settings.timezone)
    except ValueError:
        raise InputError(
            f"--cron is {settings.cron!r}; it must be a cron line such as '0 6 * * *'."
        ) from None
    url = f"http://{HOST}:{settings.port}/api"
    os.environ |= {FLAGS_VARIABLE: json.dumps(flags, default=str), "PREFECT_API_URL": url}
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    with (
        contextlib.suppress(KeyboardInterrupt),
        _prefect_server(settings.port, url),
        temporary_settings({PREFECT_API_URL: url}),
    ):
        runner = Runner(name="netsir", limit=1, query_seconds=2, pause_on_shutdown=True)
        parameters = {"config": str(config.resolve()) if config else None}
        deployment = runner.add_flow(served, name="serve", schedule=schedule, parameters=parameters)
        if settings.now:
            with get_client(sync_client=True) as client:
                client.create_flow_run_from_deployment(deployment)  # type: ignore[arg-type]
        log.info(
            "Runs start at %r, %s time. Prefect's UI is at %s. Ctrl-C stops.",
            settings.cron,
            settings.timezone,
            url.removesuffix("/api"),
        )
        asyncio.run(runner.start())
    log.info("Stopped.")


@contextlib.contextmanager
def _prefect_server(port: int, url: str) -> Iterator[None]:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise InputError(
            f"Port {port} is not free ({error.strerror}). Choose one with --port."
        ) from None
    log.info("Starting the Prefect server ...")
    command = [
        sys.executable,
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        HOST,
        "--port",
        str(port),
    ]
    with tempfile.TemporaryFile("w+") as output:
        # In its own session, it outlives Ctrl-C for long enough to pause the schedule.
        server = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
        )
        try:
            _await_health(server, url, output)
            yield
        finally:
            server.terminate()
            try:
                server.wait(timeout=20)
            except subprocess.TimeoutExpired:
                server.kill()


def _await_health(server: subprocess.Popen[bytes], url: str, output: IO[str]) -> None:
    deadline = time.monotonic() + STARTUP_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(httpx.TransportError):
            if httpx.get(f"{url}/health", trust_env=False).is_success:
                return
        time.sleep(0.25)
    output.seek(0)
    raise NetsirError(f"The Prefect server did not start. It said: {output.read()[-500:]}")

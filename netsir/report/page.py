"""The morning report: one HTML page that needs no network."""

import base64
import contextlib
import json
import os
import tempfile
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from netsir.report.digest import Digest, digest
from netsir.report.summary import policy_sentences
from netsir.store.results import Run

# Together these keep the page under 15 MB: a node-day takes 52 bytes, and a node about 400.
MOST_NODE_DAYS = 210_000
MOST_NODES = 5_000
LINKS_SHOWN = 15
ISSUE_EXAMPLES = 4

_ESTIMATED = [f"{n}{end}" for n in ("new_infections", "s", "x", "rt") for end in ("", "_lo", "_hi")]
_LISTED = ["population", "x", "rt", "rt_lo", "rt_hi", "trend", "gamma_assumed"]
_ALLOCATED = [
    "baseline_rate",
    "healing_rate",
    "extra_rate",
    "infectious_days_now",
    "infectious_days_target",
    "extra_people_per_day",
    "certified",
]
_BANDS = [0.05, 0.25, 0.5, 0.75, 0.95]

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("netsir.report", "template"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_report(run: Run, path: Path) -> None:
    found = digest(run)
    shown = found.nodes.index[:MOST_NODES]
    columns = pd.Index(run.read("nodes")["node"].astype(str)).get_indexer(shown)
    series = _series(run, found, columns)
    data = {
        "nodes": _nodes(found, shown),
        "policies": _allocations(found, shown),
        "series": series,
        "forecast": _forecast(run, columns),
    }
    page = _TEMPLATES.get_template("report.html").render(
        run=run,
        found=found,
        policy_sentences=policy_sentences(found),
        links=_strongest_links(run, found),
        issues=_issues(run),
        nodes_shown=len(shown),
        series=series,
        settings={
            name: value for name, value in run.settings.items() if value not in (None, [], {})
        },
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        vega=_vega_bundle(),
    )
    path.write_text(page, encoding="utf-8")


def _pack(values: Any) -> str:
    """Numbers as the upper three bytes of 32-bit floats, in base64: nearly five digits each."""
    bits = np.ascontiguousarray(values, dtype="<f4").reshape(-1).view("<u4") + np.uint32(0x80)
    return base64.b64encode(bits.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()).decode()


def _nodes(found: Digest, shown: pd.Index) -> dict[str, Any]:
    table = found.nodes.loc[shown]
    return {"names": list(shown), "columns": {name: _pack(table[name]) for name in _LISTED}}


def _allocations(found: Digest, shown: pd.Index) -> dict[str, dict[str, str]]:
    return {
        str(policy): {k: _pack(v) for k, v in rows.set_index("node").loc[shown, _ALLOCATED].items()}
        for policy, rows in found.allocations.groupby("policy", sort=False)
    }


def _series(run: Run, found: Digest, columns: np.ndarray) -> dict[str, Any]:
    """Each node's last days, node after node, for as many days as there is room."""
    since = found.day - timedelta(days=MOST_NODE_DAYS // len(columns) - 1)
    estimates = run.read("estimates", since)
    first = estimates["date"].iloc[0]

    def by_node(table: pd.DataFrame, name: str) -> np.ndarray:
        return table[name].to_numpy().reshape(-1, len(found.nodes))[:, columns].T

    provisional = by_node(estimates, "provisional")
    values = {name: by_node(estimates, name) for name in _ESTIMATED}
    reports = by_node(run.read("observations", first.date()), "confirmed")
    return {
        "first": f"{first:%Y-%m-%d}",
        "cut": first.date() == since or not run.whole,
        "days": provisional.shape[1],
        "provisional": np.cumprod(provisional[:, ::-1], axis=1).sum(axis=1).tolist(),
        "columns": {name: _pack(grid) for name, grid in values.items() if not np.isnan(grid).all()},
        "reports": _pack(reports[:, : provisional.shape[1] + 7]),
    }


def _forecast(run: Run, columns: np.ndarray) -> dict[str, Any] | None:
    table = run.read("forecasts")
    table = table[table["quantile"].isin(_BANDS)]
    if table.empty:
        return None
    dates = table["date"].drop_duplicates().dt.strftime("%Y-%m-%d").tolist()
    values = table["confirmed"].to_numpy().reshape(len(dates) * len(_BANDS), -1)
    return {"dates": dates, "values": _pack(values[:, columns].T)}


def _strongest_links(run: Run, found: Digest) -> pd.DataFrame:
    """By the people whom the source's cases infect in the node each day, h s_i B_ij x_j N_i."""
    links = run.read("infection_rates").astype({"node": str, "source": str})
    links = links[links["node"] != links["source"]]
    susceptible = found.nodes["s"].clip(0, 1) * found.nodes["population"]
    infected = found.nodes["x"].clip(0, 1)
    exposed = susceptible[links["node"]].to_numpy() * infected[links["source"]].to_numpy()
    links = links.assign(people=run.settings["step"] * links["beta"] * exposed)
    return links.nlargest(LINKS_SHOWN, ["people", "beta"])


def _issues(run: Run) -> list[tuple[str, int, list[str]]]:
    """Each kind of problem, how often it occurs, and its newest examples."""
    groups = []
    for kind, rows in run.read("data_issues").groupby("kind"):
        newest = rows.tail(ISSUE_EXAMPLES)[::-1]
        places = zip(
            newest["node"].fillna(""),
            newest["date"].dt.strftime("%Y-%m-%d").fillna(""),
            strict=True,
        )
        examples = [
            ": ".join(filter(None, [", ".join(filter(None, place)), detail]))
            for place, detail in zip(places, newest["detail"], strict=True)
        ]
        groups.append((str(kind).replace("_", " "), len(rows), examples))
    return sorted(groups, key=lambda group: -group[1])


def _vega_bundle() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script. Bundling takes a second, so it is cached."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "netsir"
    cached = folder / f"vega-{version('vl-convert-python')}.js"
    with contextlib.suppress(OSError):
        return cached.read_text(encoding="utf-8")

    import vl_convert

    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=folder, delete=False) as file:
            file.write(bundle)
        Path(file.name).replace(cached)
    return bundle

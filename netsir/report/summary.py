"""The few lines that end a run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netsir.report.digest import Digest, digest
from netsir.store.results import Run

HEADERS = ("node", "infected", "rt", "healing now", "needed", "days ill", "more a day", "certified")
NODES_SHOWN = 5
CERTIFICATE_CAVEAT = "A certificate holds only for the estimated B and s."


@dataclass(frozen=True)
class Summary:
    opening: tuple[str, ...]
    caption: str
    rows: Sequence[tuple[str, ...]]
    closing: tuple[str, ...]


def summarise(run: Run) -> Summary:
    found = digest(run)
    needy = found.nodes[found.nodes["extra_rate"] > 0]
    caption = (
        f"{len(needy):,} of {len(found.nodes):,} nodes need extra healing by the paper's rule. "
        "First those with the most people to heal or isolate:"
        if len(needy)
        else "No node needs extra healing by the paper's rule."
    )
    rows = [
        (
            str(node),
            f"{row.infected:,.0f}",
            "-" if np.isnan(row.rt) else f"{row.rt:.2f}",
            f"{row.baseline_rate:.3f}",
            f"{row.healing_rate:.3f}",
            f"{row.infectious_days_now:.1f} to {row.infectious_days_target:.1f}",
            f"{row.extra_people_per_day:,.0f}",
            "yes" if row.certified else "NO",
        )
        for node, row in needy.head(NODES_SHOWN).iterrows()
    ]
    what = "The built-in Indiana example" if run.example else "Result"
    step = run.settings["step"]
    unit = "" if step == 1 else f" With step {step:g}, its rates are per {1 / step:g} days."
    opening = (f"{what} as of {run.as_of}, method {run.settings['method']}.{unit}", found.headline)
    closing = (
        run.verdict or "",
        *policy_sentences(found),
        CERTIFICATE_CAVEAT,
    )
    return Summary(opening, caption, rows, closing)


def policy_sentences(found: Digest) -> list[str]:
    policies = {row.policy: row for row in found.policies.itertuples()}
    paper, cheapest, budget = policies["paper"], policies["cheapest"], policies.get("budget")
    sentences = [
        f"The cheapest rates cost {cheapest.cost:.4g}, against {paper.cost:.4g} for the paper's "
        f"rule ({_claim(cheapest.certified)}; weights spread {cheapest.spread:.3g}-fold)."
    ]
    if budget:
        need = (
            f"Eradication would need a budget of {cheapest.cost:.4g}."
            if cheapest.certified
            else "No budget gets a certificate of eradication."
        )
        sentences.append(
            f"Spending {budget.cost:.4g} averts about {budget.averted:,.0f} of "
            f"{budget.averted + budget.infections:,.0f} infections in {budget.horizon} days "
            f"({_claim(budget.certified)}). {need}"
        )
    return sentences


def summary_markdown(run: Run) -> str:
    summary = summarise(run)
    cells = [HEADERS, ("---",) * len(HEADERS), *(map(_plain, row) for row in summary.rows)]
    table = "\n".join(f"| {' | '.join(row)} |" for row in cells) if summary.rows else ""
    warnings = [f"**Warning:** {_plain(text)}" for text in (run.note, *run.warnings) if text]
    before, after = map(_plain, (*summary.opening, summary.caption)), map(_plain, summary.closing)
    return "\n\n".join(filter(None, [*before, table, *after, *warnings]))


def _claim(certified: object) -> str:
    return "certified" if certified else "not certified"


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|#&~])", r"\\\1", " ".join(text.split()))

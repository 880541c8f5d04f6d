"""`sh` blocks are run. `console` blocks need a server or a user's file, and are only parsed."""

import re
import shlex
from pathlib import Path

import pytest
import typer
from harness import ROOT, growing_counts, rows

from netsir.cli.commands import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page, language):
    lines = (
        line for block in blocks(page, language) for line in block.replace("\\\n", "").splitlines()
    )
    return [line.removeprefix("netsir ") for line in lines if line.startswith("netsir ")]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if commands(p, "sh")], ids=lambda page: page.name
)
def test_documented_commands_run(project, netsir, page):
    if "synthesize" not in page.read_text():
        netsir("run --direct")
    Path("netsir.toml").unlink()

    outcomes = [netsir(command) for command in commands(page, "sh")]

    assert any(outcome.out for outcome in outcomes)


def test_other_documented_commands_parse():
    group = typer.main.get_command(app)
    found = [
        shlex.split(line, comments=True) for page in PAGES for line in commands(page, "console")
    ]

    contexts = [group.commands[name].make_context(name, arguments) for name, *arguments in found]

    assert len(contexts) >= 3


def test_documented_sql_answers(project, netsir):
    netsir("run --direct --test-from 2021-03-05 --as-of 2021-04-01")
    growing_counts(seed=1).to_csv("counts.csv", index=False)
    netsir("run --direct --method robust --published 2021-04-10")

    answers = {sql: rows(sql) for page in PAGES for sql in blocks(page, "sql")}

    assert [sql for sql, answer in answers.items() if not answer] == []
    assert [("cheapest", True), ("paper", True)] in answers.values()


def test_documented_sql_catches_a_tampered_certificate(project, netsir):
    netsir("run --direct --method robust")
    [check] = blocks(ROOT / "docs" / "model.md", "sql")
    tampered = "(SELECT * REPLACE (healing_rate - 0.001 AS healing_rate) FROM allocations) WHERE"

    assert rows(check.replace("allocations WHERE", tampered, 1)) == [
        ("cheapest", False),
        ("paper", False),
    ]


def test_documented_python_runs(capsys):
    for code in blocks(ROOT / "docs" / "api.md", "python"):
        exec(code, {})

    assert "cheapest" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())

    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_readmes_test_command():
    [command] = re.findall(r"(?m)^python3 .* pytest$", (ROOT / "README.md").read_text())

    assert command in (ROOT / ".ci" / "run").read_text()

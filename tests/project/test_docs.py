"""`sh` blocks are run. `console` blocks need a server or a user's file, and are only parsed."""

import re
import shlex
from pathlib import Path

import pytest
import typer
from harness import ITALY, ROOT, growing_counts, rows

from netsir.cli.commands import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def commands(page, language):
    """The arguments of each netsir command. An indented line continues the one before."""
    text = re.sub(r"\\?\n +", " ", "".join(blocks(page, language)))
    lines = [line for line in text.splitlines() if line.startswith("netsir ")]
    return [shlex.split(line, comments=True)[1:] for line in lines]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page, "sh")], ids=lambda page: page.name
)
def test_documented_commands_run(netsir, page):
    growing_counts().to_excel("cases.xlsx", index=False)
    netsir("run --direct --method paper")

    outcomes = [netsir(shlex.join(command)) for command in commands(page, "sh")]

    assert any(outcome.out for outcome in outcomes)


def test_other_documented_commands_parse():
    group = typer.main.get_command(app)
    found = [command for page in PAGES for command in commands(page, "console")]

    contexts = [group.commands[name].make_context(name, arguments) for name, *arguments in found]

    assert len(contexts) >= 3


@pytest.mark.skipif(not ITALY.exists(), reason="the public data is not beside the project")
def test_readme_leads_from_italys_file_to_a_report_and_an_answer(netsir):
    for path in ITALY.iterdir():
        Path(path.name).symlink_to(path)
    run, query = (c for c in commands(ROOT / "README.md", "console") if "italy" in c)

    netsir(f"{shlex.join(run)} --direct")

    assert "Lombardia" in netsir(shlex.join(query)).out
    assert "Lombardia" in Path("italy/report.html").read_text()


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
    targets = re.findall(r"\]\((?!http)([^)#]*[./][^)#]*)", page.read_text())

    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_readmes_test_command():
    [command] = re.findall(r"(?m)^python3 .* pytest$", (ROOT / "README.md").read_text())

    assert command in (ROOT / ".ci" / "run").read_text()

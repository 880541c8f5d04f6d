import shutil
from pathlib import Path

import pytest
from harness import frame, growing_counts, rows
from playwright.sync_api import expect, sync_playwright

from netsir.report import page as page_module

MARKUP = "</script><img src=x onerror=alert(1)>"
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("no Chromium is installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def open_report(browser):
    """Opens a report, and fails the test on any console message or request."""
    page, noise = browser.new_page(), []
    page.on("console", lambda message: noise.append(message.text))
    page.on("pageerror", lambda error: noise.append(str(error)))
    page.on("request", lambda request: request.url.endswith(".html") or noise.append(request.url))

    def open_file(path="data/report.html"):
        page.goto(Path(path).resolve().as_uri())
        page.wait_for_selector("#detail[data-drawn]")
        return page

    yield open_file
    page.close()
    assert noise == []


@pytest.fixture
def odd_names(netsir):
    counts = growing_counts(nodes=("Zell", MARKUP, "Évora")).assign(population=90_000)
    counts.to_csv("counts.csv", index=False)
    netsir("run --direct --counts counts.csv")


def test_reader_can_sort_search_and_choose(odd_names, open_report):
    page = open_report()
    names = page.locator("#regions tbody th")
    expect(page.locator("h1")).to_contain_text("the outbreak is growing")

    page.get_by_role("button", name="Infected").click()
    by_share = rows("SELECT node FROM estimates WHERE date = '2021-04-09' ORDER BY x DESC")
    expect(names).to_have_text([node for (node,) in by_share])
    page.get_by_role("button", name="Infected").click()
    expect(names.first).to_have_text("Zell")

    page.fill("#search", "evo")
    expect(names).to_have_text(["Évora"])
    page.fill("#search", "img")
    names.first.click()
    expect(page.locator("#chosen")).to_have_text(MARKUP)
    expect(page.locator("#detail svg")).to_have_count(5)
    assert page.locator("img").count() == 0


def test_page_holds_the_numbers_of_the_database(odd_names, open_report):
    page = open_report()

    drawn = page.evaluate("dailyRows(NAMES.indexOf('Zell'))")

    stored = frame(
        "FROM estimates JOIN observations USING (date, node) WHERE node = 'Zell' ORDER BY date"
    )
    assert [row["reports"] for row in drawn] == stored.confirmed.tolist()
    for name in ("new_infections_hi", "s", "x", "rt"):
        assert [row[name] for row in drawn] == pytest.approx(stored[name].tolist(), rel=1e-4)


def test_page_fits_a_phone(odd_names, open_report):
    page = open_report()

    page.set_viewport_size({"width": 360, "height": 740})

    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_report_of_a_past_date_under_the_papers_method(project, netsir, open_report):
    netsir("backfill --direct --from 2021-03-20 --to 2021-03-27 --every 7")

    netsir("report --as-of 2021-03-20 --output past.html")

    expect(open_report("past.html").locator("h1")).to_contain_text("On 2021-03-19")
    assert "nearest is 2021-03-20" in netsir("report --as-of 2021-03-21", status=2).err


def test_page_says_what_it_left_out(project, netsir, monkeypatch):
    monkeypatch.setattr(page_module, "MOST_NODES", 2)
    monkeypatch.setattr(page_module, "MOST_NODE_DAYS", 40)

    netsir("run --direct")

    text = " ".join(Path("data/report.html").read_text().split())
    assert "only the 2 regions most in need, of 3" in text
    assert "the 20 days from 2021-03-20. Earlier days are left out" in text

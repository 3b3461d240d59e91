"""The whole book, built once from the small stand-ins and then read in a browser."""

import os
import re
import shutil
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest

from tagging.chapter import provenance, results
from tagging.errors import RunError
from tagging.resources import DATA, ROOT
from tagging.workflow.analysis import Analysis, names
from tagging.workflow.book import building as book

SETTINGS = {"data": "simulated", "quick": True}
PAPERS = [name for name in names() if Analysis.find(name).study.paper]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    out = tmp_path_factory.mktemp("mon livre")
    book.build(SETTINGS, out)
    return out


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("TAGGING_BROWSER") or next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        pytest.skip("needs Chromium on the PATH, or named in TAGGING_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=program, args=flags)


def pages(built):
    files = (built / "html").rglob("*.html")
    return sorted(file for file in files if not {"_static", "versions"} & set(file.parts))


def test_a_second_build_does_nothing(built, capsys):
    book.build(SETTINGS, built)
    assert capsys.readouterr().out.count("nothing has changed") == len(names()) + 1


@pytest.mark.parametrize("name", PAPERS)
def test_every_published_result_is_in_the_ledger(built, name):
    def numbers(cells):
        return Counter(n for cell in cells for n in re.findall(r"\d[\d,.]*(?:e-\d+)?", cell))

    claims = results.claims(built / "runs" / name)
    assert set(claims.loc[claims["basis"] == "simulated", "verdict"]) <= {"untestable"}
    assert "real-data" not in set(claims["basis"])
    tables = [f for f in (DATA / "published" / name).glob("*.csv") if "input" not in f.name]
    assert tables
    for file in tables:
        table = pd.read_csv(file, dtype=str, keep_default_na=False)
        table = table.drop(columns=["period", "year", "month"], errors="ignore")  # Row labels
        cells = [cell for cell in table.to_numpy().ravel() if re.fullmatch(r"[-\d.,e%]+", cell)]
        assert numbers(cells).keys() - numbers(claims["published"]).keys() == set(), file.name


@pytest.mark.parametrize("name", PAPERS)
def test_simulated_data_settle_no_conclusion(built, name):
    rows = results.conclusions(built / "runs" / name)
    assert 3 <= len(rows) <= 6
    assert set(rows.loc[rows["ours"].str.startswith("Simulated"), "verdict"]) == {"cannot-tell"}


def test_pages_are_stamped_labelled_and_free_of_this_machine(built):
    for file in pages(built):
        page = file.read_text(encoding="utf-8")
        assert provenance.stamp() in page, file
        assert "raw-output" not in page, file
        if file.parent.name == "chapters" or file.stem in ("index", "synthesis", "calibration"):
            assert re.search("(?i)simulated data", page), file
    for file in [*pages(built), *(built / "html" / "results").rglob("*.ipynb")]:
        assert str(ROOT) not in file.read_text(encoding="utf-8"), file


def test_mathematics_images_and_links_work_offline_on_a_phone(built, browser):
    tab = browser.new_page(viewport={"width": 390, "height": 800})
    tab.set_default_timeout(120_000)
    faults = []
    tab.route(re.compile("^http"), lambda route: (faults.append(route.request.url), route.abort()))
    tab.on("pageerror", lambda error: faults.append(f"{tab.url}: {error}"))
    formulas = 0
    for file in [*pages(built), built / "runs" / "shedding" / "report.html"]:
        tab.goto(file.as_uri())
        tab.evaluate("window.MathJax?.startup?.promise")
        assert tab.locator(".math:not(.math *):not(:has(mjx-container))").count() == 0, file
        assert tab.locator("[data-mjx-error], mjx-container [fill=red]").count() == 0, file
        if file.parent.name == "chapters" or file.stem == "index":
            words = len(tab.locator("article").inner_text().split())
            assert words <= (700 if file.stem == "index" else 1800), file
            assert tab.locator("article table:not(details table)").count() <= 6, file
        formulas += tab.locator("mjx-container svg").count()
        assert tab.evaluate("[...document.images].every(i => i.naturalWidth && i.alt)"), file
        assert tab.evaluate("document.documentElement.scrollWidth") <= 390, file
        links = set(tab.evaluate("[...document.querySelectorAll('a[href]')].map(a => a.href)"))
        for link in (urlsplit(link) for link in links if link.startswith("file:")):
            target = Path(unquote(link.path))
            assert target.is_file(), (file, link)
            if link.fragment:
                assert f'id="{link.fragment}"' in target.read_text(encoding="utf-8"), (file, link)
    assert formulas > 50
    assert faults == []


def test_a_warning_fails_the_build(tmp_path):
    (tmp_path / "_config.yml").write_text("title: Test")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index")
    (tmp_path / "index.md").write_text("# Test\n\n[A broken link](nowhere.md)")
    with pytest.raises(RunError, match="nowhere"):
        book._render(tmp_path)

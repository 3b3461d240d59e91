"""The whole book, built once from the small stand-ins and then read in a browser."""

import html
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
import yaml

import tagging
from tagging.chapter import provenance, results
from tagging.errors import RunError
from tagging.resources import BOOK, DATA, ROOT
from tagging.workflow.analysis import Analysis, names
from tagging.workflow.book import building as book
from tagging.workflow.book import calibration_page, synthesis
from tagging.workflow.runner import Run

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
    return sorted(
        file for file in files if not {"_static", "_modules", "versions"} & set(file.parts)
    )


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
        if file.parent.name == "chapters" or file.stem in ("index", "synthesis", "calibration"):
            assert re.search("(?i)simulated data", page), file
    for file in [*pages(built), *(built / "html" / "results").rglob("*.ipynb")]:
        assert str(ROOT) not in file.read_text(encoding="utf-8"), file
        assert '"name": "stderr"' not in file.read_text(encoding="utf-8"), file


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
            assert words <= (900 if file.stem == "index" else 2800), file
            assert tab.locator("article table:not(details table)").count() <= 8, file
        for cell in tab.locator("td[data-header=Status]:visible").all()[:1]:
            assert cell.bounding_box()["x"] + cell.bounding_box()["width"] <= 390, file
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


@pytest.mark.parametrize("name", names())
def test_a_download_obeys_its_first_cell_and_its_command_gives_the_run(built, name):
    file = built / "html" / "results" / name / "notebook.ipynb"
    assert "injected-parameters" not in file.read_text(encoding="utf-8")
    download, used = Analysis.find(file), Run(built / "runs" / name).provenance
    assert download.resolve({}) == download.resolve(used["parameters"])
    assert not download.edited and not used["edited"]
    assert not Run(built / "runs" / name).summary["edited"]
    page = (built / "html" / "chapters" / f"{name}.html").read_text(encoding="utf-8")
    (line,) = re.findall(
        rf"tagging run {name} .*runs/{name}", html.unescape(re.sub("<.*?>", "", page))
    )
    words = shlex.split(line)
    given = {key: yaml.safe_load(text) for key, text in zip(words[4::3], words[5::3], strict=False)}
    assert Analysis.find(name).resolve(given) == download.resolve({})


@pytest.mark.parametrize("name", PAPERS)
def test_an_audit_opens_with_its_verdict_and_a_link_to_its_chapter(built, name):
    page = (built / "html" / "audits" / f"{name}.html").read_text(encoding="utf-8")
    opening = page.partition("<article")[2].partition("<h2")[0]
    assert "Verdict." in opening and f"chapters/{name}.html" in opening


def test_every_public_name_leads_to_its_source(built):
    manual = "".join(file.read_text("utf-8") for file in (built / "html/manual").glob("*.html"))
    for name in tagging.__all__:
        heading = re.search(rf'(?s)id="tagging.{name}">.*?</dt>', manual)
        assert heading and "_modules/" in heading[0], name


def test_saved_tables_hold_numbers_and_every_figure_has_its_svg(built):
    for name in names():
        run = Run(built / "runs" / name)
        for table in run.summary["tables"]:
            text = (run.folder / "tables" / f"{table}.csv").read_text(encoding="utf-8")
            assert not re.search(r'(?m)(^|,)"?[−\d.,]+ \([−\d.,]+ to ', text), (name, table)
        assert all(
            (run.folder / f"figures/{each}.svg").is_file() for each in run.summary["figures"]
        )
        assert run.summary["methods"], name


def test_the_synthesis_offers_no_number_that_its_page_leaves_blank(built, tmp_path):
    shutil.copytree(built / "runs" / "shedding", tmp_path / "run")
    file = tmp_path / "run" / "estimates.csv"
    pd.read_csv(file).assign(status="prior-driven").to_csv(file, index=False)
    rows = synthesis.values({"shedding": Run(tmp_path / "run")})
    assert len(rows) and rows[results.ESTIMATE_VALUES].isna().all(axis=None)


def test_a_book_of_some_chapters_links_to_no_other(built, tmp_path, monkeypatch):
    monkeypatch.setattr(calibration_page, "_draw", lambda table, file: None)
    book._write_source(tmp_path / "book", {"shedding": Run(built / "runs" / "shedding")}, [])
    for file in (tmp_path / "book").rglob("*.md"):
        folder = tmp_path / "book" if file.parent.name == "_generated" else file.parent
        for link in re.findall(r"\]\(([./]*(?:chapters|audits)/[\w.-]+)", file.read_text("utf-8")):
            assert (folder / link).is_file(), (file, link)


def test_jupyter_book_alone_refuses_to_build_a_book_with_no_chapters(tmp_path):
    program = "import tagging.workflow._nbformat; from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-c", program, "build", BOOK, "--path-output", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode and "make book" in done.stderr


def test_a_warning_fails_the_build(tmp_path):
    (tmp_path / "_config.yml").write_text("title: Test")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index")
    (tmp_path / "index.md").write_text("# Test\n\n[A broken link](nowhere.md)")
    with pytest.raises(RunError, match="nowhere"):
        book._render(tmp_path)

"""A book never replaces a run that a user made. ``test_book.py`` builds a whole one."""

import shutil
from pathlib import Path

import pytest

from tagging.chapter import files, folder
from tagging.workflow import console
from tagging.workflow.book import building

BOOK = ("book", "--out", ".", "-p", "analyses", "betyp-attrition")
RUN = Path("runs/betyp-attrition")


class Started(Exception):
    """The book found its folders free."""


@pytest.fixture
def started(monkeypatch):
    def start(*arguments):
        raise Started

    monkeypatch.setattr(console, "side_by_side", start)


def test_a_book_refuses_a_folder_that_holds_a_users_run(command, notebook, no_kernel):
    assert command("run", notebook)[0] == 0
    before = folder.checksums(Path())
    status, said = command(*BOOK)
    assert status == 2
    assert "holds a run of betyp-attrition, which would be lost" in said
    assert folder.checksums(Path()) == before


def test_a_book_replaces_its_own_runs_and_a_user_does_not(command, notebook, no_kernel, started):
    (job,) = building.plan({"analyses": "betyp-attrition"}, Path())
    console.run(job)
    with pytest.raises(Started):
        command(*BOOK)
    status, said = command("run", notebook)
    assert status == 2 and "for the book" in said


@pytest.mark.parametrize("book", ["html", "html/versions/0.3.0-abc"])
def test_a_book_of_an_earlier_release_is_built_again(command, notebook, no_kernel, started, book):
    command("run", notebook)
    offered = files.made(Path(book, "results/betyp-attrition/provenance.json"))
    shutil.copyfile(RUN / "provenance.json", offered)
    with pytest.raises(Started):
        command(*BOOK)

import json
import shutil
import signal
from pathlib import Path

import pytest

from tagging import InputError, RunError
from tagging.chapter import folder


@pytest.fixture
def publish(tmp_path):
    def publish(files):
        source = tmp_path / "finished"
        shutil.rmtree(source, ignore_errors=True)
        for name, text in files.items():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_text(text)
        return folder.publish(source, tmp_path / "out")

    return publish


def content(place):
    return {name: (place / name).read_text() for name in folder.names_in(place)}


def test_old_results_go_and_the_users_files_stay(publish, tmp_path):
    out = tmp_path / "out"
    publish({"a.csv": "1", "figures/old.png": "1"})
    (out / "figures" / "mine.png").write_text("mine")
    publish({"a.csv": "2"})
    assert content(out) == {"a.csv": "2", "figures/mine.png": "mine"}
    assert folder.is_whole(out)


@pytest.mark.parametrize("mine", ["tables/b.csv", "tables"])
def test_a_users_file_in_the_way_stops_everything(publish, tmp_path, mine):
    out = tmp_path / "out"
    publish({"a.csv": "1"})
    (out / mine).parent.mkdir(exist_ok=True)
    (out / mine).write_text("mine")
    with pytest.raises(InputError, match="not written by tagging"):
        publish({"a.csv": "2", "tables/b.csv": "2"})
    assert content(out) == {"a.csv": "1", mine: "mine"}


def test_an_edited_result_is_kept(publish, tmp_path):
    out = tmp_path / "out"
    publish({"a.csv": "1"})
    (out / "a.csv").write_text("my notes")
    assert not folder.is_whole(out)
    assert "a-edited-1.csv" in publish({"a.csv": "2"})[0]
    assert content(out) == {"a.csv": "2", "a-edited-1.csv": "my notes"}


def test_a_manifest_owns_nothing_outside_its_folder(publish, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "out" / folder.MANIFEST).write_text(json.dumps({"files": {"../mine": ""}}))
    publish({"a.csv": "1"})
    assert (tmp_path / "mine").read_text() == "mine"


def test_ctrl_c_among_the_renames_leaves_one_whole_result(publish, tmp_path, monkeypatch):
    publish({"a": "1", "b": "1"})
    replace = Path.replace

    def interrupted(self, target):
        signal.raise_signal(signal.SIGINT)
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    # A job started in the background inherits a SIGINT that is ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            publish({"a": "2", "b": "2"})
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert content(tmp_path / "out") == {"a": "2", "b": "2"}


@pytest.mark.parametrize("edit", [False, True])
def test_a_file_open_in_excel_costs_neither_result(publish, tmp_path, monkeypatch, edit):
    out = tmp_path / "out"
    publish({"a.csv": "1", "b/gone.csv": "1", "estimates.csv": "1"})
    if edit:
        (out / "estimates.csv").write_text("mine")
    before, replace = content(out), Path.replace

    def locked(self, target):
        if out / "estimates.csv" in (self, target):
            raise PermissionError(13, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    new = {"a.csv": "2", "added.csv": "2", "estimates.csv": "2"}
    with pytest.raises(RunError, match=r"estimates\.csv could not be replaced.*out-new-1"):
        publish(new)
    assert content(out) == before
    assert folder.is_whole(out) != edit
    assert content(tmp_path / "out-new-1") == new
    assert folder.is_whole(tmp_path / "out-new-1")


RUN = {"provenance.json": '{"analysis": "growth"}', "summary.json": "{}", "tables/a.csv": "1"}


@pytest.mark.parametrize(
    "other", ["account.txt", "sweep.csv", "index.html", "paper.docx", "summary.json"]
)
def test_no_command_removes_the_result_of_another(publish, tmp_path, other):
    publish(RUN)
    with pytest.raises(InputError, match="holds a run of growth, which would be lost"):
        publish({other: "2"})
    assert content(tmp_path / "out") == RUN


def test_a_run_is_replaced_only_by_its_own_analysis(publish, tmp_path):
    publish(RUN)
    folder.check_free(tmp_path / "out", RUN, "growth")
    with pytest.raises(InputError, match="holds a run of growth"):
        folder.check_free(tmp_path / "out", RUN, "shedding")
    (note,) = publish({"provenance.json": "{}", "summary.json": "{}"})
    assert note.endswith("no such file: tables/a.csv.")
    assert not (tmp_path / "out" / "tables").exists()


def test_a_folder_that_the_user_emptied_is_free(publish, tmp_path):
    publish(RUN)
    for name in RUN:
        (tmp_path / "out" / name).unlink()
    assert publish({"account.txt": "2"}) == []


@pytest.mark.parametrize("last", ["a", "b"])
def test_a_process_killed_among_its_renames_leaves_no_trace(publish, tmp_path, monkeypatch, last):
    out, killed = tmp_path / "out", tmp_path / "killed"
    publish({"a": "1", "b": "1"})
    move = folder._move

    def move_and_copy(source, target, undo):
        move(source, target, undo)
        if target == out / last:
            shutil.copytree(out, killed)

    with monkeypatch.context() as patch:
        patch.setattr(folder, "_move", move_and_copy)
        publish({"a": "2", "b": "2"})
    shutil.rmtree(out)
    killed.rename(out)
    assert publish({"a": "3", "b": "2"}) == []
    assert sorted(file.name for file in out.iterdir()) == [folder.MANIFEST, "a", "b"]

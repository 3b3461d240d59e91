"""Each method on its example input, as a user with their own tags calls it."""

import doctest
import inspect
import re
import subprocess
import sys
from copy import deepcopy
from fnmatch import fnmatchcase

import emcee
import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import tagging
from tagging.chapter import results
from tagging.chapter.markup import CITATION
from tagging.methods.estimates import ESTIMATE_KEY
from tagging.methods.result import Plot, Table
from tagging.resources import BOOK, DATA
from tagging.workflow.analysis import Analysis, names, tagged

FUNCTIONS = {name: f"fit_{name.replace('-', '_')}" for name in names()} | {
    "betyp-attrition": "fit_attrition",
    "sintag": "project_survivors",
    "design": "plan_study",
    "movement": "fit_returns",
    "size-mortality": "fit_returns",
}
LABEL = '=A1 <b>$x$ "é"'
#: The label in each example that is replaced by an awkward one.
REPLACED = {"betyp-attrition": "(?i)betyp"}
SETTINGS = {
    "tag-return": {"reporting": 0.45},
    "brownie-petersen": {"sensitivity": []},
    "movement": {"movement": "~ 1"},
}
PAPER = r"(?i)the paper|paper's|published|Gaertner|Bousquet|Bruyn|\btunas?\b|ICCAT|AOTTP|RTTP"


def example(name):
    (path,) = (p for p in (DATA / "examples").iterdir() if p.stem == f"{name}-simulated")
    return path


def frames(name):
    """The example as DataFrames with shuffled rows, real dates and an awkward label."""

    def frame(file):
        table = pd.read_csv(file, comment="#").sample(frac=1, random_state=1)
        for column in table.select_dtypes(exclude="number"):
            if column.endswith("_date"):
                table[column] = pd.to_datetime(table[column])
        return table.replace(
            f"^{REPLACED.get(name, 'BET')}$".replace("^(?i)", "(?i)^"), LABEL, regex=True
        )

    path = example(name)
    return {file.stem: frame(file) for file in path.glob("*.csv")} if path.is_dir() else frame(path)


@pytest.mark.parametrize("name", [name for name in names() if name != "design"])
def test_a_users_dataframe_gives_a_result_about_it_alone(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data, settings = frames(name), dict(mpl.rcParams)
    before = deepcopy(data)
    fit = getattr(tagging, FUNCTIONS[name])(data, quick=True, **SETTINGS.get(name, {}))

    assert list(fit.estimates) == results.ESTIMATE_COLUMNS
    assert list(fit.checks) == ["check", "passed", "detail"]
    assert len(fit.preferred) and len(fit.checks) and fit.plots
    texts = [str(fit), *fit.checks["detail"], *(fit.table(each).to_csv() for each in fit.tables)]
    for exhibit in fit._exhibits.values():
        texts.append(exhibit.caption if isinstance(exhibit, Plot | Table) else exhibit or "")
    cells = Analysis.find(name).read().cells
    texts += [c.source for c in cells if c.cell_type == "markdown" and not tagged(c, "paper")]
    if Analysis.find(name).study.paper:
        assert re.findall(PAPER, CITATION.sub("", " ".join(texts))) == []
    assert "<b>" not in fit._repr_html_()
    assert all(fit.plot(each).axes for each in fit.plots)
    series = fit.estimates[ESTIMATE_KEY].agg("/".join, axis=1)
    headline = Analysis.find(name).study.headline
    assert any(fnmatchcase(each, pattern) for each in series for pattern in headline)

    pairs = zip(*(d.values() if isinstance(d, dict) else [d] for d in (data, before)), strict=True)
    assert all(now.equals(then) for now, then in pairs)
    assert dict(mpl.rcParams) == settings
    assert (list(tmp_path.iterdir()), capsys.readouterr().out) == ([], "")


def test_the_command_gives_the_functions_numbers_and_keeps_a_label_as_text(tmp_path):
    data = frames("shedding")
    data.to_csv(file := tmp_path / "mes données.csv", index=False)
    run = tagging.run("shedding", {"data": file, "quick": True}, out=tmp_path / "out")
    fit = tagging.fit_shedding(data, quick=True)
    pd.testing.assert_frame_equal(results.estimates(run.folder), fit.estimates, check_dtype=False)
    page = (run.folder / "report.html").read_text(encoding="utf-8").partition("</main>")[0]
    assert "<b>" not in page and "Warning:" not in page
    assert "Your data:</strong> mes données" in page
    assert not re.search(r'(?m)(^|,)"?=A1', (run.folder / "estimates.csv").read_text("utf-8"))
    assert results.claims(run.folder).empty and results.conclusions(run.folder).empty


@pytest.mark.parametrize("name", names())
def test_a_functions_keywords_are_its_notebooks_parameters(name):
    function = getattr(tagging, FUNCTIONS[name])
    _first, *keywords = inspect.signature(function).parameters.values()
    declared = {n: value for n, (value, _) in Analysis.find(name).declared().items() if n != "data"}
    assert {keyword.name for keyword in keywords} == declared.keys()
    # The notebooks over the general model start from formulas of their own.
    assert FUNCTIONS[name] == "fit_returns" or {k.name: k.default for k in keywords} == declared
    with pytest.raises(tagging.InputError, match="Did you mean 'seed'"):
        function(None, sead=1)


@pytest.mark.parametrize("name", tagging.__all__)
def test_the_example_in_the_help_runs(name):
    piece = getattr(tagging, name)
    variables = {"np": np, "emcee": emcee, "tagging": tagging, name: piece}
    test = doctest.DocTestParser().get_doctest(piece.__doc__, variables, name, None, 0)
    outcome = doctest.DocTestRunner(
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    ).run(test)
    assert not outcome.failed
    assert outcome.attempted or name not in ("read", *FUNCTIONS.values())


def test_the_model_built_in_the_manual_runs():
    outcome = doctest.testfile(str(BOOK / "manual" / "building.md"), module_relative=False)
    assert outcome.attempted and not outcome.failed


def test_the_import_and_the_help_load_nothing_heavy():
    program = (
        "import sys, tagging.cli; print(*{'numpy', 'pandas', 'jax', 'yaml'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""


def test_the_process_that_starts_a_run_loads_nothing_heavy():
    program = (
        "import sys; from tagging.workflow import console, runner; "
        "found = runner.Analysis.find('tag-return'); values = found.resolve({'data': '.'}); "
        "runner.run_key(found, values, runner.input_hashes(found, '.')); "
        "print(*{'numpy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""

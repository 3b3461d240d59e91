import pytest

from tagging.errors import InputError
from tagging.methods.multispecies.declarations import declare
from tagging.methods.multispecies.layout import Layout
from tagging.methods.multispecies.options import Options
from tagging.papers.multispecies.audit import Audit


@pytest.fixture(scope="module")
def layouts():
    return Audit().layouts


def test_only_model_a_contains_other_built_in_models(layouts):
    pairs = {(a, b) for a in layouts for b in layouts if a != b and layouts[a].contains(layouts[b])}
    assert pairs == {("A", other) for other in "BCDEF"}


def test_a_seventh_model_is_declared_as_its_changes(layouts):
    text = "{G: {attrition: [period, species], F: period}, H: {seasonal: false}}"
    models = declare(["A"], Options.rules()["extra_models"].check("extra_models", text))
    full = layouts["A"]
    seventh, flat = (Layout(models[name], full.counts) for name in "GH")
    assert (seventh.size, flat.size) == (8 + 6 + 2 + 16, 8 + 3 + 6)
    assert (full.contains(seventh), full.contains(flat), flat.contains(full)) == (
        False,
        True,
        False,
    )


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"G": {"atrition": []}}, "Did you mean 'attrition'"),
        ({"G": {"F": ["specie"]}}, "Did you mean 'species'"),
        ({"G": {"F": [], "fishing_mortality": []}}, "given twice"),
        ({"G": {"seasonal": False, "k": []}}, "no amplitude"),
        ({"G": {"seasonal": ["species"]}}, "true or false"),
        ({"A": {}}, "is taken"),
        ({}, "name 0 models"),
    ],
)
def test_a_faulty_declaration_is_explained(extra, message):
    with pytest.raises(InputError, match=message):
        declare([], extra)


@pytest.mark.parametrize("late", [[1989, 1995], [1995, 1991]])
def test_periods_must_run_forwards_and_not_overlap(late):
    periods = {"early": [1980, 1989], "late": late}
    with pytest.raises(InputError, match="periods"):
        Options.of({"models": ["A"], "extra_models": None, "periods": periods})

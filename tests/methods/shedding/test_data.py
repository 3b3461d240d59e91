import numpy as np
import pandas as pd
import pytest

from tagging.errors import InputError
from tagging.io import inputs
from tagging.methods.shedding import data, fit, groups, priors
from tagging.methods.shedding.options import Options
from tagging.models.shedding import Kept
from tagging.papers.shedding import standin
from tagging.papers.shedding.data import Aottp


def read(file):
    return data.from_table(inputs.read(file, accept=("fish",)).tables["fish"], file.name)


def best(fish):
    return fit.MaximumLikelihood(data.tally(fish), 20, np.random.default_rng(1))


def test_the_lobster_counts_give_the_answer_of_tagloss(reference):
    fish, aside = read(reference / "lobster-double-tags.csv")
    found = best(fish)
    assert aside.empty
    assert found.estimates["alpha"] == pytest.approx(0.837744, abs=2e-5)
    assert found.estimates["lambda"] / 12 == pytest.approx(0.00066753, abs=2e-6)
    assert found.nll == pytest.approx(71.1829, abs=5e-5)


@pytest.mark.parametrize(
    ("species", "counts", "maximum", "nll", "means"),
    [
        ("BET", (681, 29), (0.9878, 0.0522), 118.827, (0.9870, 0.0559)),
        ("SKJ", (190, 18), (0.9548, 0), 61.247, (0.9573, 0.0488)),
        ("YFT", (695, 47), (0.9707, 0.0194), 174.919, (0.9719, 0.0343)),
    ],
)
def test_the_public_records_match_a_separate_calculation(
    sources, species, counts, maximum, nll, means
):
    fish = data.from_table(Aottp().table, "", [species.lower()])[0]
    (group,), found = groups.by_species(fish, priors.elicit(Options())), best(fish)
    assert (group.recaptures.two_tags, group.recaptures.one_tag) == counts
    assert list(found.estimates.values()) == pytest.approx(maximum, abs=5e-5)
    assert found.nll == pytest.approx(nll, abs=5e-4)
    flat = group.posteriors[priors.FLAT].marginals
    assert [each.mean for each in flat] == pytest.approx(means, abs=5e-5)


def test_every_unusable_recapture_is_listed_with_its_line():
    rows = [("trout", 10, 2, 2, None)] * 3 + [
        ("trout", 0, 2, 1, "left"),
        ("trout", 20, np.nan, 1, None),
        ("trout", 20, 1, 1, None),
        ("trout", 20, 2, np.nan, None),
        ("trout", 20, 2, 0, None),
        ("trout", np.nan, 2, 2, None),
        ("char", 20, 2, 2, None),
    ]
    names = ["species", "days_at_liberty", "tags_released", "tags_recovered", "side"]
    table = pd.DataFrame(rows, columns=names).assign(recovered=True, count=1, line=range(2, 12))
    fish, aside = data.from_table(table, "tags.csv")
    assert fish.kept.tolist() == [Kept.BOTH] * 3 + [Kept.LEFT, Kept.ONE]
    assert aside.line.tolist() == [7, 8, 9, 10, 11]
    assert aside.reason.nunique() == 5


def test_too_few_recaptures_are_one_clear_error(tmp_path):
    file = tmp_path / "tags.csv"
    file.write_text("days_at_liberty,tags_recovered\n10,2\n20,1\n")
    with pytest.raises(InputError, match=r"tags\.csv: too few data"):
        read(file)


def test_an_unknown_species_is_refused_with_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'BET'"):
        data.from_table(standin.table(1), "", ["BETT"])

"""One trial of the coverage study for the tag-return models."""

from tagging.methods.tag_return.candidates import BROWNIE, HOENIG, candidates
from tagging.methods.tag_return.comparison import compare
from tagging.methods.tag_return.records import recovery_matrix
from tagging.papers import Trial
from tagging.papers.tag_return import standin

DATA_SETS = 200
DESIGN = (
    "10,000 fish in eight yearly cohorts, followed one by one for up to ten years with a yearly F, "
    "a constant M and a known reporting rate."
)
_CHECKED = {
    BROWNIE: ("S(t)f(t)", [("S", 2013), ("S", 2017)]),
    HOENIG: ("F(t)M", [("F", 2013), ("F", 2017), ("M", 2013)]),
}


def trial(seed: int) -> list[Trial]:
    """Each family's true model, its average over the default models, and its headline means."""
    matrix, _ = recovery_matrix(standin.simulate(seed))
    comparisons = compare(candidates(blocks=standin.BLOCKS), matrix, standin.ASSUMPTIONS)
    truth = standin.truth().set_index(["parameter", "year"])["truth"]
    trials = []
    for family, (name, checked) in _CHECKED.items():
        comparison = comparisons[family]
        model = next(model for model in comparison.fits if model.name == name)
        estimators = {name: comparison.rates(model), f"averaged {family}": comparison.averaged}
        for estimator, table in estimators.items():
            rates = table.set_index(["parameter", "year"])[["estimate", "lower", "upper"]]
            for symbol, year in checked:
                label = symbol if symbol == "M" else f"{symbol} in {year}"
                values = map(float, (truth[symbol, year], *rates.loc[symbol, year]))
                trials.append(Trial(estimator, label, *values))
        headline = comparison.headline
        means = comparison.means(headline).set_index("parameter")
        for symbol in headline.candidate.changes:
            years = headline.rates.query("parameter == @symbol").dropna()["year"]
            true = truth[symbol][years].mean()
            values = map(float, (true, *means.loc[symbol, ["estimate", "lower", "upper"]]))
            trials.append(Trial(headline.name, f"mean {symbol}", *values))
    return trials

"""What only the released Brownie-Petersen notebook uses. It holds its options in a dict."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from tagging.io.dataset import Dataset
from tagging.methods.brownie_petersen import data, fit, summaries, tables, trends
from tagging.methods.brownie_petersen.data import Programme, Stock
from tagging.methods.brownie_petersen.fit import MAIN, Fits, RefitsBySpecies
from tagging.methods.brownie_petersen.layout import Layouts
from tagging.methods.brownie_petersen.options import Options
from tagging.methods.brownie_petersen.posterior import Posterior
from tagging.methods.brownie_petersen.predictive import Predicted
from tagging.methods.brownie_petersen.preferred import raised
from tagging.methods.brownie_petersen.settings import Tables
from tagging.methods.estimates import Estimate
from tagging.methods.options import Common
from tagging.papers import brownie_petersen, indian_ocean
from tagging.papers.brownie_petersen import printed, public
from tagging.papers.brownie_petersen.data import load
from tagging.parameters import Values
from tagging.style import panels

#: That notebook has none of these, which came later.
_LATER = {
    *Common.rules(),
    *"""reporting selectivity_sd smoothing_sd smoothing_df access_sd access_age_sd unseen_access
    fade_quarters fade_sd tagging_survival tagging_survival_sd usual_fishing fishing_sd outside_sd
    refits cores mixing_days""".split(),  # noqa: SIM905
}
STUDY = replace(
    brownie_petersen.STUDY,
    rules={name: rule for name, rule in Options.rules().items() if name not in _LATER},
)


def _options(values: Values) -> Options:
    return printed.filled_in(Options.of({n: v for n, v in values.items() if n in Options.rules()}))


def _loaded(basis: str, values: Values) -> Programme:
    return data.programme(load(basis, _options(values)), _options(values))


real = partial(_loaded, "real")
simulated = partial(_loaded, "simulated")


def own(given: Tables, values: Values) -> Programme:
    return data.programme(Dataset("brownie-petersen", given), _options(values))


def without_loss(values: Values, names: Iterable[str]) -> list[str]:
    options = _options(values)
    return data.without_loss(data.stock_of(name, {}, options, data.Facts()) for name in names)


def lay_out_all(stocks: list[Stock], values: Values) -> Layouts:
    return fit.lay_out_all(stocks)


def fit_main(stocks: list[Stock], values: Values) -> Fits:
    return {stock.name: fit.main(stock) for stock in stocks}


def refit(
    stocks: list[Stock], main: Fits, values: Values, progress: Callable[[str], None]
) -> RefitsBySpecies:
    progress("Sampling the refits")
    return {stock.name: fit.refit(stock, main[stock.name]) for stock in stocks}


def chain_file(name: str, names: list[str]) -> str:
    return f"chains-{fit.chain_name(name, names)}.nc"


def overstatement(posterior: Posterior, main: Posterior) -> float:
    """The share by which a fit overstates the tags at large, judged by the main fit's M and λ."""
    layout = posterior.layout
    return layout.released.sum() / raised(layout, main.mean).released.sum() - 1


def unmodelled_fishing(species: str) -> pd.Series:
    """The assessment's F per year, by age, of the fleets that the model leaves out."""
    catch = public.catch_at_age(indian_ocean.assessment(species).catch)
    return public.fishing_at_age(species, catch)[indian_ocean.OTHER]


def largest_shifts(fits: Fits, refits: RefitsBySpecies) -> pd.DataFrame:
    """For each kind of refit, where it moves the mean of M most; the largest move comes first."""
    table = pd.concat(
        summaries.with_refits(main, refits[name]).assign(species=name)
        for name, main in fits.items()
    )
    table["before"] = table.groupby(["species", "age"])["estimate"].transform("first")
    table["after"] = table["estimate"]
    table["shift"] = abs(table["after"] - table["before"])
    table = table[table["change"] != MAIN]
    return table.sort_values("shift", ascending=False).drop_duplicates("label")


def convergence(fits: Fits) -> pd.DataFrame:
    """Each fit's worst diagnostics."""
    return pd.DataFrame(
        {
            "Species": name,
            "Parameters": len(each.parameters),
            "Largest R-hat": f"{each.convergence.max_rhat:.3f}",
            "Smallest ESS": int(each.convergence.min_ess),
            "Accepted": f"{each.chains.acceptance:.0%}",
            "Divergences": each.chains.divergences,
            "Converged": "yes" if each.converged else "no",
        }
        for name, each in fits.items()
    )


def overdispersed(posterior: Posterior) -> bool:
    return posterior.layout.dirichlet


def preferred(models: Mapping[str, Fits]) -> str:
    """The model to quote: one that has converged, and then one that allows for overdispersion."""

    def merit(model: str) -> list[bool]:
        fits = models[model].values()
        return [all(each.converged for each in fits), all(map(overdispersed, fits))]

    return max(models, key=merit)


def for_species(fits: Fits, refits: RefitsBySpecies) -> tuple[str, Fits]:
    """The model on which to compare the species, and its fits; unordered if there is one."""
    whole = {m: own for m, own in trends.unordered(fits, refits).items() if len(own) == len(fits)}
    return (model := preferred(whole), whole[model]) if whole else (MAIN, fits)


def decline_table(models: Mapping[str, Fits]) -> pd.DataFrame:
    """The probabilities that M falls with age, under each likelihood."""
    names = ("Downward trend", "Falls at most steps", "Falls at every step")
    return pd.DataFrame(
        {
            "Species": name,
            "Tag likelihood": "overdispersed" if overdispersed(each) else "multinomial",
            "Converged": each.converged,
        }
        | dict(zip(names, map(trends.chance, summaries.decline(each).values()), strict=True))
        for fits in models.values()
        for name, each in fits.items()
    )


def traces(fits: Fits) -> Figure:
    """The walkers' paths in the youngest M, the worst other parameter and the log density."""
    figure, axes = panels(3 * len(fits), height=1.8, sharex=True)
    for row, (name, each) in enumerate(fits.items()):
        found = each.convergence
        worst = 1 + found.ess[1:].argmin()
        paths = {found.names[column]: each.draws[:, :, column] for column in (0, worst)}
        paths["log density"] = each.chains.log_density
        for (title, path), panel in zip(paths.items(), axes[3 * row :], strict=False):
            panel.plot(path.T, lw=0.3, alpha=0.7)
            panel.set_title(f"{name}: {title}")
    figure.supxlabel("Step after warm-up", size="medium")
    return figure


def predictive(predictions: Predicted) -> pd.DataFrame:
    """The predictive checks in figures."""
    return pd.DataFrame(
        {
            "Species": name,
            "Totals within the band": f"{result.covered:.0%}",
            "Overdispersion": result.overdispersion,
            "Replicates with as large a χ²": f"{result.p_value:.0%}",
            "CV of the catch residuals": f"{result.catch_cv:.0%}",
        }
        for name, result in predictions.items()
    )


def estimates(*fitted: Any) -> list[Estimate]:
    """That notebook makes no checks, so its rows have no status."""
    differences = tables.difference_estimates(*for_species(*fitted[:2]))
    return [
        row._replace(status="") for row in (*tables.unadjusted_estimates(*fitted), *differences)
    ]

"""The fit set against Gaertner and Hallier."""

import pandas as pd

from tagging.chapter.review import Conclusion, Review
from tagging.methods import estimates
from tagging.methods.attrition import identifiability, plots, tables, updating
from tagging.methods.attrition.data import tabulate
from tagging.methods.attrition.fit import AttritionFit, Interval
from tagging.methods.attrition.matching import Matched
from tagging.methods.attrition.study import Fits
from tagging.methods.checks import judged
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.papers.betyp_attrition import claims, data, printed
from tagging.papers.betyp_attrition.printed import BETYP, CONVENTIONAL

#: The paper's conclusion on each loss, and how its value is written.
_EFFECTS = {
    "return_shortfall": ("The Betyp tag lowers the return rate of bigeye", ".0%", " fewer returns"),
    "extra_initial_loss": ("The Betyp tag costs about 30% more bigeye at release", ".0%", " more"),
    "extra_continuous_loss": (
        "Bigeye with the Betyp tag drop out faster at liberty, by death or shedding",
        ".2f",
        " per year",
    ),
}


def review(result: Result) -> Review:
    """The paper compares Betyp with conventional tags in bigeye, whatever the options chose."""
    fits: Fits = result.details
    options = fits.options
    basis = "simulated" if result.data.simulated else "real-data"
    tunas = result.data.source
    bigeye = tunas.query("species == 'BET'")

    def paired(fish: pd.DataFrame) -> AttritionFit:
        return AttritionFit(
            tabulate(fish, options.step_months, options.horizon_months, CONVENTIONAL)
        )

    free = paired(bigeye)
    selections = {"all conventional tags": free}
    like = {
        species: Matched(fish, CONVENTIONAL, BETYP)
        for species, fish in result.data.tables["fish"].groupby("species")
    }
    rebuilt = updating.update(
        printed.likelihoods(), printed.PRIOR_RANGE, options.draws, options.seed
    )
    summary = updating.summary(rebuilt)
    m_determined = fits.determines_natural_mortality
    found = [
        *claims.effect_claims(free, basis),
        *claims.design_claims(free, like["BET"].shortfalls, basis),
        *claims.bootstrap_claims(fits.bootstrap, fits.hessian.determined, basis),
        *printed.posterior_claims(
            fits.posterior.loc["the bootstrap"], basis, "From our bootstrap", m_determined
        ),
        *printed.posterior_claims(
            summary.loc[printed.SMOOTH],
            "published-tables",
            "From a smooth curve through the printed quantiles",
        ),
        *claims.data_claims(tunas, basis),
        *printed.arithmetic_claims(),
    ]
    rows = []
    if basis == "real-data":
        selections["three series"] = subset = paired(data.three_series(bigeye))
        found += claims.effect_claims(subset, basis, " (three series)")
        rows = judged(
            estimates.table(tables.fit_rows(subset, "free-F, three series")), subset.checks
        )
    exhibits: Exhibits = {
        "selections": Table(
            tables.differences(selections, "Selection"),
            "The paper's model on each selection of conventional tags, with 95% intervals.",
        ),
        "table-1": Table(
            printed.beside_table_1(fits.bootstrap.summary()),
            "The paper's Table 1 beside our bootstrap. None of these quantities is identifiable.",
        ),
        "posteriors-printed": Plot(
            lambda: plots.posteriors(rebuilt, printed.PRIOR_RANGE),
            "The paper's Figures 5 and 6, rebuilt from its printed quantiles of M.",
            of_data=False,
        ),
        "table-2": Table(
            tables.posteriors(printed.beside_table_2(summary)),
            "Posterior M per year, as printed and from the printed quantiles.",
            of_data=False,
        ),
    }
    return Review(_conclusions(like, free, m_determined), found, exhibits, rows)


def effect_verdict(ours: Interval, published: float) -> tuple[str, str]:
    """The verdict on a published extra loss, and its reason."""
    if ours.upper < published:
        verdict = "weaker" if ours.estimate > 0 else "does-not-hold"
        return verdict, "Among like fish the interval excludes so large a loss."
    if ours.lower > 0:
        return "holds", "Among like fish the interval lies above zero."
    return "cannot-tell", "Among like fish the interval holds both that loss and none."


def _conclusions(
    like: dict[str, Matched], free: AttritionFit, m_determined: bool
) -> list[Conclusion]:
    bigeye = like["BET"].estimates
    mortality = printed.mean("M")
    gap = 1 - printed.number("returned_betyp") / printed.number("returned_conventional")
    published = {"return_shortfall": gap, **claims.published_effects()}
    low, high = identifiability.flat_range(identifiability.attrition_profile(free))
    found = [
        Conclusion(
            conclusion,
            format(published[name], spec) + unit,
            format(bigeye[name], spec),
            *effect_verdict(bigeye[name], published[name]),
            where={"group": "BET", "parameter": name, "preferred": True},
        )
        for name, (conclusion, spec, unit) in _EFFECTS.items()
    ]
    found.append(
        Conclusion(
            "Young bigeye have a natural mortality near 0.6 a year",
            f"{mortality:.3f} per year",
            f"M and tag loss may sum to {low:.1f} to {high:.1f}",
            "holds" if m_determined and low <= mortality <= high else "cannot-tell",
            "The returns fit all of that range alike.",
        )
    )
    if "SKJ" in like:
        skipjack = like["SKJ"].estimates["return_shortfall"]
        verdict, why = "cannot-tell", "The interval holds both no loss and the bigeye's."
        if skipjack.lower > 0:
            verdict, why = "does-not-hold", "Among like fish the interval lies above zero."
        elif skipjack.upper < gap:
            verdict, why = "holds", "The interval excludes the shortfall reported for bigeye."
        found.append(
            Conclusion(
                "The Betyp tag does not lower the return rate of skipjack",
                "no effect",
                f"shortfall {skipjack:.0%}",
                verdict,
                why,
                where={"group": "SKJ", "parameter": "return_shortfall", "preferred": True},
            )
        )
    return found

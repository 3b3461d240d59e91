"""The fit set against Gaertner and Hallier."""

import pandas as pd

from tagging.chapter.review import Conclusion, Review
from tagging.methods.attrition import identifiability, matching, plots, tables, updating
from tagging.methods.attrition.data import tabulate
from tagging.methods.attrition.fit import AttritionFit, Interval, fit
from tagging.methods.attrition.study import Fits, prior_draws
from tagging.methods.follow_up import DAYS_PER_MONTH
from tagging.methods.result import Exhibit, Plot, Result, Table
from tagging.papers.betyp_attrition import claims, data, printed
from tagging.papers.betyp_attrition.standin import BETYP, CONVENTIONAL


def review(result: Result) -> Review:
    """The paper compares Betyp with conventional tags in bigeye, whatever the options chose."""
    fits: Fits = result.details
    options, real = fits.options, not result.data.simulated
    basis, tunas = "real-data" if real else "simulated", result.data.source
    bigeye = tunas[tunas.species == "BET"]

    def paired(fish: pd.DataFrame) -> AttritionFit:
        return fit(tabulate(fish, options.step_months, options.horizon_months, CONVENTIONAL))

    selections = {"all conventional tags": (free := paired(bigeye))}
    rebuilt = updating.update(
        printed.likelihoods(), printed.PRIOR_RANGE, prior_draws(options), options.seed
    )
    summary = updating.summary(rebuilt)
    m_determined = bool(fits.hessian.determined[len(fits.free.returns.tag_types)])
    found = [
        *claims.effect_claims(free, basis),
        *claims.design_claims(free, matching.shortfalls(free.returns)[BETYP], basis),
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
    if real:
        selections["three series"] = subset = paired(data.three_series(bigeye))
        found += claims.effect_claims(subset, basis, " (three series)")
        status = "not-converged" if not subset.converged else "on-bound" * bool(subset.at_bound)
        rows = tables.fit_rows(subset, "free-F, three series").assign(status=status)
    exhibits: dict[str, Exhibit] = {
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
    return Review(_conclusions(tunas, free, m_determined), found, exhibits, rows)


def effect_verdict(ours: Interval, published: float) -> tuple[str, str]:
    """The verdict on a published extra loss, and its reason."""
    if ours.upper < published:
        verdict = "weaker" if ours.estimate > 0 else "does-not-hold"
        return verdict, "Among like fish the interval excludes so large a loss."
    if ours.lower > 0:
        return "holds", "Among like fish the interval lies above zero."
    return "cannot-tell", "Among like fish the interval holds both that loss and none."


def _conclusions(tunas: pd.DataFrame, free: AttritionFit, m_determined: bool) -> list[Conclusion]:
    horizon = free.returns.horizon_months * DAYS_PER_MONTH
    like = {
        species: matching.like_with_like(fish, CONVENTIONAL, BETYP, horizon).estimates
        for species, fish in tunas[tunas.species != "YFT"].groupby("species")
    }
    shortfall, initial, continuous = like["BET"].values()
    crude = matching.shortfalls(free.returns)[BETYP][matching.UNMATCHED].estimate.estimate
    gap = 1 - printed.number("returned_betyp") / printed.number("returned_conventional")
    at_release, at_liberty = claims.published_effects().values()
    low, high = identifiability.flat_range(identifiability.attrition_profile(free))
    found = [
        Conclusion(
            "The Betyp tag lowers the return rate of bigeye",
            f"by {gap:.0%}",
            f"{shortfall:.0%}; unmatched, {crude:.0%}",
            *effect_verdict(shortfall, gap),
        ),
        Conclusion(
            "It costs about 30% more bigeye at release",
            f"{at_release:.0%} of those otherwise kept",
            f"{initial:.0%}",
            *effect_verdict(initial, at_release),
        ),
        Conclusion(
            "Betyp tags drop out faster at liberty, by death or shedding",
            f"{at_liberty:.2f} per year",
            f"{continuous:.2f}",
            *effect_verdict(continuous, at_liberty),
        ),
        Conclusion(
            "Young bigeye have a natural mortality near 0.6 a year",
            f"{printed.mean('M'):.3f} per year",
            f"M and tag loss may sum to {low:.1f} to {high:.1f}",
            "holds" if m_determined and low <= printed.mean("M") <= high else "cannot-tell",
            "The returns fit all of that range alike.",
        ),
    ]
    if "SKJ" in like:
        skipjack = like["SKJ"]["return_shortfall"]
        verdict, why = "cannot-tell", "The interval holds both no loss and the bigeye's."
        if skipjack.lower > 0:
            verdict, why = "does-not-hold", "Among like fish the interval lies above zero."
        elif skipjack.upper < gap:
            verdict, why = "holds", "The interval excludes the shortfall reported for bigeye."
        text = "The Betyp tag does not lower the return rate of skipjack"
        found.append(Conclusion(text, "no effect", f"shortfall {skipjack:.0%}", verdict, why))
    return found

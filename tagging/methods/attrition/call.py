"""``fit_attrition``."""

from functools import partial

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods import follow_up
from tagging.methods.attrition import answer, checks, tables
from tagging.methods.attrition.fit import refit
from tagging.methods.attrition.options import Options
from tagging.methods.attrition.replicates import restarts
from tagging.methods.attrition.study import Fits
from tagging.methods.options import method
from tagging.methods.result import Exhibits, Plot, Result, Table


@method(Options, accept=("fish", "counts"), need=("tag_type", ("days_at_liberty", "month")))
def fit_attrition(data: Dataset, options: Options) -> Result:
    """Compare tag types: how much less often each comes back, and when the difference arises.

    The data are one row a fish (``tag_type`` and a time at liberty) or monthly counts. The
    preferred estimates compare fish of the same place, release day and length, as far as the data
    record them. Beside them are the tag-attrition model's, which takes all fish as released alike.

    >>> import pandas as pd, tagging
    >>> counts = pd.DataFrame({"tag_type": ["dart"] * 4 + ["anchor"] * 4, "released": 1000,
    ...     "month": [1, 2, 3, 4] * 2, "recovered": [80, 60, 40, 20, 60, 45, 30, 15]})
    >>> fit = tagging.fit_attrition(counts, reference="dart", quick=True)
    >>> print(fit.estimate("return_shortfall", index="anchor"))
    0.25 (0.09 to 0.38)
    """
    followed = follow_up.follow(data, options.study_end, "horizon_months")
    fits = Fits(followed.rows, options, data.name)
    # A row that one species' returns leave out may be among another's.
    aside = pd.concat([followed.set_aside, *(returns.set_aside for returns in fits.returns)])
    used = pd.concat(returns.fish.line for returns in fits.returns)
    aside = aside[~aside.line.isin(used)].drop_duplicates("line", keep="last")
    return Result(
        "Tag types and attrition",
        partial(answer.sentences, fits),
        tables.estimates(fits),
        [*followed.checks, *checks.of_study(fits)],
        partial(_exhibits, fits),
        names=tables.NAMES,
        index_name="Tag type",
        set_aside=aside.assign(file=data.name),
        methods=answer.methods(fits),
        details=fits,
    )


def _exhibits(fits: Fits, result: Result) -> Exhibits:
    options = fits.options
    returns = fits.main
    model = fits.constrained
    count = len(fits.bootstrap.nll)
    start = options.start_natural_mortality
    plot = partial(Plot.of, "attrition")
    exhibits: Exhibits = {
        "shortfall": plot(
            "shortfalls",
            f"How often each tag type came back beside {returns.tag_types[0]} tags, with 95% "
            "intervals. Below 1 is a shortfall; a hollow point is in doubt.",
            result.estimates,
        ),
        "returns": plot(
            "observed_and_predicted",
            "Observed and predicted returns by time at liberty. The grey band spans ±2.",
            fits.models,
        ),
        "totals": Table(tables.totals(*fits.returns), "Releases and returns by tag type.", 1),
        "counts": Table(returns.table(), "The fate of every tag, by step at liberty.", 0),
        "cut-off": returns.cut_off(),
        "releases": plot(
            "releases",
            "The releases of each tag type. Curves that lie apart mean that the types were not "
            "released alike.",
            returns,
        ),
        "matched": Table(
            tables.matches(fits), "The shortfall in returns, by what the fish were matched on."
        ),
        "matched-horizons": Table(
            tables.matched_horizons(fits),
            "The extra continuous loss among like fish, at each horizon and averaged over them.",
        ),
        "constrained": Table(
            tables.constrained(fits.models),
            "The attrition model under each form of F, with 95% intervals.",
        ),
        "assumed-loss": Table(
            lambda: tables.assumed_losses(returns, model, options.assumed_initial_loss),
            f"How {model} splits total attrition as the reference's assumed initial loss "
            "changes. M + λ is an upper bound on M.",
        ),
        "horizons": Table(
            lambda: tables.horizons(refit(fits.free, ()) if options.quick else refit(fits.free)),
            "The free-F fit with the returns cut off at other horizons.",
            2,
        ),
        "profiles": plot(
            "likelihood_profiles",
            "Profile likelihoods. Values below the dotted line are within the 95% limits.",
            fits.profiles,
            returns.tag_types,
        ),
        "bootstrap": Table(
            tables.bootstrap(fits.bootstrap),
            f"{count:,} bootstrap replicates, each started at M = {start:g} per year.",
        ),
        "bootstrap-starts": Table(
            lambda: tables.restarts(restarts(returns, min(count, 100), options.seed, start)),
            "The same resamples, searched from other starts and to a finer tolerance.",
        ),
        "posteriors": Table(
            tables.posteriors(fits.posterior), "Posterior M per year, which is not identifiable."
        ),
    }
    if not fits.matched:
        exhibits |= dict.fromkeys(["shortfall", "matched", "matched-horizons"])
    if not returns.described:
        exhibits["releases"] = None
    return exhibits

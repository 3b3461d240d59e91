"""Whether the fits converged, what each age band rests on, and whether the data look right."""

from collections.abc import Iterator

from tagging.inference.mcmc import MOST_DIVERGENT
from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.cautions import cautions
from tagging.methods.brownie_petersen.fit import MAIN, PREFERRED, Fitted, Preferred, Refits
from tagging.methods.brownie_petersen.posterior import Posterior
from tagging.methods.brownie_petersen.predictive import Predicted, Predictions
from tagging.methods.checks import Check, converged, none_of, remark
from tagging.text import joined, species_name

Checks = Iterator[Check]

#: The share of the returns that the fit may put in the wrong fleet.
_MOST_MISSED = 0.1
#: How many of its SDs the fit may move an outside estimate of reporting.
_MOST_SHIFTED = 3
_LEVEL = 0.01
_BANDS = {
    "few-tags": (
        "Tags at each age",
        f"With fewer than {summaries.FEWEST_TAGS} effective tags",
        "Pool those ages with mortality_ages.",
    ),
    "prior-driven": (
        "Data against prior",
        "Known only within a factor of 7, or mostly from the M behind the catch",
        "Do not quote those ages.",
    ),
    "on-bound": (
        "Bounds on M",
        "Pressing on a bound",
        "Widen mortality_min and mortality_max, or quote the other end as a limit.",
    ),
}


def _converged(fit: Posterior, label: str, option: str, model: str | list[str]) -> Check:
    chains = fit.chains
    diagnostics = fit.convergence
    advice = ""
    if not fit.converged:
        advice = f"Add about {diagnostics.more_steps:,} to {option}, with quick off."
    elif chains.divergences > MOST_DIVERGENT * chains.log_density.size:
        advice = "Raise warmup, or use fewer mortality_ages."
    figure = (
        f"Largest R-hat {diagnostics.max_rhat:.3f}, smallest ESS {diagnostics.min_ess:,.0f}, "
        f"divergences {chains.divergences}."
    )
    return Check(
        f"Convergence, {label}", not advice, figure, advice, "not-converged", {"model": model}
    )


def _skipped(refits: Refits) -> Checks:
    for label, reason in refits.skipped.items():
        yield remark(f"Refit “{label}”", f"Not fitted: {reason}")


def of_preferred(fit: Preferred, predictions: Predictions) -> Checks:
    """Whether one species' preferred fit suits its data, and stands up to its refits."""
    gap = predictions.gap
    yield Check(
        "Returns by fleet",
        gap <= max(_MOST_MISSED, predictions.chance_gap),
        f"Summed over the fleets, the fit misses {gap:.0%} of the returns. The limit is "
        f"{_MOST_MISSED:.0%}, or the {predictions.chance_gap:.0%} that chance can give, if more.",
        "See the plot returns. Check the reporting rates, or raise access_sd.",
        where={"model": PREFERRED},
    )
    rates = summaries.reporting(fit.sources[0])
    yield none_of(
        "Reporting rates",
        f"Moved by over {_MOST_SHIFTED} SDs from the outside estimate",
        rates.loc[rates["shift"].abs() > _MOST_SHIFTED, "name"],
        "Check that estimate.",
        model=PREFERRED,
    )
    if fit.refits.fits:
        moved = summaries.with_refits(fit, fit.refits)[["label", "age", "estimate"]]
        moved = moved.merge(summaries.bands(fit).drop(columns="estimate"))
        moved = moved.query("status == 'ok' and not lower <= estimate <= upper")
        yield none_of(
            "Refits",
            "Refits that take M out of its interval",
            (
                f"“{row.label}” ({row.estimate:.2f} at age {row.age:g})"
                for row in moved.itertuples()
            ),
            "M depends on that assumption; report both values.",
            model=PREFERRED,
            index=[*moved["age"], ""],
        )
    yield from _skipped(fit.refits)


def _of_species(fitted: Fitted, name: str, unadjusted: Predictions) -> Checks:
    preferred = fitted.preferred[name]
    refits = fitted.refits[name]
    models = [PREFERRED, *(f"{PREFERRED}-{key}" for key in preferred.refits.fits)]
    labels = ("preferred fit", "preferred fit to the independent catch")
    for label, source in zip(labels, preferred.sources, strict=False):
        yield _converged(source, label, "refit_steps", models)
    yield _converged(fitted.main[name], "unadjusted fit", "steps", MAIN)
    for key, refit in refits.fits.items():
        yield _converged(refit, f"refit “{refits.labels[key]}”", "refit_steps", key)
    yield from _skipped(refits)
    multinomial = [key for key, fit in refits.fits.items() if not fit.layout.dirichlet]
    yield Check(
        "Overdispersion, unadjusted fit",
        unadjusted.p_value >= _LEVEL,
        f"Returns vary {unadjusted.overdispersion:.1f} times as much as it allows.",
        "Its intervals are too narrow; quote the preferred fit.",
        where={"model": [MAIN, *multinomial]},
    )


def every(
    fitted: Fitted,
    predicted: Predicted,
    unadjusted: Predicted,
    own: bool,
) -> Checks:
    """All the checks. A user's ``own`` tables may also hold slips."""
    # These name the bands that have a status of their own, and so lower no other.
    bands = summaries.stacked(fitted.preferred, summaries.bands)
    for status, (title, what, advice) in _BANDS.items():
        items = [
            f"{species_name(name, '')} at age {joined(map('{:g}'.format, ages))}".lstrip()
            for name, ages in bands[bands["status"] == status].groupby("group", sort=False)["age"]
        ]
        yield Check(title, not items, f"{what}: {'; '.join(items) or 'none'}.", advice)
    several = len(fitted.preferred) > 1
    if several:
        fits = {species_name(name): fit.sources[0] for name, fit in fitted.preferred.items()}
        yield converged(fits, "", "Convergence, differences", parameter="M_difference")
    for warning in fitted.programme.aged.warnings:
        yield remark("Input", warning)
    for name, fit in fitted.preferred.items():
        checks = [*of_preferred(fit, predicted[name]), *_of_species(fitted, name, unadjusted[name])]
        if own:
            checks += [remark("Input", caution) for caution in cautions(fit.layout)]
        label = species_name(name) if several else ""
        for check in checks:
            yield check.about(label, group=name) if check.where else check.about(label)

"""Whether the fits converged, what each age band rests on, and whether the data look right."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from tagging.inference.mcmc import MOST_DIVERGENT
from tagging.methods.brownie_petersen import summaries
from tagging.methods.brownie_petersen.cautions import cautions
from tagging.methods.brownie_petersen.fit import MAIN, PREFERRED, Fitted
from tagging.methods.brownie_petersen.posterior import Posterior
from tagging.methods.brownie_petersen.predictive import Predictions
from tagging.methods.checks import Check
from tagging.text import joined

_MOST_MISSED = 0.1
_BANDS = {
    "few-tags": (
        "Tags at each age",
        f"Fewer than {summaries.FEWEST_TAGS} effective tags bear on",
        "Pool those ages with mortality_ages.",
    ),
    "prior-driven": (
        "Data against prior",
        "M rests on its prior, or on the selectivity given, for",
        "Do not quote those ages.",
    ),
    "on-bound": (
        "Bounds on M",
        "M presses on a bound for",
        "Widen mortality_min and mortality_max, or quote the other end as a limit.",
    ),
}


def _whose(name: str, fitted: Fitted) -> str:
    return f", {name}" * (len(fitted.main) > 1)


def _found(name: str, items: list[str], fault: str, advice: str, **where: object) -> Check:
    figure = f"{fault} {'; '.join(items)}." if items else "Nothing was found."
    return Check(name, not items, figure, advice, where=where)


def _converged(fit: Posterior, label: str, option: str, **where: str) -> Check:
    chains, diagnostics = fit.chains, fit.convergence
    lost = chains.divergences > MOST_DIVERGENT * chains.log_density.size
    advice = "Raise warmup, or use fewer mortality_ages." if lost else ""
    if not diagnostics.converged:
        advice = f"Add about {diagnostics.more_steps:,} to {option}, with quick off."
    figure = (
        f"Largest R-hat {diagnostics.max_rhat:.3f}, smallest ESS {diagnostics.min_ess:,.0f}, "
        f"divergences {chains.divergences}."
    )
    return Check(f"Convergence, {label}", not advice, figure, advice, "not-converged", where)


def of_preferred(fitted: Fitted, predictions: Mapping[str, Predictions]) -> Iterator[Check]:
    """The checks of the fits to quote."""
    fits = fitted.preferred
    named = {name: f"{name} " * (len(fits) > 1) for name in fits}
    for name, fit in fits.items():
        label = f"preferred fit{_whose(name, fitted)}"
        yield _converged(fit, label, "refit_steps", group=name, model=PREFERRED)
    bands = {name: summaries.bands(fit) for name, fit in fits.items()}
    for status, (title, fault, advice) in _BANDS.items():
        ages = {name: rows.loc[rows["status"] == status, "age"] for name, rows in bands.items()}
        items = [
            f"{named[name]}age{'s' * (len(own) > 1)} {joined(f'{age:g}' for age in own)}"
            for name, own in ages.items()
            if len(own)
        ]
        yield _found(title, items, fault, advice, model=PREFERRED)
    if fitted.other_mixing:
        yield _found(
            "Mixing",
            [
                f"{named[name]}age {band.age:g} ({other:.2f})"
                for name, factors in fitted.other_mixing.items()
                for band, other in zip(
                    bands[name].itertuples(), bands[name]["estimate"] * factors, strict=True
                )
                if band.status == "ok" and not band.lower <= other <= band.upper
            ],
            "With other_mixing_quarters, M leaves its interval for",
            "The tagged fish may not have mixed; report both values.",
            model=PREFERRED,
        )
    for name, each in predictions.items():
        missed = each.misfitted
        gap = (missed["observed"] - missed["expected"]).abs().sum() / each.returns["observed"].sum()
        check = _found(
            f"Returns by fleet{_whose(name, fitted)}",
            [f"{a} ({b:,.0f} observed, {c:,.0f} predicted)" for a, b, c in missed.itertuples()],
            "The fit misses the returns of",
            f"The gap is {gap:.0%} of all returns. Check that fleet's reporting rate, "
            "or raise mixing_quarters.",
            group=name,
            model=PREFERRED,
        )
        yield replace(check, status="poor-fit" if gap > _MOST_MISSED else None)
    yield _found(
        "Reporting rates",
        [
            f"{named[name]}{row.name} (from {row.rate:.1%} to {row.estimate:.1%})"
            for name, fit in fits.items()
            for row in summaries.reporting(fit).query("abs(shift) > 3").itertuples()
        ],
        "The fit moves by over three SDs the rate of",
        "Check that estimate, and whether tagged fish meet the fleet as others do.",
        model=PREFERRED,
    )


def of_data(fitted: Fitted, without_loss: list[str], own: bool) -> Iterator[Check]:
    """What in the tables would pass as natural mortality. ``own`` tables may also hold slips."""
    for warning in fitted.programme.aged.warnings:
        yield Check("Input", False, warning, "")
    for name, fit in fitted.preferred.items() if own else ():
        for caution in cautions(fit.layout):
            yield Check(f"Input{_whose(name, fitted)}", False, caution, "")
    whose = f" for {joined(without_loss)}" * (len(fitted.main) > 1)
    yield Check(
        "Tag loss",
        not without_loss,
        f"Tag loss is not given{whose}, so any counts as M." if without_loss else "It is given.",
        "Set initial_retention and shedding_rate from a double-tagging study.",
    )


def of_main(fitted: Fitted, predictions: Mapping[str, Predictions]) -> Iterator[Check]:
    """The checks of the unadjusted fits and their refits."""
    for name, fit in fitted.main.items():
        label, refits = f"unadjusted fit{_whose(name, fitted)}", fitted.refits[name]
        where = {"group": name, "model": MAIN}
        yield _converged(fit, label, "steps", **where)
        yield Check(
            f"Overdispersion, {label}",
            predictions[name].p_value >= 0.025,
            f"Returns vary {predictions[name].overdispersion:.1f} times as much as it allows.",
            "Its intervals are too narrow; quote the preferred fit.",
            "poor-fit",
            where,
        )
        bands = summaries.mortality(fit)
        for title, status, causes in (
            ("Limits", "on-bound", [summaries.BOUND, summaries.ORDER]),
            ("Prior", "prior-driven", [summaries.PRIOR]),
        ):
            ages = list(bands.loc[bands["decided_by"].isin(causes), "age"])
            held = joined(f"{age:g}" for age in ages) or "none"
            yield Check(
                f"{title} of M, {label}",
                not ages,
                f"Ages set by {' or '.join(causes)}: {held}.",
                "Quote the preferred fit.",
                status,
                {**where, "parameter": "M", "index": ages},
            )
        for key, refit in refits.fits.items():
            label = f"refit “{refits.labels[key]}”{_whose(name, fitted)}"
            yield _converged(refit, label, "refit_steps", group=name, model=key)
        for label, reason in refits.skipped.items():
            title = f"Refit “{label}”{_whose(name, fitted)}"
            yield Check(title, False, f"Not fitted: {reason}", "", where=where)

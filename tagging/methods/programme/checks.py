"""Checks of the model of mortality, and those of the other methods that bear on their estimates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, logit

from tagging.methods.checks import Check, converged, enough, remark
from tagging.methods.programme import fleets
from tagging.methods.programme.mortality import METHOD, Mortality
from tagging.methods.programme.parts import Programme, Stock
from tagging.methods.returns import checks as general
from tagging.methods.returns.checks import LEVEL, p_text
from tagging.methods.returns.fit import Fit
from tagging.models.returns import tags_kept
from tagging.text import joined

_FEW = 30
_GREAT_OVERDISPERSION = 10
#: An estimate is prior-driven where a prior gives more than this share of its variance.
_MOST_FROM_PRIOR = 0.5
_RATES = ["M", "F", "Z"]
_BY_AREA = "Give areas, with positions or a column recapture_area; or fit places apart with by."
_ADVICE = {
    "mixing": "Set mixing_days, or raise it.",
    "time at liberty": "Fish may mix slowly or leave. Try mixing_days, or give areas.",
    "year of recapture": 'Set fishing to "year" or "quarter", and check study_end.',
    "area of release": _BY_AREA,
    "area of release and recapture": "Try other areas, or fit places apart with by.",
    "length at release": "Size classes may be different stocks: fit them apart with by.",
}


def checks(programme: Programme) -> Iterator[Check]:
    """The other methods' rows already have their statuses."""
    for name, text in programme.records.doubts.items():
        yield Check(name, False, text, "", where={"method": METHOD, "parameter": _RATES})
    for name, text in programme.refusals.items():
        yield remark(name.capitalize(), f"Not estimated: {text}")
    for stock, mortality in programme.fitted.items():
        own = [*_of_mortality(stock, mortality), *_of_sources(stock, mortality, programme)]
        for check in own:
            where = {"group": stock.name, "method": METHOD, "parameter": _RATES, **check.where}
            yield replace(check, name=check.name + stock.label, where=where)
    for name, result in programme.shown.items():
        failures = result._failures()
        for check in result._checks:
            if check.passed or check in failures:
                named = f"{name.capitalize()}, {check.name[0].lower()}{check.name[1:]}"
                yield replace(check, name=named, status=None, where={})


def _of_mortality(stock: Stock, mortality: Mortality) -> Iterator[Check]:
    fit = mortality.fit
    yield converged({"mortality": fit}, 'Set fishing to "constant".')
    unknown = [row.parameter for row in stock.rows[:3] if row.status == "not-identifiable"]
    unknown = [name for name in unknown if mortality.separable or name == "Z"]
    yield Check(
        "Identifiability",
        not unknown,
        f"The returns do not determine {joined(unknown)}." if unknown else "Z is determined.",
        "Follow the fish for longer, so that the decline of their returns shows.",
        "not-identifiable",
        {"parameter": unknown},
    )
    returned = fit.likelihood.observed.sum(axis=(1, 2))
    advice = "The intervals may be too narrow."
    yield enough(returned.sum(), _FEW, "tags were returned", advice, "Returns")
    if mortality.by_reward:
        top = returned[fit.counts.groups["reward"] >= stock.rewards[-1]].sum()
        what = "tags with the highest reward were returned"
        advice += " If a lower reward is enough, give it as full_reward."
        yield enough(top, _FEW / 2, what, advice, "Reward tags", parameter=["M", "F", "reporting"])
    yield Check(
        "Overdispersion",
        fit.c_hat <= _GREAT_OVERDISPERSION,
        f"ĉ is {fit.c_hat:.1f}.",
        f"So much says that tagged fish and fishing are unevenly spread. {_BY_AREA}",
    )
    yield from general.of_margins(general.margins(fit), _ADVICE)
    yield from _trend(stock, fit)
    if "release_length" in fit.options.variables:
        yield _lengths(fit)
    if stock.fish.tags_released.nunique() > 1:
        yield _double_tags(stock, fit)
    if "fate" in stock.fish and mortality.separable:
        alive = stock.fish["count"][stock.fish.fate == "released_alive"].sum()
        yield Check(
            "Fish let go",
            not alive,
            f"{alive:,.0f} returned fish were let go alive.",
            "F counts them as caught; the analysis tag-return tells harvest from release.",
        )


def _trend(stock: Stock, fit: Fit) -> Iterator[Check]:
    """A falling F looks like M, unless releases in different years can be compared."""
    for penalty in fit.model.penalties:
        if "date" in penalty.variables:
            left = fit.covariance[penalty.columns, penalty.columns].item() / penalty.sd**2
            yield Check(
                "Trend in F",
                left <= _MOST_FROM_PRIOR or stock.fish.release_date.dt.year.nunique() > 2,
                f"The returns leave {left:.0%} of the prior variance of a trend in F.",
                "A falling F cannot be told from M without releases in several years, and the "
                'intervals allow for that. If effort was steady, set fishing to "constant".',
                "prior-driven",
            )


def _lengths(fit: Fit) -> Check:
    """Without a growth curve, a fish's later selectivity is unknown."""
    own = ["length" in name for name in fit.model.names]
    effects = fit.state.coefficients[own]
    p_value = chdtrc(
        max(fit.effective[own].sum(), 1),
        effects @ np.linalg.solve(fit.covariance[np.ix_(own, own)], effects),
    )
    return Check(
        "Size without growth",
        p_value >= LEVEL,
        f"The returns were tested for a dependence on length at release ({p_text(p_value)}).",
        "Fish then change in their chances as they grow. Give lengths at recapture, or use "
        "fit_returns with a known growth.",
    )


def _double_tags(stock: Stock, fit: Fit) -> Check:
    """Whether shedding explains all the difference between single and double tags."""
    fish = stock.usable
    options = fit.options
    years = fish.days_at_liberty.mean() / 365.25
    kept = float(options.initial_retention) * np.exp(-float(options.shedding_rate) * years)
    double = fish.tags_released >= 2
    chances = fish["count"] * tags_kept(kept, double)
    back = fish["count"] * fish.recovered
    # Fish are compared with those of the same day and reward, so schools do not matter.
    alike = [fish.release_date, fish.reward]
    share = (chances * double).groupby(alike).sum() / chances.groupby(alike).sum()
    returned = back.groupby(alike).sum()
    seen, due = back @ double, returned @ share
    variance = (due * (options.initial_retention_sd or 0)) ** 2 + returned @ (share * (1 - share))
    p_value = chdtrc(1, (seen - due) ** 2 / max(variance, 1))
    return Check(
        "Single and double tags",
        p_value >= LEVEL,
        f"{seen:,.0f} double-tagged fish came back, where shedding implies {due:,.0f} "
        f"({p_text(p_value)}).",
        "Their tags may be lost together, or be reported more often.",
        where={"parameter": ["M", "F"]},
    )


def _of_sources(stock: Stock, mortality: Mortality, programme: Programme) -> Iterator[Check]:
    """Whether reporting from outside stands for this fishery, and agrees with its rewards."""
    rates = {"parameter": ["M", "F", "reporting"]}
    if fishery := stock.fishery:
        yield Check(
            "Seeded fleets",
            fishery.from_prior < _MOST_FROM_PRIOR,
            f"No tags were seeded in {joined(fishery.unseeded)}, whose rate has a vague prior. "
            f"That gives {fishery.from_prior:.0%} of the variance of reporting."
            if fishery.unseeded
            else "Each fleet's rate is weighted by its captures.",
            "Seed tags there too, or give the rate over all fleets as reporting.",
            "prior-driven",
            rates,
        )
    elif stock.outside and (seeded := fleets.seeded(programme.results["reporting"])):
        yield Check(
            "Seeded fleets",
            len(seeded) == 1,
            f"The seeded trips of {joined(seeded)} stand for the whole catch.",
            "To weight each fleet by its captures, give the returns a column fleet with those "
            "names, and no table of rewards.",
            where=rates,
        )
    if mortality.by_reward and stock.outside:
        row = next(row for row in stock.rows if row.parameter == "reporting")
        outside, sd = stock.outside["reporting"], stock.outside["reporting_sd"]
        error = (logit(row.estimate) - logit(row.lower)) / 1.96
        gap = (logit(row.estimate) - logit(outside)) ** 2 / max(sd**2 - error**2, sd**2 / 20)
        yield Check(
            "Sources of reporting",
            chdtrc(1, gap) >= LEVEL,
            f"The table beside the fish gives {outside:.2f}, and with their rewards it is "
            f"{row.estimate:.2f}.",
            "The highest reward may not be fully reported: give the rate you trust as reporting.",
            where=rates,
        )

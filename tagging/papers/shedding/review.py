"""A fit set against Gaertner and colleagues' conclusions and printed numbers."""

from collections.abc import Iterator, Sequence

import pandas as pd

from tagging.chapter.review import Conclusion, Review
from tagging.methods.result import Exhibits, Result, Table
from tagging.methods.shedding.groups import Bayes, by_species, rising
from tagging.methods.shedding.rows import variant_estimates
from tagging.methods.shedding.species import Species
from tagging.papers.shedding import audit, claims
from tagging.papers.shedding.curves import curves
from tagging.papers.shedding.data import misread_as_kept
from tagging.papers.shedding.printed import (
    HALF_DIGIT,
    POSITIONS,
    RELEASES,
    SPECIES_MEANS,
    TOTAL_FITTED,
    text,
)
from tagging.text import figures, interval, joined, species_name

#: α is firmly near the paper's only if no interval reaches below this.
_HIGH_RETENTION = 0.95


def review(fit: Result) -> Review:
    species, bayes = fit.details
    public = fit.data.source
    basis = "real-data" if public else "simulated"
    printed = audit.claims()
    fish = pd.concat(group.fish for group in bayes.stocks)
    ledger = [
        *claims.counts(fish, public and public.released, basis),
        *claims.positions(bayes.positions, basis),
        *claims.estimates(bayes.groups, {each.name: each.best for each in species}, basis),
        *claims.conclusions(bayes.stocks, bayes.sizes, basis),
        *printed,
    ]
    differing = (
        claim
        for claim in printed
        if claim.verdict == "differs" and claim.source not in ("Table 5", "Table 7")
    )
    rebuilt = curves()
    gaps = rebuilt[["mean_loss", "at_means"]].sub(rebuilt.printed.astype(float), axis=0).abs().max()
    theirs, ours = claims.prior_limits(bayes.priors)
    exhibits: Exhibits = {
        "against-the-paper": Table(
            claims.comparison(bayes.stocks),
            "Posterior means and 95% intervals under the informative priors; λ is per year.",
        ),
        "printed-numbers": Table(
            audit.listing(differing),
            "Printed numbers that do not follow from the paper's other numbers.",
            of_data=False,
        ),
        "sample-sizes": "The tables rest on different numbers of recaptures: "
        f"{int(RELEASES.recovered.Total):,} in Table 1, {TOTAL_FITTED:,} in Table 4, and about "
        f"{audit.implied_sample_size():,} behind the BIC of Table 3.",
        "rebuilt-curves": f"Tables 5 and 7 are within {gaps.mean_loss:.3f} of the rebuilt "
        f"posterior mean, and up to {gaps.at_means:.3f} from the curve at the printed means. The "
        f"largest allowance is {rebuilt.allowance.max() + HALF_DIGIT:.3f}.",
        "prior": f"The paper's group with no lost tag has a lower limit of {theirs:.3f} per year, "
        f"above the {ours:.4f} of our prior before any data. Fish that lost no tag can only lower "
        "λ, so the paper's prior must give less weight to very low rates than ours."
        if ours < theirs - HALF_DIGIT
        else None,
        **dict.fromkeys(("records", "selection", "misread", "misread-numbers")),
    }
    conclusions = [*_of_rates(species), *_of_posteriors(bayes), _of_skipjack()]
    if not public:
        return Review(conclusions, ledger, exhibits)

    released = public.released.sum()
    exhibits["records"] = (
        "The public file holds only the programme's first year, before its final quality control: "
        f"{released:,} double-tagged releases, {released / int(RELEASES.released.Total):.0%} of "
        "the paper's."
    )
    if exceeded := joined(claims.exceeded(bayes.stocks)):
        exhibits["selection"] = (
            "The first year alone has more recaptures of some kinds than Table 4 fits for the "
            f"whole programme: {exceeded}. Quality control, or a selection that the paper does "
            "not describe, must have removed or reclassified them."
        )
    fish = public.fish[public.fish.species.isin(fish.species)]
    recounted = by_species(misread_as_kept(fish), bayes.priors)
    shift = max(
        abs(kept.marginal("lambda").mean / lost.marginal("lambda").mean - 1)
        for lost, kept in zip(bayes.stocks, recounted, strict=True)
    )
    exhibits["misread"] = (
        f"Of the {sum(each.recaptures.one_tag for each in species)} fish counted as having one "
        f"tag, {fish.misread.sum()} came back with two numbers, of which only one is the fish's "
        f"own. If the other was misread, they lost nothing, and λ moves by up to {shift:.0%}."
    )
    exhibits["misread-numbers"] = Table(
        claims.recount(bayes.stocks, recounted),
        "Informative posterior means, with such a number counted as a tag lost or a tag kept.",
    )
    extra = list(variant_estimates(recounted, "A1, misread numbers as kept"))
    return Review(conclusions, ledger, exhibits, extra)


def _of_rates(species: Sequence[Species]) -> Iterator[Conclusion]:
    for name, conclusion in {
        "alpha": "About 98% or more of the dart tags put on tropical tunas stay in at first",
        "lambda": "Tropical tunas shed their tags at a rate of 0.06 to 0.09 a year",
    }.items():
        ours = pd.DataFrame(
            [(*each.values[name], SPECIES_MEANS[name][each.name]) for each in species],
            [species_name(each.name) for each in species],
            ["estimate", "lower", "upper", "paper"],
        )
        verdict = "weaker"
        if apart := joined(ours.query("not lower <= paper <= upper").index):
            why = f"Our interval excludes the paper's value for {apart}."
            if apart == joined(ours.index):
                verdict = "does-not-hold"
        elif with_zero := joined(ours.query("lower == 0").index):
            why = f"Our intervals include the paper's values, but for {with_zero} also zero."
        elif name == "alpha" and (least := ours.lower.min()) < _HIGH_RETENTION:
            why = f"Our intervals include the paper's values, but reach down to {least:.0%}."
        else:
            verdict = "holds"
            why = "Each of our intervals includes the paper's value."
        theirs = ", ".join(f"{each} {value:.3f}" for each, value in ours.paper.items())
        found = ", ".join(f"{each} {interval(*values)}" for each, *values, _ in ours.itertuples())
        yield Conclusion(conclusion, theirs, found, verdict, why)


def _of_posteriors(bayes: Bayes) -> Iterator[Conclusion]:
    if models := bayes.positions:
        weights = models.criteria.bic_weight
        alike = weights.idxmax() == "A1"
        yield Conclusion(
            "Tags on a tuna's left and right sides are shed alike",
            f"BIC weight {POSITIONS.bic_weight.A1}",
            f"BIC weight {weights.A1:.2f}",
            "holds" if alike else "does-not-hold",
            f"BIC prefers {'one curve for both' if alike else 'a difference between the'} sides.",
        )

    chances = {
        row.species: rising(classes)[0]
        for row in text("size_ratio")
        if (classes := bayes.sizes.get(row.species))
    }
    if chances:
        verdict = "cannot-tell"
        if min(chances.values()) >= claims.SURE:
            verdict = "holds"
        elif max(chances.values()) <= 1 - claims.SURE:
            verdict = "does-not-hold"
        yield Conclusion(
            "Large bigeye and yellowfin shed tags faster than small ones",
            "three times as fast",
            "probability "
            + ", ".join(f"{species_name(name)} {chances[name]:.2f}" for name in chances),
            verdict,
            "A verdict needs a probability beyond 0.95, or below 0.05, for each species.",
            where={"group": list(chances), "model": "A1 by size"},
        )

    halves = {
        group: float(row.value)
        for row in text("years_to_half_loss")
        for group in bayes.stocks
        if group.species == row.species
    }
    if halves:
        seen = all(group.longest >= min(group.half_loss[0], halves[group]) for group in halves)
        inside = all(group.half_loss[1] <= halves[group] <= group.half_loss[2] for group in halves)
        yield Conclusion(
            "Bigeye and yellowfin lose half their tags in about eight years",
            ", ".join(f"{group.label} {halves[group]:g}" for group in halves),
            ", ".join(f"{group.label} {interval(*group.half_loss)}" for group in halves),
            ("holds" if inside else "does-not-hold") if seen else "cannot-tell",
            f"The longest time at liberty is {figures(max(g.longest for g in halves))} years.",
            where={"parameter": "time_to_half_loss"},
        )


def _of_skipjack() -> Conclusion:
    rates = SPECIES_MEANS["lambda"]
    limits = SPECIES_MEANS.filter(like="lambda_").loc["SKJ"]
    overlap = joined(map(species_name, rates[rates.between(*limits)].index.drop("SKJ")))
    return Conclusion(
        "Skipjack shed tags more slowly than bigeye and yellowfin",
        f"skipjack {interval(rates.SKJ, *limits)}",
        f"That interval includes the rates of {overlap or 'no other species'}",
        "does-not-hold" if rates.idxmin() != "SKJ" else "weaker" if overlap else "holds",
        "Judged on the paper's own Table 4.",
        needs_records=False,
    )

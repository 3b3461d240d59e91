"""The shedding method: from a table of fish to a ``Result``."""

import math
from dataclasses import replace
from functools import partial

import pandas as pd

from tagging.io.dataset import Dataset
from tagging.methods.result import Exhibits, Plot, Result, Table
from tagging.methods.shedding import checks, rows, tables
from tagging.methods.shedding.answer import answer, methods
from tagging.methods.shedding.data import from_table
from tagging.methods.shedding.fit import PARAMETERS
from tagging.methods.shedding.groups import Bayes
from tagging.methods.shedding.options import Options
from tagging.methods.shedding.priors import Earlier
from tagging.methods.shedding.species import Species

#: The columns that the table of fish must have.
NEED = ("days_at_liberty", "tags_recovered")
_plot = partial(Plot.of, "shedding")


def estimate(data: Dataset, options: Options, earlier: Earlier | None = None) -> Result:
    """Fit double-tagged recaptures. ``details`` is a list of ``Species``, and a ``Bayes``.

    Without ``earlier`` studies to draw priors from, the Bayesian fits and the bootstrap are left
    out, which is quicker and changes no preferred estimate.
    """
    fish, set_aside = from_table(data.tables["fish"], data.name, options.species)
    bayes = Bayes(fish, options, earlier) if earlier else None
    replicates = options.few(options.replicates) if bayes else 0
    species = [Species(name, own, options, replicates) for name, own in fish.groupby("species")]
    found = [row for each in species for row in rows.of_species(each, options.horizon)]
    checked = [check for each in species for check in checks.of_species(each)]
    chains = {}
    if bayes:
        if bayes.positions:
            found += rows.position_estimates(bayes.positions)
        found += rows.of_groups(bayes.groups, options.horizon)
        found += rows.size_estimates(bayes.sizes)
        found += rows.chain_estimates(bayes.chains)
        checked += checks.of_posteriors(bayes)
        if options.keep_chains:
            chains = {" ".join(key): each.for_arviz for key, each in bayes.chains.items()}
    return Result(
        "Tag shedding",
        answer(species),
        found,
        checked,
        lambda _: _exhibits(fish, species, bayes, options),
        names={
            "alpha": "Initial retention α",
            "lambda": "Shedding rate λ",
            "proportion_lost": "Tags lost by year",
            "nll": "−log L",
        },
        index_name="Tag or year",
        summary={"parameter": PARAMETERS},
        set_aside=set_aside,
        chains=chains,
        supplies=_supplies(species),
        methods=methods(species, options),
        details=(species, bayes),
    )


def _supplies(species: list[Species]) -> dict[str, dict]:
    """The rates, for the options of other methods: one number, or one for each species."""
    if not all(each.best.trustworthy for each in species):
        return {}
    offers = {}
    for place, option in enumerate(["initial_retention", "shedding_rate"]):
        table = pd.DataFrame(index=[option, f"{option}_sd"])
        for each in species:
            value = each.values[PARAMETERS[place]][0]
            # The root mean square error, which makes sense on a bound too.
            marginal = each.posterior.marginals[place]
            table[each.name] = value, math.hypot(marginal.sd, marginal.mean - value)
        offers[option] = table.T.squeeze().to_dict()
    return offers


def _exhibits(
    fish: pd.DataFrame, species: list[Species], bayes: Bayes | None, options: Options
) -> Exhibits:
    clusters = tables.clusters(species)
    exhibits: Exhibits = {
        "retention": _plot(
            "retention",
            "Tags lost by time at liberty: the preferred curve with its 95% band, and the loss "
            "that the recaptures imply in bins of time, with 95% intervals.",
            species,
        ),
        "clusters": Table(
            clusters,
            "How many times wider the intervals of α and λ are than for independent fish, and the "
            "CV of λ between the sets where it evidently varies.",
            2,
        )
        if len(clusters)
        else "No taggers, places or release days could be compared: fish are taken as independent.",
        "recaptures-by-time": Table(
            tables.by_time(species),
            "Recaptures by years at liberty. Nearby times are pooled into weighted rows that give "
            "the same likelihood.",
        ),
        "curves": Table(
            tables.curves(species),
            "The constant rate and the curves, by maximum likelihood. λ is per year; p tests "
            "a curve against the constant rate.",
            4,
        ),
        "recaptures": Table(tables.recaptures(fish), "Recaptures, by the tags kept.", 1),
        "recaptures-by-month": _plot(
            "recaptures_by_month", "Recaptures with two tags and with one, stacked.", fish
        ),
    }
    if not bayes:
        return exhibits

    stocks, classes = bayes.stocks, bayes.classes
    prior = f"the {options.preferred_prior} prior"
    lost = f"The proportion of tags lost, under {prior}."
    elicited = "The informative priors over the earlier estimates."
    exhibits |= {
        "priors": Table(tables.priors(bayes.priors), "The priors.", of_data=False),
        "earlier-studies": Table(
            pd.DataFrame({name: pd.Series(sorted(bayes.earlier[name])) for name in PARAMETERS}),
            "Earlier studies' estimates of α and of λ per year, each in rising order.",
            of_data=False,
        ),
        "elicited-priors": replace(
            _plot("elicited", elicited, bayes.priors, bayes.earlier), of_data=False
        ),
        "prior-and-posterior": _plot(
            "prior_and_posterior", "The informative prior and both posteriors.", stocks
        ),
        "traces": _plot(
            "traces", "Three of the walkers, under the informative prior.", stocks, bayes.chains
        ),
        "estimates-by-species": Table(
            tables.parameters(stocks, {each.name: each.best for each in species}),
            "Each estimator, with the fish taken as independent.",
        ),
        "position-models": Table(
            tables.positions(bayes.positions),
            "All species together. A2 lets λ differ by side, A3 α, and A4 both.",
        )
        if bayes.positions
        else None,
        "projection": _plot(
            "loss", f"Tags lost under {prior}: the mean and 95% band.", stocks, options.horizon
        ),
        "loss": Table(tables.lost(stocks, options.horizon), lost),
        "half-loss": Table(
            tables.half_loss(stocks),
            "Years until half the tags are lost: posterior median and 95% interval.",
            1,
        ),
        "by-size": None,
        "size-effect": "Sizes are not compared: that needs release_length, and fish in two size "
        "classes.",
        "estimates-by-size": None,
        "loss-by-size": None,
        "prior-influence": Table(
            tables.prior_influence(bayes.groups),
            "The posterior of λ per year. The prior's share of its precision is the posterior "
            "variance over the prior variance.",
        ),
        "mcmc": Table(tables.chains(bayes.chains), "Posterior means by both methods.", 4),
    }
    if classes:
        exhibits |= {
            "by-size": _plot("by_size", "Posterior means and 95% intervals by size.", classes),
            "size-effect": Table(tables.size_effect(bayes.sizes), "Does λ rise with size?", 2),
            "estimates-by-size": Table(
                tables.parameters(classes), f"Posterior means under {prior}."
            ),
            "loss-by-size": Table(tables.lost(classes, options.horizon), lost),
        }
    return exhibits

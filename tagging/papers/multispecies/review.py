"""The fit set against Gaertner, Bard and Hallier."""

from functools import partial

import pandas as pd

from tagging.chapter.review import Conclusion, Review
from tagging.methods.estimates import UNKNOWN, Estimate
from tagging.methods.multispecies.comparison import Comparison
from tagging.methods.multispecies.verdicts import RATIO
from tagging.methods.result import Exhibits, Result, Table
from tagging.papers.multispecies import claims, data
from tagging.papers.multispecies.audit import Audit, audit_claims
from tagging.papers.multispecies.printed import RATIOS
from tagging.papers.multispecies.versions import (
    attrition_tests,
    paper_fits,
    six_models,
    weights_table,
)
from tagging.text import species_name

_VERSIONS = {"published": "published totals", "records": "records alone"}
# The other version's searches also start from this one's optima, and so need fewer of their own.
_OTHER_STARTS = 6
#: A model with this QAICc weight still has some support.
_SOME_WEIGHT = 0.1


def review(result: Result) -> Review:
    """The paper's six models are compared, whichever the options chose."""
    options, comparison, limits = result.details
    audit = Audit()
    audited = list(audit_claims(audit))
    if options.species:
        return Review([], audited)
    own = paper_fits(comparison.counts, options.searches, options.seed, comparison.fits)
    if result.data.simulated:
        basis = "simulated"
        main = "simulated data"
        versions = {main: own}
        records = beside_table_1 = None
    else:
        basis = "real-data"
        main = _VERSIONS[options.totals]
        (other,) = _VERSIONS.keys() - {options.totals}
        counts = data.real_counts(other, options.months)
        versions = {
            main: own,
            _VERSIONS[other]: paper_fits(counts, _OTHER_STARTS, options.seed, own),
        }
        records = data.beside_table1()
        beside_table_1 = _table(
            records,
            "Species; Period; Location; Table 1: out; Table 1: back; All series: out; "
            "All series: back; Records alone: out; Records alone: back",
            "Fish released (out) and recovered (back): the paper's Table 1 beside the public "
            "records.",
        )
    six = {name: six_models(each, **options.ranking) for name, each in versions.items()}
    ours = six[main]
    as_printed = six_models(own, overdispersion=audit.c_hat, sample_size=audit.sample_size)
    attrition = attrition_tests(versions, **options.ranking)
    found = list(
        claims.data_claims(ours, six.get("records alone", ours), records, attrition, basis)
    )

    differing = sum(claim.verdict == "differs" for claim in found if claim.claim.endswith("weight"))
    stuck = "; ".join(
        f"{model} on {version}"
        for version, fits in versions.items()
        for model in fits
        if not fits[model].converged
    )
    exhibits: Exhibits = {
        "unprinted": f"The paper prints neither n nor ĉ, but its six QAICc fix both: n = "
        f"{audit.sample_size} and ĉ = {audit.c_hat:.2f} give them all to within "
        f"{audit.misfit:.3f}, and the next best n misses by {audit.next_misfit:.2f}.",
        "audit-table-2": _table(
            audit.ranking.reset_index(),
            "Model; K; −logL; QAICc, printed; Weight, printed; QAICc, recomputed; "
            "Weight, recomputed; Fits better than A",
            "The paper's Table 2, recomputed.",
            of_data=False,
        ),
        "audit-table-3": _table(
            audit.ranges.reset_index(),
            "Model; Lowest A (per year); Largest |k|; Lowest monthly F (per year)",
            "The ranges of the paper's Table 3.",
            of_data=False,
        ),
        "audit-table-4": _table(
            audit.averages.reset_index(),
            "Species; Period; Printed; With printed weights; With exact weights",
            "The averaged Z per year of the paper's Table 4, recomputed.",
            of_data=False,
        ),
        "beside-table-1": beside_table_1,
        "convergence": f"Did not converge: model {stuck}." if stuck else None,
        "weights-verdict": f"On the {main}, {differing} of the 6 weights differ from those "
        f"printed. Model {ours.best} ranks first, and the paper's is {audit.ranking.index[0]}.",
        "weights": Table(
            weights_table({"the paper": audit, **six, f"{main}, the paper's n and ĉ": as_printed}),
            "The weights of models A to F as printed, and on each version of the data.",
            2,
        ),
        "attrition-tests": _table(
            attrition,
            "Data; Models; −logL gained; ΔQAICc of a shared rate; Separate rates supported",
            "One attrition rate against three. A ΔQAICc above 2 supports three.",
        ),
    }
    rises = [rise(result.estimate(RATIO, group=species), text) for species, text in RATIOS.items()]
    conclusions = rises + _of_models(ours, attrition.separate, limits, audit)
    return Review(conclusions, audited + found, exhibits)


def _table(frame: pd.DataFrame, headers: str, caption: str, of_data: bool = True) -> Table:
    return Table(frame.set_axis(headers.split("; "), axis=1), caption, 2, of_data)


def rise(ours: Estimate, published: str) -> Conclusion:
    """The verdict on one species' rise, by the comparison within place."""
    conclusion = partial(
        Conclusion,
        f"Total mortality of {species_name(ours.group)} rose severalfold from 1980–81",
        f"{published} times",
        where={"group": ours.group, "parameter": ours.parameter, "preferred": True},
    )
    if ours.status in UNKNOWN:
        return conclusion(
            "undetermined",
            "cannot-tell",
            "The one place tagged twice does not fix it within a factor of ten.",
        )
    conclusion = partial(conclusion, str(ours))
    if ours.upper < float(published):
        verdict = "weaker" if ours.estimate > 1 else "does-not-hold"
        return conclusion(
            verdict, "In the one place tagged twice, the interval excludes so large a rise."
        )
    if ours.lower <= 1:
        return conclusion("cannot-tell", "The interval holds both that rise and none.")
    if ours.status == "ok":
        return conclusion("holds", "In the one place tagged twice, the interval lies above 1.")
    return conclusion("weaker", "The returns show a rise, but a check of that estimate fails.")


def _of_models(
    six: Comparison, separate: pd.Series, bounds: pd.DataFrame, printed: Audit
) -> list[Conclusion]:
    weight = six.ranking.weight["B"]
    tight = (bounds.upper < 3 * bounds.lower).groupby(bounds.parameter).sum()
    total = tight.pop("total_mortality")
    parts = tight.max()
    return [
        Conclusion(
            "The data reject one attrition rate for all three species",
            "rejected",
            f"rejected in {separate.sum()} of {len(separate)} comparisons",
            "holds" if separate.all() else "weaker" if separate.any() else "does-not-hold",
            "Each compares two models that differ in attrition alone.",
        ),
        Conclusion(
            "The best model gives fishing the same season in both periods",
            f"weight {printed.ranking.weight['B']:.2f}",
            f"weight {weight:.2f}",
            "holds" if six.best == "B" else "weaker" if weight >= _SOME_WEIGHT else "does-not-hold",
            f"Model {six.best} ranks first, with ĉ of {six.c_hat:.1f}; the paper's works out at "
            f"{printed.c_hat:.0f}.",
        ),
        Conclusion(
            "Total mortality is better known than its split into fishing and other losses",
            "better known",
            f"Z in {total} of {len(bounds) // 3} groups; either part in at most {parts}",
            "holds" if total > parts else "cannot-tell" if total == parts else "does-not-hold",
            "Counts of profile intervals that span less than a factor of three.",
        ),
    ]

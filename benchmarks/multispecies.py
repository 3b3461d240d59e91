"""How long the six multispecies models take, searches and compilation included."""

from measure import report, timed

from tagging.io.public import sources
from tagging.methods.multispecies.comparison import compare
from tagging.methods.multispecies.declarations import MODELS
from tagging.methods.multispecies.fit import fit_models
from tagging.papers.multispecies import STUDY, records, standin
from tagging.workflow.analysis import Analysis


def main() -> None:
    defaults = {
        name: value for name, (value, _) in Analysis.find("multispecies").declared().items()
    }
    months, starts, seed = defaults["months"], defaults["starts"], defaults["seed"]
    if sources.missing(STUDY.sources):
        basis, counts = "simulated", standin.simulated_counts(months, seed)
    else:
        basis, counts = "real", records.real_counts(defaults["totals"], months)
    comparison, seconds = timed(lambda: compare(fit_models(counts, MODELS, starts, seed)))
    report(
        f"multispecies: six models, {starts} starts each ({basis} data)", seconds, "s", at_most=20
    )
    fewest = min(fit.hits for fit in comparison.fits.values())
    report("multispecies: fewest starts that reached a model's best optimum", fewest)


if __name__ == "__main__":
    main()

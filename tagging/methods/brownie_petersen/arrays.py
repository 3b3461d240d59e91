"""One species' data as plain arrays, for a reader who writes the posterior out."""

from types import SimpleNamespace

from tagging.methods import by_species
from tagging.methods.result import Result


def cohort_arrays(fit: Result, species: str) -> SimpleNamespace:
    """One species of a Brownie-Petersen fit, on a grid of fleets, cohorts and quarters.

    Rates are per quarter. The attributes, with their axes, are:

    - ``fleets`` and ``ages``: the names of the fleets, and the ages that name the bands of M.
    - ``released`` (group), less early returns, and ``returned`` (group, fleet, quarter).
    - ``cohort`` (group), and three masks by (group, quarter): ``at_large``, ``fished``, ``mixed``.
    - ``retention`` and ``shedding``: α and β.
    - ``band`` (cohort, quarter, band): 1 at the band of M that holds.
    - ``selectivity``, ``catch``, ``catch_known`` and ``catch_floor`` (fleet, cohort, quarter).
    - ``reporting`` and ``reporting_sd``, the outside estimates, and ``reporting_applies`` (fleet,
      quarter, estimate).
    - ``lowest``, ``highest`` and ``ordered`` (band): the bounds on M, and whether it must be below
      that of the band before.
    - ``fitted``: the unadjusted fit's mean ``M``, ``F``, ``reporting`` and ``cohort_size``.
    """
    (name,) = by_species.choose(fit.details.main, species)
    posterior = fit.details.main[name]
    layout = posterior.layout
    means = (values[0] for values in posterior.mean)
    return SimpleNamespace(
        fleets=layout.fleets,
        ages=layout.band_ages,
        released=layout.released,
        returned=layout.recovered,
        cohort=layout.cohort,
        at_large=layout.at_liberty >= 0,
        fished=~layout.spared,
        mixed=layout.mixed,
        retention=layout.retention,
        shedding=layout.shedding,
        band=layout.bands,
        selectivity=layout.selectivity * layout.fished[:, None],
        catch=layout.catch,
        catch_known=layout.catch_known,
        catch_floor=layout.catch_floor,
        reporting=layout.reporting,
        reporting_sd=layout.reporting_sd,
        reporting_applies=layout.reporting_applies,
        lowest=layout.lowest,
        highest=layout.highest,
        ordered=layout.ordered,
        fitted=dict(zip(("M", "F", "reporting", "cohort_size"), means, strict=False)),
    )

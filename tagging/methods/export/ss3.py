"""One species as the tag blocks of Stock Synthesis."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagging.errors import InputError
from tagging.io.formats.ss3_blocks import control_block, data_block
from tagging.methods.by_species import UNNAMED
from tagging.methods.export import groups, placing, rates
from tagging.methods.export.options import Options
from tagging.models.growth import Growth, from_mapping
from tagging.text import joined

A_CURVE = 'the model\'s own curve, such as -p growth "{linf: 146, k: 0.3, a0: 0}", or a growth run.'
_USUAL_OVERDISPERSION = 2.0
#: The least time at liberty, in years, at which a group's shedding is matched.
_SHORTEST_TIME = 0.1
#: Unless it is set, the oldest age is that at this share of the greatest length.
_OLDEST_SHARE = 0.99
#: The share of fish longer than the growth curve gets that earns a warning.
_TOO_LONG = 0.05
#: The factor on the releases, for their timing, that earns a warning.
_LARGE_CORRECTION = 1.5


def write(
    export: groups.Export, species: str, fish: pd.DataFrame, options: Options
) -> groups.Written | None:
    """The data block and the control block; None if the species has no ages or no returns."""
    if options.growth is None:
        export.keep(fish, False, "no growth curve for the species")
        return None
    growth = from_mapping(options.growth)
    export.warnings += _of_growth(fish, growth, species, options)
    fish, caught = export.grouped(fish.assign(age=_ages(fish, growth, options)), options, "age")
    if caught.empty:
        export.keep(fish, False, "no recaptures, which Stock Synthesis needs")
        return None
    years_out = max(np.average(caught.years, weights=caught["count"]), _SHORTEST_TIME)
    losses = rates.losses(fish, options, years_out)

    # SS3 releases each fish at the start of its season.
    years_early = (fish.release_date - placing.start(fish.period, options)) / placing.YEAR
    days_early = round(365.25 * np.average(years_early, weights=fish["count"]))
    changes = {}
    if options.total_mortality:
        decline = options.total_mortality + fish.group.map(losses.chronic)
        added = fish.written * np.expm1(decline * years_early)
        fish["written"] += added
        changes["carried back to the season's start"] = [added.sum(), 0]
    if options.priors:
        # Groups share a prior only if they have the same losses. What a group differs by, through
        # its share of double tags, goes into its releases.
        shared = losses.loc[fish.group].apply(np.average, weights=fish.written)
        more_left = (1 - losses.initial) / (1 - shared.initial)
        more_left *= np.exp((shared.chronic - losses.chronic) * years_out)
        fish["written"] *= fish.group.map(more_left)
        losses = losses.assign(**shared)
    if losses.chronic.max() >= 1:
        raise InputError(
            "SS3 takes a shedding rate below 1 per year. Set in_counts to shedding_rate."
        )
    releases, recaptures = (_dated(rows, options) for rows in groups.tally(fish, caught, "age"))

    reporting = export.reporting(caught, options)
    sds = rates.logit_sds(losses, caught, reporting, options)
    overdispersion = options.overdispersion or _USUAL_OVERDISPERSION
    if "overdispersion" not in export.stated:
        # Raising the returns raises their variance over their mean.
        overdispersion *= np.average(caught.written / caught["count"], weights=caught.written)
    mixing, tracked = _periods(fish, caught, options)
    comments = _comments(export, species, releases, options)
    size = f"ages {fish.age.min()} to {fish.age.max()}; fishing fleets: {len(reporting)}"
    return groups.Written(
        files={
            "-data-block.ss": data_block(releases, recaptures, mixing, tracked, comments),
            "-control-block.ss": control_block(
                losses, overdispersion, reporting, sds, options.priors
            ),
        },
        needs=[
            *groups.needs(releases, recaptures, reporting, options, size, "In the control block"),
            f"Seasons of mixing: {mixing}; overdispersion: {overdispersion:.3g}.",
            *_needs(fish, caught.out.max() > tracked, sds, options),
        ],
        doubts=[
            *groups.doubts(fish, recaptures, options),
            *_of_timing(caught, days_early, mixing, options),
        ],
        releases=releases,
        recaptures=recaptures,
        changes=changes,
    )


def _of_growth(fish: pd.DataFrame, growth: Growth, species: str, options: Options) -> Iterator[str]:
    """Warnings on the curve, which is refused if its own run could not determine it."""
    if estimated := options.earlier_results.get("growth"):
        for group, status in estimated["doubts"]:
            own = UNNAMED in (species, group) or f"{group} ".startswith(f"{species} ")
            if own and status in ("not-converged", "not-identifiable"):
                raise InputError(
                    f"The run calls its growth curve for '{group}' {status.replace('-', ' ')}, so "
                    f"it cannot give ages. Give the parameter growth: {A_CURVE}"
                )
        if not estimated.get("aged"):
            yield (
                f"{species}: a curve fitted to tags alone has no age of its own. Check its a0 "
                "against the model's, or give the growth run some aged fish."
            )
    too_long = np.average(fish.release_length >= growth.length(np.inf), weights=fish["count"])
    if too_long > _TOO_LONG:
        yield (
            f"{species}: {too_long:.0%} of the fish are longer than the growth curve gets, "
            "and have the oldest age. Check the curve, and that lengths are in cm."
        )


def _ages(fish: pd.DataFrame, growth: Growth, options: Options) -> pd.Series:
    """SS3's whole age, cut midway between the mean lengths at age on the day of release.

    Ages go up at the turn of the model's year, so a fish of age 1 that is released at the end of
    June is 1.5 years old on the curve.
    """
    seasons = options.seasons_in_model_year
    model_year = seasons / options.seasons
    oldest = options.max_age
    if oldest is None:
        nearly_grown = growth.age(_OLDEST_SHARE * growth.length(np.inf)) / model_year
        oldest = int(np.clip(nearly_grown, options.min_age, 999))
    ages = np.arange(options.min_age, oldest + 1)

    def on_one_day(lengths: pd.Series) -> np.ndarray:
        # Ages past the end of growth cannot be told apart, so the first of them stands for all.
        means, first = np.unique(growth.length(ages * model_year + lengths.name), return_index=True)
        return ages[first][np.digitize(lengths, (means[1:] + means[:-1]) / 2)]

    new_year = placing.start(fish.period // seasons * seasons, options)
    years_passed = (fish.release_date - new_year) / placing.YEAR
    return fish.release_length.groupby(years_passed).transform(on_one_day)


def _dated(rows: pd.DataFrame, options: Options) -> pd.DataFrame:
    """With each period as the model's year and season."""
    years, seasons = divmod(rows.period, options.seasons_in_model_year)
    return rows.assign(year=placing.first_year(options) + years, season=seasons + 1)


def _periods(fish: pd.DataFrame, caught: pd.DataFrame, options: Options) -> tuple[int, int]:
    """The seasons that are not fitted, counting that of release, and those that are tracked."""
    mixing = options.mixing_periods
    if mixing is None:
        last_unmixed = fish.release_date + pd.Timedelta(days=max(options.mixing_days - 1, 0))
        mixing = max(placing.period(last_unmixed, options) - fish.period) + 1
    tracked = options.max_periods or max(caught.out.max(), mixing + 1)
    if tracked < mixing:
        raise InputError("Parameter max_periods is below the seasons that mixing_days needs.")
    return mixing, tracked


def _comments(
    export: groups.Export, species: str, releases: pd.DataFrame, options: Options
) -> list[str]:
    """They tell ``read_ss3`` what the header of a whole data file would."""
    months = [str(12 // options.seasons)] * options.seasons_in_model_year
    first_year = placing.first_year(options) if options.first_month else releases.year.min()
    return [
        f"Tags of {species}, from {export.source}",
        f"Months in each season: {' '.join(months)}",
        f"Model year {first_year} begins in {options.first_month or f'{first_year}-01'}",
        *(f"Fleet {number}: {name}" for number, name in export.fleet_names.items()),
    ]


def _needs(fish: pd.DataFrame, pooled: bool, sds: dict, options: Options) -> Iterator[str]:
    if options.total_mortality:
        yield (
            "Releases are carried back to their season's start with "
            f"Z = {options.total_mortality:.3g}."
        )
    if pooled:
        yield f"SS3 pools the returns after {options.max_periods} seasons into that one."
    uncertain = joined(name for name, sd in sds.items() if np.any(sd))
    if options.priors:
        yield f"Estimated by SS3 under a prior: {uncertain or 'nothing, as no rate has an SD'}."
    elif uncertain:
        yield f"Fixed, though uncertain: {uncertain}. Set priors to true to carry that into SS3."
    curve = "a table"
    if "ages" not in options.growth:
        curve = joined(f"{name} {value:.4g}" for name, value in options.growth.items())
    yield f"Ages are cut by the growth curve ({curve}), which should be the model's."
    if fish.age.min() == 0:
        yield "SS3 needs fish of age 0 in those groups' seasons; if not, set min_age 1."


def _of_timing(caught: pd.DataFrame, days: int, mixing: int, options: Options) -> Iterator[str]:
    """Warnings on releases that come so many days early, and on the mixing period."""
    early = f"SS3 releases tags at the start of their season, on average {days} days early"
    if days and options.total_mortality is None:
        yield (
            f"{early}, and Z is not known. It will expect too few returns, and its M will be too "
            "low. Give total_mortality, or a programme run."
        )
    elif days and options.total_mortality * days / 365.25 > np.log(_LARGE_CORRECTION):
        yield f"{early}. The correction is large, and only as good as Z. Shorter seasons lessen it."
    if days and not mixing:
        yield f"{early}, so it will expect too many returns in that season. Set mixing_periods 1."
    fitted = caught[caught.out >= mixing]
    if fitted.empty:
        yield (
            "every return is within the mixing period, so SS3 would fit none. "
            "Lower mixing_periods, or use more seasons."
        )
    if unmixed := fitted["count"][fitted.years < options.mixing_days / 365.25].sum():
        yield (
            f"SS3 will fit returns that are younger than mixing_days: {unmixed:,.0f}. "
            "Raise mixing_periods."
        )

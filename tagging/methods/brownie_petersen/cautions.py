"""What in a user's tables may be a slip, and would change M if it were."""

from collections.abc import Iterator
from difflib import get_close_matches

from tagging.io.tables.phrases import listed
from tagging.methods.brownie_petersen.layout import Layout
from tagging.methods.brownie_petersen.records import EARLY, FITTED, LATE, UNMODELLED, UNSELECTED
from tagging.methods.brownie_petersen.settings import QUARTERS, quarter_name


def cautions(layout: Layout) -> Iterator[str]:
    """Sentences in plain text, for the top of the chapter."""
    records = layout.records
    removed = records.having(EARLY, UNMODELLED).groupby("fleet")["recoveries"].sum()
    for fleet, tags in removed.drop(layout.fleets, errors="ignore").items():
        close = get_close_matches(str(fleet), layout.fleets, n=1, cutoff=0.7)
        yield (
            f"Fleet '{fleet}' has no selectivity, so its {tags:,.0f} tags are taken off the "
            "releases and not fitted." + "".join(f" Is it '{name}'?" for name in close)
        )
    returning = records.having(FITTED)["fleet"]
    for fleet in records.reporting.query("rate > 0")["fleet"].unique():
        if not (returning == fleet).any():
            yield (
                f"Fleet '{fleet}' is said to report tags, but has none after the mixing period. "
                "Check its name in the recoveries."
            )

    catch = records.catch[records.catch["fleet"].isin(layout.fleets)]
    for fleet, fished in zip(layout.fleets, layout.fished, strict=True):
        own = catch[catch["fleet"] == fleet]
        if own["catch"].isna().all():
            yield f"Fleet '{fleet}' has no catch figures, so its F rests on tags and prior."
        if gaps := sorted(set(layout.times[~fished]) - set(own["time"])):
            yield (
                f"Fleet '{fleet}' has no catch row and no tag in "
                f"{listed(map(quarter_name, gaps))}, so it is taken not to have fished. If its "
                "catch is unknown, give a row with NA."
            )
    if (catch["age"] % 1 == 0).all() and catch["quarter"].nunique() > 1:
        yield (
            "Every age in the catch is a whole year, in several quarters. The model reads an age "
            "as exact, so a fish of age 2 is 2.25 in the next quarter; give year classes that way."
        )

    late = records.having(LATE)
    oldest = records.selectivity.index[-1]
    too_old = late["age"] > oldest
    for rows, when in (
        (late[too_old], f"above age {oldest / QUARTERS:g}, the last with a selectivity"),
        (late[~too_old], f"after {quarter_name(records.end)}, where the fit ends (see last_year)"),
    ):
        if len(rows):
            yield f"Tags returned {when}, count as not seen: {rows['recoveries'].sum():,.0f}."
    if len(records.having(UNSELECTED)):
        yield "Some tags came back at ages where their fleet's selectivity is 0."

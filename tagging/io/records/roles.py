"""Tell from a table's columns, and the name of its file or sheet, what it holds."""

import re

from tagging.errors import InputError
from tagging.io.records import wide
from tagging.io.records.fish_columns import LIBERTY, POOLED, PRESENCE
from tagging.io.tables.evidence import MOST
from tagging.io.tables.framing import year_columns
from tagging.io.tables.phrases import listed
from tagging.io.tables.table import Table
from tagging.io.tables.words import compact

FISH = "fish"
RELEASED = "released"
RECAPTURED = "recaptured"
#: What a table may hold, and the words for it that follow 'a table of' in messages.
ROLES = {
    FISH: "fish",
    RELEASED: "the fish released",
    RECAPTURED: "the fish recaptured",
    "counts": "recoveries by month at liberty",
    "releases": "numbers released",
    "recoveries": "numbers recovered",
    "catch": "catches",
    "selectivity": "selectivity",
    "reporting": "reporting rates",
    "occasions": "catches by occasion",
    "seasons": "fish scanned by season",
    "rewards": "returns by reward",
    "seeding": "seeded tags",
}
#: The roles of tables of fish, as a saved reading names them.
SHAPES = {"fish": FISH, "releases": RELEASED, "recaptures": RECAPTURED}
#: The columns by which a fish may be known.
IDENTITY = ("tag_id", "recapture_tag", "fish_id")
QUARTERS = ("quarter", "release_quarter", "recovery_quarter")

_TITLES = {
    RELEASED: "releas|^rel(?![a-z])|tagged|marking|marquage|lacher|marcad|marcaje|liberac|suelta",
    RECAPTURED: "recap|recov|return|^rec(?![a-z])|recup",
}
_AT_RECAPTURE = (
    "recapture_date",
    "recapture_time",
    "recapture_length",
    "recovery_year",
    "tags_recovered",
    *LIBERTY,
    *PRESENCE,
)
_OF_RELEASE = re.compile("release_.*|location|period|stage|condition|tagger")
#: The letters that textbooks use for the catches of a Schnabel census. The first two must be there.
_NOTATIONS = (
    {"n": "caught", "m": "recovered"},
    {"C": "caught", "R": "recovered", "nM": "newly_marked", "M": "released"},
)
_CATCH = re.compile("^(catch|caa$|captur|prises)")
_SELECTIVITY = re.compile("^sel(ectiv|ex|$)")


def role_of(table: Table) -> str | None:
    """The table's role, if it has one. Headers that could mean several things are settled here."""
    if table.shape in SHAPES:
        return SHAPES[table.shape]
    if not table.header:
        return "recoveries" if table.grid.widths[table.rows].max() > 1 else None
    if table.has(*POOLED):
        table.rename(month="months_at_liberty", year="years_at_liberty", day="days_at_liberty")
        return FISH
    dated = table.has("release_date", "recapture_date", "date")
    tagged = table.has(*IDENTITY)
    if not tagged and (role := _role_of_samples(table)):
        return role
    if not dated and (role := _role_of_totals(table, tagged)):
        return role
    released = table.has("release_date", "release_length", "release_time")
    at_recapture = table.among(*_AT_RECAPTURE)
    flagged = table.has("recovered")
    if not tagged:
        # Beside a date, a column that the user has left unread may be the tag's.
        fish = released or at_recapture or (dated and (flagged or table.unread_places))
        return FISH if fish else None
    if at_recapture and (released or _partly_filled(table, *at_recapture)):
        return FISH
    marks_some = table.matches("^(no?|0|false)$", "recovered").any()
    if title_of(table) == RECAPTURED and not marks_some:
        return RECAPTURED
    if not at_recapture:
        return FISH if flagged else RELEASED
    return FISH if table.has("date", "release_year", *LIBERTY) else RECAPTURED


def _partly_filled(table: Table, *names: str) -> bool:
    """Whether many rows have nothing of a recapture, as in a table of all the fish released."""
    return table.matches("[1-9]", *names).mean() < MOST


def title_of(table: Table) -> str | None:
    """Whether the name of the sheet, or else of the file, says released or recaptured."""
    for title in (table.event or table.grid.sheet or "", table.grid.path.stem):
        if said := [role for role, words in _TITLES.items() if re.search(words, compact(title))]:
            return said[0] if len(said) == 1 else None
    return None


def _role_of_samples(table: Table) -> str | None:
    columns = {column.text: column for column in table.columns()}
    for letters in _NOTATIONS:
        found = [letter for letter in letters if letter in columns]
        if found[:2] == [*letters][:2] and not table.has("recovered", "released"):
            for letter in found:
                table.adopt(columns[letter], letters[letter])
            table.warn(f"took {listed(f'{letter!r} as {letters[letter]}' for letter in found)}.")
    if table.has("seeded"):
        return "seeding"
    if not table.has("recovered") or table.has("recapture_date", *LIBERTY):
        return None
    if table.has("scanned") and table.has("season", "year", "recovery_year"):
        return "seasons"
    lone = table.has("catch") and not table.has("year", "release_year", "fleet", "month")
    if lone or table.has("caught", "occasion", "newly_marked", "scanned"):
        return "occasions"
    return "rewards" if table.has("reward") and table.has("released", "count") else None


def _role_of_totals(table: Table, tagged: bool) -> str | None:
    monthly = table.has("month", "months_at_liberty") and not table.has("recovery_year")
    yearly = table.has("year", "release_year")
    if monthly and table.has("released") and (table.has("recovered") or not yearly):
        table.rename(months_at_liberty="month", tag_id="tag_type", count="recovered")
        return "counts"
    if tagged or table.has(*LIBERTY, "tags_recovered", "release_time"):
        return None
    if table.has("selectivity"):
        return "selectivity"
    title, event = compact(table.grid.sheet or table.grid.path.stem), title_of(table)
    if table.has("fleet") and _CATCH.search(title):
        table.rename(count="catch")
    if table.has("catch") and not table.has("released", "recovered"):
        return "catch"
    if not (event or table.has("released", "recovered", "count", "release_year")):
        is_catch = table.has("year", "quarter")
        if _is_wide(table, titled=bool((_CATCH if is_catch else _SELECTIVITY).search(title))):
            return "catch" if is_catch else "selectivity"
    if table.has("rate") and table.has("fleet", "sd"):
        return "reporting"
    if table.has_all("release_year", "year", "recovered"):
        table.rename(year="recovery_year", quarter="recovery_quarter")
    if table.has("recovery_year", "recovery_quarter"):
        counted = table.has("released", "recovered", "count", "recovery_quarter")
        return FISH if not counted and _partly_filled(table, "recovery_year") else "recoveries"
    if year_columns(table.header):
        table.rename(year="release_year", count="released")
        return "recoveries"
    if table.has("released") and len(table.header) == 3 and table.header[-1].isdigit():
        raise InputError(f"{table.name}: one year of recoveries cannot give survival.")
    if yearly or table.has(*QUARTERS):
        if event == RECAPTURED and not table.has("released"):
            return "recoveries"
        if event == RELEASED or table.has("released", "count"):
            return "releases"
    return "counts" if table.has("released", "month") and table.has("recovered") else None


def _is_wide(table: Table, *, titled: bool) -> bool:
    """Whether catch or selectivity has a column for each age, length or fleet."""
    if table.has("age", "length"):
        # Any header may be a fleet's name, but not one that says the catch is in tonnes.
        amount = any(_CATCH.search(compact(text)) for text in table.header)
        return titled and not table.has("fleet") and not amount
    return table.has("fleet") and wide.has_classes(table, titled=titled)


def read_as(table: Table, shape: str) -> Table:
    """Give 'date', 'length' and their like the meaning they have in a table of this shape."""
    table.shape = shape
    # ICCAT's specimen numbers recur among different fish, so they serve only if there is no tag.
    table.rename(fish_id="tag_id", release_age="age")
    if shape == "releases":
        table.forget("fate", "fleet")
    elif table.has("recapture_fleet"):
        table.forget("fleet")  # It is the gear that the fish was tagged from.
    table.rename(recapture_fleet="fleet")
    event = "recapture" if shape == "recaptures" else "release"
    table.rename(
        **{thing: f"{event}_{thing}" for thing in ("date", "length", "latitude", "longitude")}
    )
    if not table.has(f"{event}_date"):
        table.rename(year="recovery_year" if shape == "recaptures" else "release_year")
    if shape == "recaptures":
        for ours, theirs in {"recapture_tag": "tag_id", "tags_released": "tags_recovered"}.items():
            if table.has(ours) and table[ours].guessed:
                table.adopt(table[ours], theirs)
                table.forget(ours)
        table.rename(
            tag_id="recapture_tag",
            second_tag="second_recapture_tag",
            count="returns",
            recovered="returns",
        )
        if table.has("location") and not table["location"].says("release", "tag"):
            table.rename(location="recapture_area")
        table.forget(*filter(_OF_RELEASE.fullmatch, table.headings))
    return table

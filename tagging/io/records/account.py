"""Account for what was not read: rows with no tag, and columns that look as if they matter."""

import numpy as np
import pandas as pd

from tagging.io.records.fish_columns import RELEASE_TAGS
from tagging.io.tables import dates
from tagging.io.tables.evidence import Evidence
from tagging.io.tables.labels import YES_OR_NO, coded, event_of
from tagging.io.tables.phrases import counted, listed, on_lines, quoted
from tagging.io.tables.table import Table
from tagging.io.tables.words import words_of

#: A cell that says that the fish had a tag, though not its number.
_HAD_A_TAG = r"lost|shed|perd|illeg|unread|^unk|inconnu|desconocid|\?|E\+|^y(es)?$"


def leave_out_untagged(table: Table, frame: pd.DataFrame) -> None:
    """Surveys list the fish that were only measured too."""
    names = [name for name in RELEASE_TAGS if name in frame]
    back = (
        frame["recovered"].to_numpy() if "recovered" in frame else frame["stated"].to_numpy() == 1
    )
    if not names or table.commission or frame[names[0]].isna().all():
        if table.has("tagged"):
            table.reject((coded(table, "tagged", YES_OR_NO)[0] != 1) & ~back, "no tag", "tagged")
        return
    blank = frame[names].isna().all(axis=1).to_numpy() & table.kept
    if "tags_released" in frame and table.has("tags_released"):
        blank &= ~(frame["tags_released"] > 0).to_numpy()
    if not (blank & ~back).any():
        return
    title, others = table.title(names[0]), table.kept & ~blank
    rate = back[others].mean() if others.any() else 0
    if rate > 0.95 or ((back & blank).sum() > 1 and back[blank].mean() > rate / 3):
        table.warn(
            f"{counted(blank.sum(), 'row')} with no {title} were counted as tagged fish, since "
            + ("only recaptured fish have one" if rate > 0.95 else "some were recaptured")
            + f" ({on_lines(table.lines[blank])}). Remove any that had no tag."
        )
        return
    blank[blank] = ~table.peek(names[0]).some(blank).matches(_HAD_A_TAG) & ~back[blank]
    if blank.any():
        table.warn(
            f"{counted(blank.sum(), 'row')} had no tag in {title} and were left out "
            f"({on_lines(table.lines[blank])}). If they are tagged fish too, give "
            f"{table.setting(table.headings[names[0]].text, 'ignore')}."
        )
        table.reject(blank, "no tag", names[0])
        table.explained += blank.sum()


def explain(table: Table, recovered: np.ndarray) -> None:
    """Say which columns were guessed, and warn of those left unread that might change a total."""
    guessed = [h for h in table.headings.values() if h.guessed and h.place in table.used]
    if guessed:
        pairs = (
            f"{table.title(h.name)} as {h.name}" for h in sorted(guessed, key=lambda h: h.place)
        )
        table.note(f"going by their values as well as their headers, took {listed(pairs)}.")
    _note_later_recaptures(table)
    read = {part for place in table.used for part in table.parts(place)} | table.unread_places
    # These are read, but do not make a fish count as recaptured.
    read -= {
        h.place
        for n, h in table.headings.items()
        if n in ("recapture_latitude", "fleet", "fate") and not h.mapped
    }
    unread = [place for place, text in enumerate(table.header) if text and place not in read]
    if not unread:
        return
    sample = table.sample()
    never = (table.kept & ~recovered)[np.searchsorted(table.rows, sample.rows)]
    known = [dates.roughly(sample, sample.peek(n)) for n in table.headings if n.endswith("_date")]
    for place in unread:
        text, values = table.header[place], Evidence(sample, place)
        if values.variety and (found := _suspicion(table, text, values, never, known)):
            what, name = found
            table.warn(
                f"column {quoted(text)} {'was not read, but ' * (place not in table.used)}{what}. "
                f"If it is {name}, give "
                f"{table.setting(name, text)}; if not, {table.setting(text, 'ignore')}."
            )


def _note_later_recaptures(table: Table) -> None:
    places = table.later_recaptures
    if places:
        times = sum(table.at(place).matches("[1-9]").astype(int) for place in places)
        table.used |= {
            place: "a later recapture" for place in places[1:] if place not in table.used
        }
        note_caught_again(table, np.count_nonzero((times > 1) & table.kept))


def note_caught_again(table: Table, fish: int | np.integer) -> None:
    if fish:
        were = "was" if fish == 1 else "were"
        table.note(f"{fish:,} fish {were} caught again; the first recapture is used.")


def _suspicion(
    table: Table, text: str, values: Evidence, never: np.ndarray, known: list[np.ndarray]
) -> tuple[str, str] | None:
    """What a column looks like, and our name for it. `never` has the fish not seen again."""
    words = words_of(text)
    days = values.days(named=bool(words.of("date")))
    if days is not None:
        near = (np.abs(days - other)[values.filled] <= np.timedelta64(1, "D") for other in known)
        if any(rows.mean() > 0.9 for rows in near) or (
            words.event == "release" and not never.any()
        ):
            return None
        later = words.event == "recapture" or table.has("release_date") or not never.any()
        return "holds dates", "recapture_date" if later else "release_date"
    if values.variety <= 12 and never.any():
        flag = words.event == "recapture"
        said = values.cells.spread([event_of(t, flag=flag) for t in values.cells.texts.tolist()])
        if (never & (said == 1)).any():
            return "marks as recaptured some fish that count as never seen again", "recovered"
    if words.event == "recapture" and values.yes is None:
        given = values.filled & ~values.cells.matches(r"^(-9+|0|no\b.*|not\b.*)$")
        if 0 < (given & never).sum() < 0.9 * never.sum():
            return "is filled for some fish that count as never seen again", "recovered"
    first = words.all[:1] == tuple(words.of("number")[:1]) and not words.of("other")
    amount = words.event == "release" and len(
        words.of("release", "number", "count", "tags")
    ) == len(words.all)
    counting = amount or ((words.of("count") or first) and not table.has("tag_id", "recapture_tag"))
    if not counting or table.has("count") or not values.between(0, np.inf, whole=True):
        return None
    if (values.numbers > 1).any() and not (np.diff(values.numbers) == 1).sum() > len(never) / 2:
        return "may be a number of fish, while each row was counted as one", "count"
    return None

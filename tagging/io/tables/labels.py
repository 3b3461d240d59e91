"""Read the columns that hold words: labels, species, tag numbers, sides, yes and no."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tagging.io.tables.grid import Cells
from tagging.io.tables.phrases import listed, quoted
from tagging.io.tables.species import standard_names
from tagging.io.tables.table import Parsed, Table
from tagging.io.tables.words import compact, words_of
from tagging.text import one_line


def _meanings(words: Mapping[float, str]) -> dict[str, float]:
    return {word: float(value) for value, texts in words.items() for word in texts.split()}


YES_OR_NO = _meanings(
    {
        1: "1 yes y true t x oui o vrai si s verdadero recovered recaptured returned "
        "recapture recap present",
        0: "0 no n false f non faux falso notrecovered notrecaptured notreturned norecovery "
        "norecapture atlarge atliberty absent",
    }
)
#: The tag that a fish kept: 0 left, 1 right, 2 both.
SIDES = _meanings(
    {
        0: "left l leftonly gauche g izquierda izquierdo i port",
        1: "right r rightonly droite droit d derecha derecho starboard",
        2: "both b lr rl leftright leftandright lesdeux deux ambas ambos",
    }
)
#: What became of a recaptured fish: 0 harvested, 1 released alive.
FATES = _meanings(
    {
        0: "harvested harvest h kept k keep killed dead d retained landed sacrificed mort muerto",
        1: "releasedalive released release r rereleased rerelease alive live a catchandrelease cr "
        "relache vivant liberado vivo",
    }
)
AGES = _meanings(
    {0: "young y juvenile juv j yoy immature jeune juvenil", 1: "adult ad a adulte adulto"}
)
_TYPOGRAPHY = str.maketrans("‘’“”–—", "''\"\"--")
NUMBER_WORDS = _meanings({0: "zero", 1: "one single", 2: "two both double"})
#: A longer yes or no, such as 'recaptured' or 'at large', names the event in any column.
_LONGEST_BARE_ANSWER = 6
#: Words in a column of tag numbers that can only mean that there was no tag.
NO_TAG = (
    r"^(no|non|no tag|sans marque|sin marca|((tag|marque|marca) )?"
    r"(lost|shed|gone|missing|absente?|ausente|scar|perdue?|p[eé]rdid[ao])( tag)?)\.?$"
)


def word_of(text: str) -> str:
    return compact(re.sub(r"(?<=\d)([.,]0+)?(E\+0+)?$", "", text))


def event_of(text: str, *, flag: bool) -> float:
    """1 if a cell says recaptured, 0 if released, else NaN; with `flag`, yes and no say so too."""
    word, words = word_of(text), words_of(text)
    if word in YES_OR_NO and (flag or (len(word) > _LONGEST_BARE_ANSWER and word != "present")):
        return YES_OR_NO[word]
    if words.of("recapture"):
        return float(not {"no", "not", "non", "never"} & set(words.all))
    if flag and word in ("r", "rc"):
        return 1
    return 0 if words.of("release", "tag") or word in ("new", "initial") else np.nan


def coded(table: Table, name: str, meanings: Mapping[str, float]) -> Parsed:
    """The number that each row's word stands for, and the rows with some other word."""
    cells = table.cells(name)
    values = cells.map(lambda text: meanings.get(word_of(text), np.nan))
    return values, np.isnan(values) & cells.present()


def labels(table: Table, name: str, *, keep_na: bool = False) -> pd.Series:
    """A column as text. Spellings that differ only in case or spacing become the commonest.

    With `keep_na`, only a blank is missing, since NA may be the North Atlantic.
    """
    cells = table.cells(name)
    present = cells.matches(".") if keep_na else cells.present()
    uses = np.bincount(cells.codes[present], minlength=len(cells.texts))
    texts = [_tidy(text) for text in cells.texts.tolist()]
    commonest: dict[str, str] = {}
    spelling = {}
    for code in np.argsort(-uses, kind="stable")[: np.count_nonzero(uses)]:
        text = texts[code]
        spelling[text] = commonest.setdefault(label_key(text), text)
    if name == "species":
        french = compact(table[name].text).startswith("espece")
        codes, warning = standard_names(list(commonest.values()), french)
        spelling = {text: codes.get(usual, usual) for text, usual in spelling.items()}
        if warning:
            table.warn(warning)
    if changes := [
        f"{quoted(old)} as {quoted(new)}" for old, new in spelling.items() if old != new
    ]:
        table.note(f"in {table[name]}, read {listed(changes)}.")
    unknown = ~present & cells.matches(".")
    table.note_at(unknown, f"{cells.first(unknown)} in {table[name]} means not known")
    final = pa.array(map(spelling.get, texts), pa.string())
    return final.take(pa.array(cells.codes, mask=~present)).to_pandas()


def label_key(text: str) -> str:
    """What two spellings of one label have in common."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return text.translate(_TYPOGRAPHY).rstrip(".")


def _tidy(text: str) -> str:
    text = one_line(unicodedata.normalize("NFC", text))
    return re.sub(r"^(\d+)\.0$", r"\1", text)


def tag_numbers(table: Table, name: str) -> pa.Array:
    """A column of tag numbers, null where there is none."""
    cells = table.cells(name)
    rounded = cells.wordy.matches(r"^\d[.,]\d{1,6}E\+\d\d$")
    table.warn_at(
        rounded,
        f"tag numbers such as {cells.first(rounded)} have lost digits in a spreadsheet and were "
        "left empty",
    )
    absent = ~cells.present() | rounded
    blank = "illegible" if name == "tag_id" else "0|illegible"
    absent |= cells.wordy.matches(f"^({blank})$|{NO_TAG}")
    texts = cells.texts
    if cells.wordy.matches(r"^\d+(\.0$|e\+)").any():
        texts = pc.replace_substring_regex(texts, r"^(\d+)\.0$", r"\1")
        # R writes the number 100000 as 1e+05.
        for power in range(5, 10):
            texts = pc.replace_substring_regex(texts, rf"^(\d)e\+0{power}$", r"\1" + "0" * power)
    return texts.take(pa.array(cells.codes, mask=absent))


def tag_keys(tags: pa.Array) -> pa.Array:
    """Tags without case, spaces or leading zeros, which typing and spreadsheets change."""
    return pc.utf8_ltrim(pc.replace_substring(pc.utf8_upper(tags), " ", ""), "0'")


def tag_codes(*columns: pd.Series) -> list[np.ndarray]:
    """For each column, a whole number that equal tags share; -1 where there is no tag."""
    keys = tag_keys(_end_to_end(columns))
    return _apart(keys.dictionary_encode().indices.fill_null(-1).to_numpy(), columns)


def row_codes(*columns: Cells) -> list[np.ndarray]:
    """As `tag_codes`, for cells that have not been read yet."""
    codes = tag_codes(*(cells.texts.to_pandas() for cells in columns))
    return [np.where(c.present(), c.spread(own), -1) for c, own in zip(columns, codes, strict=True)]


def words_among_tags(*columns: pd.Series) -> list[np.ndarray]:
    """For each column, the cells with no digit, if most of the different tags have one."""
    tags = _end_to_end(columns)
    words = pc.invert(pc.match_substring_regex(tags, r"\d")).fill_null(False)
    different = pc.count_distinct(tags.filter(words)).as_py()
    usual = different > len(tags) - tags.null_count - words.true_count
    return _apart(np.asarray(words) & (not usual), columns)


def _end_to_end(columns: Sequence[pd.Series]) -> pa.Array:
    arrays = (pa.array(column, pa.large_string(), from_pandas=True) for column in columns)
    return pa.concat_arrays(pa.chunked_array(array).combine_chunks() for array in arrays)


def _apart(values: np.ndarray, columns: Sequence[pd.Series]) -> list[np.ndarray]:
    return np.split(values, np.cumsum([*map(len, columns)]))[:-1]

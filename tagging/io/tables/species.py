"""FAO codes for the names of tunas and billfishes. Any other species keeps its own name."""

import re
from collections.abc import Iterator, Sequence

from tagging.io.tables.words import compact

#: FAO code, a length in cm that no fish of the species reaches, and its Latin, English, French
#: and Spanish names.
_SPECIES = """
YFT 300 Thunnus albacares, yellowfin, YF, thon jaune, thon à nageoires jaunes, thon albacore
YFT 300 rabil, atún aleta amarilla, atún de aleta amarilla, aleta amarilla
BET 300 Thunnus obesus, bigeye, BE, thon obèse, obèse, thon patudo, patudo, atún patudo
BET 300 atún ojo grande, ojo grande
SKJ 150 Katsuwonus pelamis, Euthynnus pelamis, skipjack, SJ, listao, thon listao
SKJ 150 bonite à ventre rayé, listado, atún listado, bonito listado, barrilete
ALB 170 Thunnus alalunga, albacore tuna, germon, thon germon, thon blanc, albacora, atún blanco
BFT 500 Thunnus thynnus, Atlantic bluefin, northern bluefin, thon rouge, atún rojo
BFT 500 thon rouge de l'Atlantique, atún rojo del Atlántico
SBF 300 Thunnus maccoyii, southern bluefin, SBT, thon rouge du sud, atún rojo del sur
PBF 400 Thunnus orientalis, Pacific bluefin, thon bleu du Pacifique, atún aleta azul del Pacífico
BLF 150 Thunnus atlanticus, blackfin tuna, thon à nageoires noires, atún aleta negra
LOT 180 Thunnus tonggol, longtail tuna, thon mignon, atún tongol
LTA 150 Euthynnus alletteratus, little tunny, thonine commune, bacoreta
KAW 130 Euthynnus affinis, kawakawa, thonine orientale, bacoreta oriental
FRI 90 Auxis thazard, frigate tuna, auxide, melva
WAH 300 Acanthocybium solandri, wahoo, thazard-bâtard, peto
SWO 550 Xiphias gladius, swordfish, espadon, pez espada
BUM 600 Makaira nigricans, blue marlin, makaire bleu, aguja azul
WHM 350 Kajikia albida, Tetrapturus albidus, white marlin, makaire blanc, aguja blanca
"""
_ROWS = [line.split(" ", 2) for line in _SPECIES.strip().splitlines()]
_LETTERS = {"y": "YFT", "b": "BET", "s": "SKJ"}
_FRENCH = "thon|listao|germon|obese|patudo|espadon|bonitea"

LONGEST_CM = {code: float(longest) for code, longest, _ in _ROWS}


def _spellings(names: str) -> Iterator[str]:
    """Each name, also with "tuna" after it, and a Latin one as in T. obesus."""
    for name in names.split(", "):
        yield from (name, f"{name} tuna", re.sub(r"^([A-Z])\w* ", r"\1. ", name))


_CODES = {
    compact(name): code for code, _, names in _ROWS for name in _spellings(f"{code}, {names}")
}


def _code(name: str) -> str | None:
    """The code of a name, which may come with another: 'Bigeye tuna (Thunnus obesus)'."""
    parts = [name, *re.split(r"[()\[\]]| - ", name)]
    codes = {_CODES.get(compact(part)) for part in parts} - {None}
    return codes.pop() if len(codes) == 1 else None


def standard_names(names: Sequence[str], french: bool) -> tuple[dict[str, str], str | None]:
    """The code for each name that has one, and a warning if one of them was in doubt.

    `french` says that the table's header is in French.
    """
    codes = {name: code for name in names if (code := _code(name))}
    others = {name: compact(name) for name in names if name not in codes}
    albacore = [name for name, key in others.items() if key == "albacore"]
    rest = set(others.values()) - set(_LETTERS) - {"albacore"}
    # B could be a brown trout: letters stand for tunas only in the company of tunas.
    if not rest or (codes and all(len(key) > 1 for key in rest)):
        codes |= {name: _LETTERS[key] for name, key in others.items() if key in _LETTERS}
    if not albacore:
        return codes, None
    in_french = french or any(re.match(_FRENCH, compact(name)) for name in codes)
    in_doubt = in_french == ("YFT" in codes.values())
    code = "YFT" if in_french else "ALB"
    codes |= dict.fromkeys(albacore, code)
    warning = (
        f"'{albacore[0]}' is yellowfin (YFT) in French and Thunnus alalunga (ALB) in English. "
        f"It was read as {code}; write the code if the other is meant."
    )
    return codes, warning if in_doubt else None

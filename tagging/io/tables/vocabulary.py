"""The headers that are known, by our name for the column.

Headers are compared without case, accents, spaces or punctuation. Where a table has two
spellings of one name, the earlier in its list is read.
"""

from itertools import product


def _pairs(firsts: str, seconds: str) -> str:
    """Every word of one list with every word of the other, in both orders."""
    words = product(firsts.split(), seconds.split())
    return " ".join(
        f"{a}{b} {b}{a} {b}at{a} {b}of{a} {b}de{a} {b}au{a} {b}ala{a}" for a, b in words
    )


_RELEASE = (
    "release released rel tagging tagged tag marking marked mark marquage lacher marcado marcaje "
    "liberacion suelta"
)
_RECAPTURE = (
    "recapture recaptured recovery recovered recap rec return returned recuperation recaptura "
    "recuperacion reprise"
)
_DATE = "date fecha"
_LENGTH = "length len forklength fl size totallength tl cl longueur taille lf talla longitud"
_YEAR = "year yr annee ano"
_QUARTER = "quarter qtr trimestre"
_GEAR = "fleet gear fishery flotte flottille engin flota arte"
_AREA = "location area region site zone lieu zona lugar"
_NUMBER = "number numberof n no num nb total nombre numero fish"

_SPELLINGS = {
    "tag_id": "tagnumber tagno tagnum tagnr tagcode tag tag1 tagid1 tag1id tagnumber1 firsttag "
    "strtags1 tagtag1 ctcode1 marque numeromarque numerodemarque nomarque nmarque marca "
    "numeromarca numerodemarca pittag ndemarque nodemarque nodemarca ndemarca nomarca nmarca",
    "second_tag": "tag2 tagid2 tag2id tagnumber2 strtags2 tagtag2 ctcode2 marque2 marca2",
    "third_tag": "tag3 strtags3",
    "fourth_tag": "tag4 strtags4",
    "fish_id": "specimenid",
    "recapture_tag": "rectag1 recapturetag1 recoverytag1",
    "second_recapture_tag": "rectag2 recapturetag2 recoverytag2",
    "stage": "rcstagecode",
    "event": "eventtype recordtype evenement evento",
    "species": "speciescode speciesname tagsp sp spp espece especes especie especies commonname "
    "scientificname speciesx",
    "tag_type": "tagtype1 typeoftag tagmodel typedemarque typemarque tipodemarca tipomarca",
    "period": "periode periodo",
    "location": f"{_pairs(_RELEASE, _AREA)} {_AREA}",
    "recapture_fleet": f"{_pairs(_RECAPTURE, _GEAR)} rcgearcode rcfleetcode",
    "fleet": f"{_GEAR} gearcode fleetcode fleetname",
    "release_date": f"redate sigdate {_pairs(_RELEASE, _DATE)} releasedon taggedon",
    "recapture_date": f"rcdate calrecdateavg {_pairs(_RECAPTURE, _DATE)} recapturedon recoveredon "
    "firstrecapturedate recapturedate1 datey",
    "date": f"{_DATE} datex",
    "days_at_liberty": "daysatlarge daysout daysfree libertydays dal timeatlibertydays "
    "timeatlargedays joursdeliberte joursenliberte diasenlibertad diasdelibertad days",
    "weeks_at_liberty": "weeksatlarge timeatlibertyweeks",
    "months_at_liberty": "monthatliberty monthsatlarge monthsout timeatlibertymonths "
    "timeatlargemonths moisdeliberte mesesenlibertad months",
    "years_at_liberty": "yearsatlarge yearsout timeatlibertyyears timeatlargeyears",
    "release_length": f"relencm {_pairs(_RELEASE, _LENGTH)}",
    "recapture_length": f"rclencm calrecfl {_pairs(_RECAPTURE, _LENGTH)} lengthy",
    "length": _LENGTH.removesuffix(" longitud") + " lengthx",
    "tags_released": "tagsatrelease tagsapplied ntagsreleased numberoftagsreleased",
    "tags_recovered": "tagsreturned tagsatrecapture tagsatrecovery tagsretained tagskept "
    "tagsremaining tagsrecaptured ntagsrecovered numberoftagsrecovered marquesrecuperees "
    "marcasrecuperadas",
    "side": "sidekept tagside sideretained cote lado",
    "two_tags": "2tags bothtags",
    "one_tag": "1tag",
    "left_only": "lefttagonly",
    "right_only": "righttagonly",
    "release_latitude": f"{_pairs(_RELEASE, 'latitude lat latitud')} relaty calsiglat",
    "release_longitude": f"{_pairs(_RELEASE, 'longitude lon long')} relonx calsiglon",
    "latitude": "lat latitud",
    "longitude": "lon long",
    "count": "numberoffish nfish fishcount frequency freq effectif n",
    "released": f"releases {_pairs('released releases tagged marked banded', _NUMBER)} tagged "
    "marked banded nrel marques relaches marcados liberados",
    "recovered": "recoveries recaptured recaptures returned returns "
    f"{_pairs('recovered recoveries recaptured recaptures returned returns', _NUMBER)} "
    "recuperes recapturados recuperados recapturas",
    "release_year": f"{_pairs(_RELEASE, _YEAR)} reyear relyrs yearbanded bandingyear cohort",
    "recovery_year": f"{_pairs(_RECAPTURE, _YEAR)} rcyear recapyrs",
    "release_month": _pairs(_RELEASE, "month mois mes"),
    "recovery_month": _pairs(_RECAPTURE, "month mois mes"),
    "release_day": _pairs(_RELEASE, "day jour dia"),
    "recovery_day": _pairs(_RECAPTURE, "day jour dia"),
    "release_quarter": _pairs(_RELEASE, _QUARTER),
    "recovery_quarter": _pairs(_RECAPTURE, _QUARTER),
    "release_age": _pairs(_RELEASE, "age edad"),
    "year": _YEAR,
    "quarter": _QUARTER,
    "month": "mois mes",
    "day": "jour dia",
    "age": "edad",
    "catch": "catches catchnumbers catchatage captures capturas",
    "selectivity": "selectivite selectividad",
    "reward": "rewardvalue rewardamount tagvalue recompense recompensa",
    "fate": "disposition",
    "released_alive": "recaprel rereleased catchandrelease",
    "second_tag_type": "tagtype2 tag2type",
    "recapture_latitude": f"{_pairs(_RECAPTURE, 'latitude lat latitud')} rclaty",
    "recapture_longitude": f"{_pairs(_RECAPTURE, 'longitude lon long')} rclonx",
    "release_time": "",
    "recapture_time": "",
    "occasion": "",
    "caught": "",
    "newly_marked": "",
    "season": "",
    "release_season": "",
    "scanned": "",
    "seeded": "",
    "found": "",
    "trip": "",
    "rate": "reportingrate reporting",
    "sd": "se standarddeviation standarderror stdev",
}

NAMES = tuple(_SPELLINGS)

#: Each known header, with our name for it and its rank among that name's spellings.
HEADERS: dict[str, tuple[str, int]] = {name.replace("_", ""): (name, 0) for name in NAMES}
for _name, _spellings in _SPELLINGS.items():
    for _rank, _spelling in enumerate(_spellings.split(), start=1):
        HEADERS.setdefault(_spelling, (_name, _rank))

# These are the size of the tag, not of the fish.
del HEADERS["tagsize"], HEADERS["sizeoftag"], HEADERS["marksize"]

#: Centimetres in each unit of length.
LENGTH_UNITS = {"cm": 1.0, "mm": 0.1, "inches": 2.54, "inch": 2.54, "in": 2.54, "m": 100.0}

#: Headers that mark a commission's own export.
COMMISSIONS = {
    "ICCAT": {"specimenid", "rcstagecode", "strtags1", "relencm", "redate", "ctcode1"},
    "IOTC": {"tagsp", "tagtag1", "sigdate", "calrecdateavg", "calrecfl"},
}

#: The columns that may be given in per cent. Any other header with a % is not a number of fish.
SHARES = ("rate", "sd", "selectivity")

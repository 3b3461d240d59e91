"""The words that headers are made of, by what they mean.

Where two columns mean the same, the one whose words come earlier in their lists is read.
"""

_WORDS = {
    # When: at release or at recapture.
    "release": "release released releases rel rls nrel tagging tagged marking marked mark banding "
    "banded deployment deployed deploy stocking stocked marquage lacher marques relaches marcado "
    "marcados marcaje liberacion liberados suelta marcacao markierung markierungs marcatura",
    "recapture": "recapture recaptured recaptures recovery recovered recoveries recap recapt "
    "recaps recapped recov rec rc rcp recp recaught return returned returns recuperation reprise "
    "recuperes recuperees recaptura recapturas recapturado recapturados recuperacion recuperados "
    "recuperadas recover resight resighted resighting wiederfang gjenfangst aterfangst genfangst "
    "terugvangst ricattura",
    # These tell two columns apart, but only the dates can say which is which.
    "earlier": "t m x re initial init original orig start begin",
    "later": "r c y ret capture captured cap catch caught harvest harvested landing final end last",
    # What.
    "date": "date fecha datetime timestamp dt datum dato",
    "time": "time",
    "length": "length len fl size tl cl longueur taille lf talla longitud lgth lngth lt sl cfl sfl "
    "ljfl pcl ccl scl lcc lrc ccc lengde lengd langd lange lengte lunghezza comprimento",
    "latitude": "latitude lat latitud",
    "longitude": "longitude lon long lng",
    "year": "year yr annee ano yrs yy yyyy",
    "quarter": "quarter qtr trimestre",
    "month": "month mois mes mon mo mth",
    "day": "day jour dia dd",
    "ordinal day": "doy julian yday jday",
    "species": "species sp spp espece especes especie especies common scientific taxon",
    "gear": "fleet gear fishery flotte flottille engin flota arte",
    "area": "location area region site zone lieu zona lugar",
    "age": "age edad",
    "season": "season",
    "reward": "reward recompense recompensa",
    "fate": "fate disposition",
    "liberty": "liberty large elapsed since between dal tal liberte libertad",
    "span": "days weeks months years jours dias meses",
    "tag": "tag marque marca",
    "tags": "tags marcas",
    "make": "pit floy dart anchor tbar spaghetti disc cwt rfid carlin transponder",
    "type": "type model kind tipo",
    "series": "prefix colour color",
    "side": "left right",
    "present": "present retained kept remaining attached status",
    "lost": "lost shed missing loss",
    "count": "count frequency freq effectif qty quantity",
    "number": "number no num nr n nb total nombre numero",
    "id": "id code name",
    "fish": "fish specimen individual animal ind indiv individuals",
    "unit": "cm mm mms inches inch centimetres centimeters millimetres millimeters metres meters",
    "filler": "of at de du au a la en the on in fork curved straight standard carapace deg degrees "
    "decimal dec value amount applied out free flag yn as",
    # A date with one of these is a clerk's, and anything else is not what its other words say.
    "other": "weight wt mass peso poids kg g depth temp comment comments note notes remark "
    "remarks error quality qual accuracy precision method source unit units min minutes max mean "
    "sd growth diff change increment inc vessel boat net mesh hook tow soak entry entered modified "
    "update updated created edited paid sent received record birth hatch by expiry expire per rate "
    "percent pct prop class bin group hour hours distance dist cumulative",
}

#: Each word's meaning, and its place among the words of that meaning.
WORDS = {
    word: (meaning, place)
    for meaning, words in _WORDS.items()
    for place, word in enumerate(words.split())
}
ORDINALS = {"first": 1, "1st": 1, "primary": 1, "second": 2, "secondary": 2, "third": 3}
#: Alone, these words for a release or a recapture mean a number of fish.
PARTICIPLES = ("ed", "s", "nrel")

#: For each thing: our name for its column with no event named, at release, and at recapture.
SIDED: dict[str, tuple[str | None, str | None, str | None]] = {
    **{
        thing: (thing, f"release_{thing}", f"recapture_{thing}")
        for thing in ("date", "length", "latitude", "longitude")
    },
    "ordinal day": ("day_of_year", "release_day_of_year", "recovery_day_of_year"),
    "age": ("age", "release_age", None),
    **{
        thing: (thing, f"release_{thing}", f"recovery_{thing}")
        for thing in ("day", "month", "quarter", "year")
    },
    "time": ("time", "release_time", "recapture_time"),
    "reward": ("reward", "reward", "reward"),
    "species": ("species", "species", None),
    "gear": ("fleet", None, "recapture_fleet"),
    "area": ("location", "location", "recapture_area"),
    "season": ("season", "release_season", "season"),
    "fate": ("fate", None, "fate"),
    "tag": ("tag_id", "tag_id", "recapture_tag"),
}

#: Whole headers that their words do not explain, most of them a commission's own.
_WHOLE = {
    "tag_id": "strtags1 tagtag1 ctcode1",
    "second_tag": "strtags2 tagtag2 ctcode2",
    "third_tag": "strtags3",
    "fourth_tag": "strtags4",
    "stage": "rcstagecode",
    "event": "eventtype recordtype evenement evento",
    "period": "periode periodo",
    "tagger": "taggerid taggername taggercode taggedby marqueur marcador",
    "condition": "fishcondition releasecondition conditionatrelease relcondition relcond "
    "conditioncode condicion",
    "recapture_fleet": "rcgearcode rcfleetcode",
    "release_date": "redate sigdate",
    "recapture_date": "calrecdateavg",
    "release_length": "relencm",
    "recapture_length": "rclencm calrecfl",
    "release_latitude": "relaty calsiglat",
    "release_longitude": "relonx calsiglon",
    "recapture_latitude": "rclaty",
    "recapture_longitude": "rclonx",
    "release_year": "reyear cohort",
    "tags_recovered": "marquesrecuperees",
    "side": "sidekept tagside sideretained cote lado",
    "two_tags": "2tags bothtags",
    "one_tag": "1tag",
    "left_only": "lefttagonly",
    "right_only": "righttagonly",
    "released_alive": "recaprel rereleased catchandrelease",
    "catch": "catches catchnumbers catchatage captures capturas",
    "selectivity": "selectivite selectividad",
    "rate": "reportingrate reporting",
    "sd": "se standarddeviation standarderror stdev",
    "reward": "tagvalue",
    "occasion": "sampleoccasion samplingoccasion",
    "caught": "ncaught numbercaught totalcaught captured",
    "newly_marked": "newmarks newlytagged",
    "scanned": "nscan nscanned numberscanned examined",
    "seeded": "tagsseeded nseeded numberseeded planted",
    "found": "tagsfound nfound numberfound",
}
_SPELT = (
    "fish_id second_recapture_tag tag_type second_tag_type tags_released count "
    "released recovered left_tag_present right_tag_present days_at_liberty weeks_at_liberty "
    "months_at_liberty years_at_liberty tag_series trip has_tag"
)
NAMES = tuple(
    dict.fromkeys([*_WHOLE, *_SPELT.split(), *filter(None, sum(SIDED.values(), start=()))])
)

#: Each whole header, with our name for it and its rank; our own names come first.
HEADERS = {name.replace("_", ""): (name, 0) for name in NAMES} | {
    spelling: (name, rank)
    for name, spellings in _WHOLE.items()
    for rank, spelling in enumerate(spellings.split(), start=1)
}

#: The spellings of each unit of length, and the centimetres in it.
LENGTH_UNITS = {
    r"cms?|centim\w*": "cm",
    r"mms?|millim\w*": "mm",
    "inch(es)?|in": "inches",
    "m|met(re|er)s": "m",
}
CENTIMETRES = {"cm": 1.0, "mm": 0.1, "inches": 2.54, "m": 100.0}
#: The words that say how a length was measured.
LENGTH_KINDS = {
    "fork": "fork",
    "fl": "fork",
    "lf": "fork",
    "sfl": "fork",
    "total": "total",
    "tl": "total",
    "lt": "total",
    "standard": "standard",
    "sl": "standard",
    "precaudal": "precaudal",
    "pcl": "precaudal",
}

_NO_VALUE = (
    "na n/a n.a. n.a #n/a #n/d #nv <na> nan nat null none \\n - -- --- – — . ? nd n.d. n/d s/d "
    "unk unk. unkn unknown missing inconnu inconnue desconocido desconocida (blank)"
)
#: What people and programs write in a cell that has no value.
MISSING = ["", *_NO_VALUE.split()]

#: Headers that mark a commission's own export.
COMMISSIONS = {
    "ICCAT": {"specimenid", "rcstagecode", "strtags1", "relencm", "redate", "ctcode1"},
    "IOTC": {"tagsp", "tagtag1", "sigdate", "calrecdateavg", "calrecfl"},
}

#: The columns that may be given in per cent. Any other header with a % is not a number of fish.
SHARES = ("rate", "sd", "selectivity")

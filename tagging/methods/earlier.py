"""An earlier result, or its run folder, given as an option of another method."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tagging.errors import InputError
from tagging.methods.by_species import (
    SPECIES,
    UNNAMED,
    code,
    names_species,
    of_species,
    standard_name,
)
from tagging.parameters import COMMON, Rule, Values

if TYPE_CHECKING:
    from tagging.io.dataset import Dataset
    from tagging.methods.checks import Check

#: Among checked options, the name of what is known of those that results set. By option: the
#: ``values`` set, the ``doubts`` as (group, status), and for reporting the ``fleets``. It holds
#: plain values, so that it passes through a notebook's parameters.
EARLIER = "earlier_results"
#: The options that take a result, each with the parameters of the estimates behind its value.
BEHIND = {
    "growth": ["linf", "k", "growth"],
    "initial_retention": ["alpha"],
    "shedding_rate": ["lambda"],
    "tagging_survival": ["correction"],
    **{name: ["reporting"] for name in ("reporting", "reporting_alive", "fleet_reporting")},
}


def supplied(given: Values, rules: Mapping[str, Rule]) -> dict[str, Any]:
    """The values, with each ``Result`` or run folder among them replaced by what it estimated.

    What comes with an estimate, such as its SD, sets only the options that are absent or None.
    """
    values = dict(given)
    known = values.pop(EARLIER, None) or {}
    known = {n: about for n, about in known.items() if about["values"].get(n) == given.get(n)}
    for name, value in given.items():
        found = _read(name, value, rules[name]) if name in rules and name not in COMMON else None
        if found is None:
            continue
        offers, doubts = found
        kind = getattr(rules[name], "offer", name)
        if kind not in offers:
            message = f"Parameter {name} was given a result that has no estimate for it."
            if kind.startswith("fleet"):
                message += " It needs a reporting result by fleet."
            raise InputError(message)
        offer = offers[kind]
        own = {k: v for k, v in offer.items() if k == name or (k in rules and given.get(k) is None)}
        flagged = doubts.get(name, [])
        if species := _only_species(name, own.get(name), rules[name], given.get("species")):
            own = {option: of_species(option, each, species) for option, each in own.items()}
            flagged = [doubt for doubt in flagged if doubt[0] == species]
        values |= own
        if name in BEHIND:
            known[name] = {**offer.get("about", {}), "values": own, "doubts": flagged}
    return values | ({EARLIER: known} if known else {})


def _only_species(name: str, value: Any, rule: Rule, wanted: Any) -> str | None:
    """Which of a result's species to take, if the option has room for only one."""
    with suppress(InputError):
        rule.check(name, value)
        return None
    if not names_species(name, value):
        return None
    codes = [code(each) for each in SPECIES.check("species", wanted) or ()]
    chosen = [species for species in value if code(species) in codes]
    if len(chosen) != 1:
        raise InputError(
            f"Parameter {name} takes one value, but its result has one each for "
            f"{', '.join(value)}. Choose one of those with the parameter species, here or there."
        )
    return chosen[0]


def _read(name: str, value: Any, rule: Rule) -> tuple[Values, Values] | None:
    """What a result or a run folder supplies, and its doubts. None for any other value."""
    if not isinstance(value, str | Path):
        return (value._supplies, value._doubts()) if hasattr(value, "_supplies") else None
    try:
        summary = json.loads(Path(value, "summary.json").expanduser().read_bytes())
        return summary.get("supplies", {}), summary.get("doubts", {})
    except (OSError, ValueError, AttributeError, RuntimeError):
        pass
    if name in BEHIND and not re.fullmatch(r"\s*[\[{].*|[-+\d.,%eE\s]*", str(value), re.DOTALL):
        try:
            rule.check(name, value)
        except InputError:
            raise InputError(
                f"Parameter {name}: there is no run folder '{value}'. Give the folder of a "
                f"finished run, or {rule}."
            ) from None
    return None


def with_species(options: Any, data: "Dataset") -> tuple[Any, list["Check"]]:
    """Give the curve of a one-species growth result to data whose only species may be the same."""
    from tagging.io.tables.species import LONGEST_CM
    from tagging.methods.checks import Check

    curves = options.growth if "growth" in options.earlier_results else {}
    if UNNAMED not in curves:
        return options, []
    tables = (table for table in data.tables.values() if "species" in table)
    present = {str(name) for table in tables for name in table["species"].dropna().unique()}
    if not present and (chosen := getattr(options, "species", None)):
        present = {standard_name(name) for name in SPECIES.check("species", chosen)}
    theirs = next(iter(curves))
    if len(present) != 1 or (ours := present.pop()) in curves:
        return options, []
    if len(codes := {code(theirs), code(ours)}) > 1 and codes <= LONGEST_CM.keys():
        raise InputError(f"Parameter growth is a result for {theirs}, but the data are of {ours}.")
    figure = f"The growth result is for '{theirs}', and was used for '{ours}'."
    check = Check(
        "Species of the growth curve", len(codes) == 1, figure, "Check that they are one."
    )
    return replace(options, growth={**curves, ours: curves[theirs]}), [check]


def checks(options: Any, names: Iterable[str]) -> Iterator["Check"]:
    """What the user of a result with groups of these names must know of those that went into it."""
    from tagging.methods.checks import Check
    from tagging.text import joined

    groups = {code(group): group for group in names}
    for name, about in options.earlier_results.items():
        value, doubts = getattr(options, name), about["doubts"]
        title = f"Result given as {name}"
        if names_species(name, value) and "fleets" not in about:
            held = [species for species in value if species != UNNAMED]
            if lacking := [groups[key] for key in groups if key not in map(code, value)]:
                figure = f"It is for {joined(held)}, so it was not used for {joined(lacking)}."
                yield Check(title, False, figure, "See what was assumed in its place.")
            used = len(lacking) < len(groups) and UNNAMED in value
            idle = tuple(f"{each} " for each in held if not used and code(each) not in groups)
            doubts = [each for each in doubts if not f"{each[0]} ".startswith(idle)]
        if doubts:
            flags = joined(
                status.replace("-", " ") + ("" if group == UNNAMED else f" for {group}")
                for group, status in doubts
            )
            flagged = {code(group.partition(" ")[0]) for group, _ in doubts}
            where = {"group": [groups[key] for key in flagged]} if flagged <= groups.keys() else {}
            advice = "The estimates here rest on it: see that result's checks."
            yield Check(
                title, False, f"Its estimates are flagged: {flags}.", advice, "poor-fit", where
            )
        takes_fleets = options.takes_fleets or isinstance(value, Mapping)
        if about.get("fleets") and not (takes_fleets or about["weighted"]):
            rates = joined(f"{fleet} {each['rate']:.2f}" for fleet, each in about["fleets"].items())
            figure = f"It has rates by fleet ({rates}), but one rate is used here: {value:.2f}."
            advice = "Give their mean weighted by the fleets' catches."
            yield Check(title, False, figure, advice, "poor-fit")

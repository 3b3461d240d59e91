"""The rates that a plan assumes: those given, those of an earlier result, or the usual guesses."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from tagging.errors import InputError
from tagging.io.dataset import Dataset
from tagging.methods import by_species
from tagging.methods.design.options import GUESSES, Options
from tagging.methods.result import Result
from tagging.parameters import READING, Values

#: The sources of a rate that are no more than a guess.
USUAL = "default guess"
HALF_Z = "half the earlier Z"
#: Stands for no data at all.
NOTHING = Dataset("part", {})


class Guesses(NamedTuple):
    """The rates of ``GUESSES`` for one species, any ``reporting_sd``, and where each came from."""

    species: str
    values: dict[str, float]
    sources: dict[str, str]
    #: Whether the earlier result came from simulated data.
    simulated: bool


def guesses(earlier: Any, options: Options) -> Guesses:
    """Each rate from the options, else from what ``earlier`` supplies, else the usual guess."""
    offers, simulated = _offers(earlier, options)
    offered = {
        name: rate
        for kind, offer in offers.items()
        if kind != "fleet_table"  # Its rates are by fleet, and would pass for those of species.
        for name, rate in offer.items()
        if name in (*GUESSES, "total_mortality")
    }
    if earlier is not None and not offered:
        raise InputError("The earlier result has no rate that a plan uses. Give one of programme.")
    given = {name: getattr(options, name) for name in (*GUESSES, "reporting_sd")}
    species = _species([*offered.values(), *given.values()], options.species)

    values = {name: default for name, (default, _) in GUESSES.items()}
    sources = dict.fromkeys(GUESSES, USUAL)
    for source, rates in ("earlier result", offered), ("given", given):
        for name, rate in rates.items():
            if (own := by_species.of_species(name, rate, species)) is not None:
                values[name], sources[name] = own, source
    parts = "natural_mortality", "fishing_mortality"
    missing = [name for name in parts if sources[name] == USUAL]
    if total := values.pop("total_mortality", None):
        rest = total - sum(values[name] for name in parts if name not in missing)
        for name in missing:
            values[name] = rest / len(missing)
            sources[name] = "from the earlier Z" if len(missing) == 1 else HALF_Z
    for name, (_, rule) in GUESSES.items():
        try:
            rule.check(name, values[name])
        except InputError:
            raise InputError(
                f"The earlier result leaves {name} at {values[name]:.3g}, and a plan needs {rule}. "
                f"Give the parameter {name}."
            ) from None
    return Guesses(species, values, sources, simulated)


def _offers(earlier: Any, options: Options) -> tuple[Values, bool]:
    """What a result or a run folder supplies. Anything else is a programme's data, to be fitted."""
    if earlier is None:
        return {}, False
    if isinstance(earlier, str | PathLike):
        file = Path(earlier).expanduser() / "summary.json"
        try:
            if file.is_file():
                summary = json.loads(file.read_bytes())
                return summary.get("supplies", {}), bool(summary.get("simulated"))
        except (OSError, ValueError, AttributeError):
            raise InputError(f"{file}: not the summary of a whole run.") from None
    if not isinstance(earlier, Result):
        from tagging.methods.programme.call import fit_programme

        earlier = fit_programme(earlier, **{name: getattr(options, name) for name in READING})
    return earlier._supplies, earlier.data.simulated


def _species(values: list[Any], wanted: Sequence[str] | None) -> str:
    """The one species that is planned for, among those that any rate names."""
    names = sorted({name for value in values if isinstance(value, Mapping) for name in value})
    chosen = by_species.choose(names, wanted) if names else wanted or [by_species.UNNAMED]
    if len(chosen) > 1:
        raise InputError(
            f"There are rates for several species: {', '.join(chosen)}. Choose one with the "
            "parameter species."
        )
    return chosen[0]

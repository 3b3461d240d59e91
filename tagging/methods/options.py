"""How a method declares its options, once, for its function, its notebook and the command line."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields
from inspect import Parameter
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from tagging.methods import earlier
from tagging.methods.by_species import SPECIES, SPECIES_MEANING
from tagging.methods.earlier import EARLIER, supplied
from tagging.parameters import COMMON, READING, Either, MappingOf, Maybe, Rule, Values, check_all

if TYPE_CHECKING:
    from tagging.io.inputs import Data, Dataset
    from tagging.io.tables.table import Need
    from tagging.methods.checks import Check
    from tagging.methods.result import Result

#: The estimates that rest on the recaptured fish alone, and those that rest on positions.
_GROWTH = set(earlier.BEHIND["growth"])
_SHEDDING = {"alpha", "lambda"}
_OF_PLACE = {"movement", "displacement"}

#: The type of the option ``species``.
SpeciesNames = str | Sequence[str] | None

_Keywords = ParamSpec("_Keywords")
_Own = TypeVar("_Own", bound="Common")


def option(default: Any, rule: Rule, meaning: str) -> Any:
    """A field of a method's ``Options``. The meaning states the unit.

    An option whose default is None always takes None too.
    """
    if default is None and not isinstance(rule, Maybe):
        rule = Maybe(rule)
    about = {"default": default, "rule": rule, "meaning": meaning}
    return field(default_factory=lambda: deepcopy(default), metadata=about)


def or_by_name(rule: Rule) -> Rule:
    """One value, or one for each species or fleet."""
    return Either(rule, MappingOf(rule))


def species_option(meaning: str = SPECIES_MEANING) -> Any:
    """The option ``species``, which every method reads alike."""
    return option(None, SPECIES, meaning)


@dataclass(frozen=True, kw_only=True)
class Common:
    """The options of every method. Its ``Options`` add their own, and may override ``check``."""

    #: Whether the method uses each fleet's rate of a reporting result. It is no option.
    takes_fleets = False

    seed: int = option(1, COMMON["seed"], "Seed of every random draw.")
    quick: bool = option(False, COMMON["quick"], "Small samples, for tests.")
    columns: Values | None = option(None, READING["columns"], "Your headers, as {our name: yours}.")
    date_order: str | None = option(
        None, READING["date_order"], '"day-first" or "month-first", where dates could be either.'
    )
    decimal: str | None = option(
        None, READING["decimal"], '"." or ",", where numbers could be either.'
    )
    encoding: str | None = option(
        None, READING["encoding"], "The text encoding, if it is not recognised."
    )
    sheet: str | int | None = option(None, READING["sheet"], "The sheet to read from a workbook.")
    #: Not an option: what is known of the results that were given as options.
    earlier_results: Values = field(default_factory=dict, repr=False)

    def check(self) -> None:
        """Raise ``InputError`` where options that are valid alone contradict each other."""

    @classmethod
    def declared(cls) -> dict[str, Values]:
        """Each option's ``default``, ``rule`` and ``meaning``, with the reading settings last."""
        ordered = sorted(fields(cls), key=lambda f: f.name in READING)
        return {f.name: f.metadata for f in ordered if f.name != EARLIER}

    @classmethod
    def rules(cls) -> dict[str, Rule]:
        return {name: about["rule"] for name, about in cls.declared().items()}

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return {name: about["default"] for name, about in cls.declared().items()}

    @classmethod
    def of(cls: type[_Own], given: Values, owner: str = "The method") -> _Own:
        """Checked options. An earlier result, given as an option, sets the values it estimated."""
        rules = cls.rules()
        values = cls.defaults() | supplied(given, rules)
        known = values.pop(EARLIER, {})
        options = cls(**check_all(values, rules, owner), earlier_results=known)
        options.check()
        return options


def method(
    options: Callable[_Keywords, _Own],
    accept: Sequence[str],
    need: "Sequence[Need] | Callable[[_Own], Sequence[Need]]" = (),
    prepare: Callable[[Any, _Own], Any] = lambda data, options: data,
) -> Callable[
    [Callable[["Dataset", _Own], "Result"]], Callable[Concatenate["Data", _Keywords], "Result"]
]:
    """Make ``fit(dataset, options)`` a public function of any data and of typed keywords.

    ``accept`` and ``need`` are those of ``tagging.io.inputs.read``; ``prepare`` gets the data.
    """
    kind: Any = options

    def publish(fit: Callable[["Dataset", _Own], "Result"]) -> Any:
        @functools.wraps(fit, assigned=("__module__", "__name__", "__qualname__"))
        def call(data: "Data", **keywords: Any) -> "Result":
            from tagging.io.inputs import ReadOptions, read

            defaults = getattr(data, "defaults", None)
            if isinstance(defaults, Mapping):
                keywords |= {n: v for n, v in defaults.items() if keywords.get(n) is None}
            chosen = kind.of(keywords, fit.__name__)
            data = prepare(data, chosen)
            needed = need(chosen) if callable(need) else need
            dataset = read(data, accept, needed, ReadOptions.of(vars(chosen)))
            chosen, checks = earlier.with_species(chosen, dataset)
            result = fit(dataset, chosen)
            checks += earlier.checks(chosen, result.preferred["group"].unique())
            return result._take(_doubts(dataset, result, needed) + checks, dataset)

        del call.__wrapped__
        return documented(call, kind, fit.__doc__ or "")

    return publish


def _doubts(dataset: "Dataset", result: "Result", need: "Sequence[Need]") -> list["Check"]:
    """A failed check for each doubt about the data, which lowers the status of what rests on it."""
    from tagging.methods.checks import Check

    failed = {}
    for about, text in dataset.doubts:
        if parameters := _resting_on(about, set(result.estimates["parameter"]), need):
            status = "not-identifiable" if about == "releases" else "poor-fit"
            failed[text] = Check("Input", False, text, "", status, {"parameter": parameters})
    return list(failed.values())


def _resting_on(topic: str, parameters: set[str], need: "Sequence[Need]") -> set[str]:
    """The parameters that a doubt on this topic bears on, for a method that needs these columns."""
    if topic in ("releases", "returns"):
        of_recaptures = "recapture_length" in need or "tags_recovered" in need
        return set() if of_recaptures else parameters - _GROWTH - _SHEDDING
    if topic == "growth" and "recapture_length" not in need:
        return parameters & _GROWTH
    if topic == "lengths" and "tags_recovered" in need:
        return set()
    return parameters & _OF_PLACE if topic == "positions" else parameters


def documented(call: Any, options: type[Common], doc: str) -> Any:
    """Give a function of ``**keywords`` the signature and the help of its options."""
    signature = inspect.signature(call)
    *parameters, _ = signature.parameters.values()
    del call.__annotations__["keywords"]
    types = {each.name: each.type for each in fields(options)}
    lines = [inspect.cleandoc(doc), ""]
    for name, about in options.declared().items():
        call.__annotations__[name] = types[name]
        parameters.append(
            Parameter(
                name, Parameter.KEYWORD_ONLY, default=about["default"], annotation=types[name]
            )
        )
        line = f":param {name}: {about['meaning']}".replace("*", r"\*")
        lines.append(textwrap.fill(line, 92, subsequent_indent="    "))
    call.__signature__ = signature.replace(parameters=parameters)
    call.__doc__ = "\n".join(lines)
    return call

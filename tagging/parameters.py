"""Rules for notebook parameters: each checks a value and returns it in its plain Python form."""

import math
import numbers
import os
import re
from calendar import monthrange
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import yaml

from tagging.errors import InputError, nearest

#: The values of some parameters, by name.
Values = Mapping[str, Any]


class Rule:
    """The valid values of one parameter. ``str(rule)`` describes them."""

    def check(self, name: str, value: Any) -> Any:
        """The value, or an ``InputError`` that names the parameter and says what is allowed."""
        if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
            with suppress(yaml.YAMLError):
                value = yaml.safe_load(value)
        return self._convert(name, value)

    def _convert(self, name: str, value: Any) -> Any:
        raise NotImplementedError

    def _refuse(self, name: str, value: Any, hint: str = "") -> InputError:
        return InputError(f"Parameter {name} must be {self}, not {value!r}. {hint}".strip())


@dataclass(frozen=True)
class Number(Rule):
    """A finite number from ``lower`` to ``upper``; ``above`` and ``below`` exclude that end."""

    lower: float = -math.inf
    upper: float = math.inf
    above: bool = False
    below: bool = False
    _noun = "a number"

    def __str__(self) -> str:
        ends = []
        if math.isfinite(self.lower):
            ends.append(f"{'above' if self.above else 'of at least'} {self.lower:,.12g}")
        if math.isfinite(self.upper):
            ends.append(f"{'below' if self.below else 'at most'} {self.upper:,.12g}")
        if len(ends) == 2 and not (self.above or self.below):
            return f"{self._noun} from {self.lower:,.12g} to {self.upper:,.12g}"
        return f"{self._noun} {' and '.join(ends)}".strip()

    def _convert(self, name: str, value: Any) -> Any:
        with suppress(TypeError, ValueError, OverflowError):
            number = float(value)
            high_enough = number > self.lower if self.above else number >= self.lower
            low_enough = number < self.upper if self.below else number <= self.upper
            if high_enough and low_enough and math.isfinite(number) and type(value) is not bool:
                return number
        raise self._refuse(name, value)


class Integer(Number):
    """A whole number from ``lower`` to ``upper``."""

    _noun = "a whole number"

    def _convert(self, name: str, value: Any) -> int:
        number = super()._convert(name, value)
        if not number.is_integer():
            raise self._refuse(name, value)
        return int(number)


class Flag(Rule):
    """True or false."""

    def __str__(self) -> str:
        return "true or false"

    def _convert(self, name: str, value: Any) -> bool:
        word = str(value).strip().lower()
        if word in ("true", "yes", "1"):
            return True
        if word in ("false", "no", "0"):
            return False
        raise self._refuse(name, value)


class Text(Rule):
    """Any text that is not empty. A number or a path is taken as its text."""

    def __str__(self) -> str:
        return "text"

    def check(self, name: str, value: Any) -> str:
        if isinstance(value, bool):
            raise self._refuse(name, value, "Put it in quotes.")
        if not isinstance(value, str | numbers.Real | os.PathLike) or not str(value).strip():
            raise self._refuse(name, value)
        return str(value)


class Choice(Rule):
    """One of some values, in any case."""

    def __init__(self, *options: Any) -> None:
        self.options = options

    def __str__(self) -> str:
        return f"one of {', '.join(map(repr, self.options))}"

    def _convert(self, name: str, value: Any) -> Any:
        if value in self.options:
            return value
        for option in self.options:
            if str(option).lower() == str(value).strip().lower():
                return option
        raise self._refuse(name, value, nearest(value, map(str, self.options), ""))


class Date(Rule):
    """A day, returned as ``2009-09-30``. A year or a month stands for its last day."""

    _form = r"([12]\d{3})(?:-(\d\d?)(?:-(?P<day>\d\d?)(?:[ T].*)?)?)?"

    def __str__(self) -> str:
        return "a date written as 2009-09-30"

    def _convert(self, name: str, value: Any) -> str:
        if match := re.fullmatch(self._form, str(value).strip()):
            year, month = int(match[1]), int(match[2] or 12)
            with suppress(ValueError):
                day = match.groupdict().get("day") or monthrange(year, month)[1]
                return date(year, month, int(day)).isoformat()
        raise self._refuse(name, value)


class Month(Date):
    """A calendar month, returned as ``2009-09``. A date stands for its month."""

    _form = r"([12]\d{3})-(\d\d?)(?:-\d\d?(?:[ T].*)?)?"

    def __str__(self) -> str:
        return "a month written as 2009-09"

    def _convert(self, name: str, value: Any) -> str:
        return super()._convert(name, value)[:7]


@dataclass(frozen=True)
class ListOf(Rule):
    """A list of values that each follow one rule. ``a,b`` and a lone value are lists too."""

    item: Rule
    at_least: int = 1
    at_most: int = 1000

    def __str__(self) -> str:
        count = f"{self.at_least} " if self.at_least == self.at_most else ""
        return f"a list of {count}values, each {self.item}"

    def _convert(self, name: str, value: Any) -> list[Any]:
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, str):
            value = [part.strip() for part in value.split(",")]
        if value is None or isinstance(value, Mapping):
            raise self._refuse(name, value)
        items = list(value) if isinstance(value, Sequence) else [value]
        if not self.at_least <= len(items) <= self.at_most:
            raise self._refuse(name, value, f"It takes {self.at_least} to {self.at_most} values.")
        return [self.item.check(f"{name}[{i}]", item) for i, item in enumerate(items, start=1)]


@dataclass(frozen=True)
class MappingOf(Rule):
    """Names of the user's choice, each with a value that follows one rule."""

    value: Rule
    key: Rule | None = None

    def __str__(self) -> str:
        return f"a mapping {{name: value}}, each value {self.value}"

    def _convert(self, name: str, value: Any) -> dict[Any, Any]:
        if not isinstance(value, Mapping):
            raise self._refuse(name, value)
        keys = self.key or Text()
        return {
            keys.check(f"{name} (a name in it)", key): self.value.check(f"{name}.{key}", item)
            for key, item in value.items()
        }


@dataclass(frozen=True)
class Record(Rule):
    """A mapping with fixed names, each with its own rule; those in ``optional`` may be absent."""

    fields: Mapping[str, Rule]
    optional: Sequence[str] = ()

    def __str__(self) -> str:
        return f"a mapping with {', '.join(self.fields)}"

    def _convert(self, name: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise self._refuse(name, value)
        for key in value:
            if key not in self.fields:
                raise InputError(f"Parameter {name} has no '{key}'. {nearest(key, self.fields)}")
        for key in self.fields:
            if key not in value and key not in self.optional:
                raise InputError(f"Parameter {name} lacks '{key}' ({self.fields[key]}).")
        return {key: self.fields[key].check(f"{name}.{key}", item) for key, item in value.items()}


class Either(Rule):
    """The first of several rules that takes the value."""

    def __init__(self, *rules: Rule) -> None:
        self.rules = rules

    def __str__(self) -> str:
        return "; or ".join(map(str, self.rules))

    def _convert(self, name: str, value: Any) -> Any:
        fault = None
        for rule in self.rules:
            try:
                return rule.check(name, value)
            except InputError as error:
                # A fault inside a list or mapping says more than the list of alternatives does.
                if isinstance(value, list | Mapping) and f"Parameter {name} must" not in str(error):
                    fault = fault or error
        raise fault or self._refuse(name, value)


@dataclass(frozen=True)
class Maybe(Rule):
    """A rule's value, or none."""

    rule: Rule

    def __str__(self) -> str:
        return f"{self.rule}; or null"

    def check(self, name: str, value: Any) -> Any:
        if value is None or (isinstance(value, str) and value in ("null", "NULL", "None")):
            return None
        return self.rule.check(name, value)


@dataclass(frozen=True)
class Offered(Maybe):
    """As ``Maybe``, for an option that takes what a result supplies under another name."""

    offer: str


class _Header(Text):
    """A user's header. In a saved reading it may be a list or a mapping of them."""

    def check(self, name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [item if item == "" else self.check(name, item) for item in value]
        if isinstance(value, Mapping):
            return Columns().check(name, value)
        return super().check(name, value)


class Columns(MappingOf):
    """Our names with the user's headers."""

    def __init__(self) -> None:
        super().__init__(_Header())


#: How a user's file is read; these become ``ReadOptions``.
READING: dict[str, Rule] = {
    "columns": Maybe(Columns()),
    "date_order": Maybe(Choice("day-first", "month-first")),
    "decimal": Maybe(Choice(".", ",")),
    "encoding": Maybe(Text()),
    "sheet": Maybe(Text()),
}

#: The parameters that every notebook has.
COMMON: dict[str, Rule] = {
    "data": Text(),
    "seed": Integer(0, 2**32 - 1),
    "quick": Flag(),
    **READING,
}


def check_all(given: Mapping[Any, Any], rules: Mapping[str, Rule], owner: str) -> dict[str, Any]:
    """Check each given value against the rule of its name."""
    for name in given:
        if name not in rules:
            raise InputError(f"{owner} has no parameter '{name}'. {nearest(name, rules)}")
    return {name: rules[name].check(name, value) for name, value in given.items()}

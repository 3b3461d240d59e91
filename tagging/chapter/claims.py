"""The claims ledger: a published number, ours, and a verdict that a declared rule computes."""

import math
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

import pandas as pd

COLUMNS = ["claim", "source", "published", "computed", "basis", "verdict", "note"]
BASES = ("real-data", "published-tables", "simulated")
VERDICTS = ("reproduced", "differs", "not-identifiable", "untestable")

_NUMBER = re.compile(r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def printed(text: str) -> Decimal:
    """The first number in a printed value, with its printed digits."""
    match = _NUMBER.search(text.replace("−", "-").replace(",", ""))
    if match is None:
        raise ValueError(f"No number in the published value {text!r}")
    return Decimal(match[0])


def decimals(text: str) -> int:
    """How many decimals that number is printed to."""
    return -int(printed(text).as_tuple().exponent)


class Test(Protocol):
    """How a claim is judged. ``str(test)`` states the rule."""

    def passes(self, published: str, computed: float | str) -> bool: ...


@dataclass(frozen=True)
class Rounding:
    """For arithmetic: equal to the last printed digit, plus ``slack`` for rounded inputs."""

    slack: float = 0.0

    def __str__(self) -> str:
        extra = f", allowing {self.slack:.2g} for rounded inputs" if self.slack else ""
        return f"equal to the printed digits{extra}"

    def passes(self, published: str, computed: float | str) -> bool:
        half_digit = 0.5 * 10.0 ** -decimals(published)
        return Margin(absolute=half_digit + self.slack).passes(published, computed)


@dataclass(frozen=True)
class Within:
    """For an estimate: ours lies inside a stated interval."""

    lower: float
    upper: float
    what: str = "the paper's 95% interval"

    def __str__(self) -> str:
        return f"inside {self.what} ({self.lower:.4g} to {self.upper:.4g})"

    def passes(self, published: str, computed: float | str) -> bool:
        return bool(self.lower <= float(computed) <= self.upper)


@dataclass(frozen=True)
class Margin:
    """For an estimate with no interval: within the wider of a relative and an absolute margin."""

    relative: float = 0.0
    absolute: float = 0.0

    def __str__(self) -> str:
        margins = [f"{100 * self.relative:.3g}%"] if self.relative else []
        if self.absolute:
            margins.append(f"{self.absolute:.3g}")
        return f"within {' or '.join(margins)} of the published value" if margins else "equal"

    def passes(self, published: str, computed: float | str) -> bool:
        value = float(printed(published))
        margin = max(self.relative * abs(value), self.absolute)
        return abs(float(computed) - value) <= margin * (1 + 1e-9)


@dataclass(frozen=True)
class Holds:
    """For a statement in words: a condition that the chapter computed."""

    holds: bool
    what: str

    def __str__(self) -> str:
        return self.what

    def passes(self, published: str, computed: float | str) -> bool:
        return bool(self.holds)


@dataclass(frozen=True)
class Untestable:
    """For a number that nothing public can test."""

    why: str


@dataclass(frozen=True)
class Claim:
    """One result of a paper, as printed, beside ours."""

    claim: str
    source: str
    published: str
    computed: float | str | None
    basis: str
    rule: Test | Untestable
    note: str = ""
    identifiable: bool = True

    def __post_init__(self) -> None:
        if self.basis not in BASES:
            raise ValueError(f"The basis of a claim is one of {BASES}, not {self.basis!r}")

    @property
    def verdict(self) -> str:
        """One of ``VERDICTS``."""
        return self._judge()[0]

    def _judge(self) -> tuple[str, str]:
        if isinstance(self.rule, Untestable):
            return "untestable", self.rule.why
        if self.basis == "simulated":
            return "untestable", "Simulated data test the code, not the paper"
        if not self.identifiable:
            return "not-identifiable", "The data do not determine this quantity"
        if not (self._computed_text() or isinstance(self.rule, Holds)):
            return "untestable", "The data give no value to compare"
        passes = self.rule.passes(self.published, "" if self.computed is None else self.computed)
        return "reproduced" if passes else "differs", f"Rule: {self.rule}"

    def _computed_text(self) -> str:
        if self.computed is None or isinstance(self.computed, str):
            return self.computed or ""
        if isinstance(self.computed, numbers.Integral):
            return str(self.computed)
        return "" if math.isnan(self.computed) else f"{float(self.computed):.8g}"


def keyed(claims: Iterable[Claim]) -> dict[tuple, Claim]:
    """Claims by what identifies them, so that a cell that is run again replaces its own."""
    found: dict[tuple, Claim] = {}
    for claim in claims:
        if found.setdefault((claim.claim, claim.source, claim.basis), claim) is not claim:
            raise ValueError(f"Two claims have one name, source and basis: {claim.claim}")
    return found


def ledger(claims: Iterable[Claim]) -> pd.DataFrame:
    """The rows of ``claims.csv``. Each note ends with the reason for its verdict."""
    rows = []
    for claim in claims:
        verdict, reason = claim._judge()
        note = " ".join(f"{part.rstrip('. ')}." for part in (claim.note.strip(), reason) if part)
        text = claim._computed_text()
        rows.append((claim.claim, claim.source, claim.published, text, claim.basis, verdict, note))
    return pd.DataFrame(rows, columns=COLUMNS)

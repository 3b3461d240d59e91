"""R's formulas, as design matrices.

formulaic parses a formula into terms. Their values are then worked out here, from columns and the
functions listed below alone, so that a formula in a parameter file can run no code.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagging.errors import InputError, nearest
from tagging.methods.estimates import label
from tagging.parameters import Rule

MOST_COEFFICIENTS = 1000
#: The most numbers in a design matrix.
MOST_ENTRIES = 50_000_000
_LONGEST_FORMULA = 500
_MOST_TERMS = 5000
_KNOTS = 6
#: The guess at the SD of penalised effects, where a formula gives neither ``sd`` nor ``guess``.
USUAL_SD = 0.3
#: ``fade`` blends the logs of such an excess, falling to 1/e within each of these many spans.
_USUAL_EXCESS = 3
_FADING_TIMES = np.array([0.4, 1.0, 2.4])
#: ``early`` has effects that end abruptly after so many spans, the later ones smaller.
_EARLY_ENDS = np.arange(1, 7) / 3
#: A column adds nothing if the earlier ones explain all but this share of its sum of squares.
_ALIASED = 1e-11

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "floor": np.floor,
    "pmin": np.minimum,
    "pmax": np.maximum,
    "I": np.asarray,
}
#: These make a whole factor of a term, and cannot stand inside another function.
_PENALISED = ("s", "re", "rw", "slope", "fade", "early")
_WHOLE = ("factor", "C", "offset", *_PENALISED)
_SETTING = re.compile(r"(sd|guess)=(?!0\.?0*$)[\d.]+(e-\d+)?|mean=-?[\d.]+")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


class Penalty(NamedTuple):
    """Coefficients that are normal about 0, with an SD that is known or else only a guess."""

    term: str
    columns: np.ndarray
    sd: float = USUAL_SD
    known: bool = False
    #: The prior mean of the effects. It is in the offset, so the coefficients depart from it.
    mean: float = 0.0
    #: The coefficients' lower bound.
    lower: float = -np.inf
    #: The columns that the term names, and the rate that it is a term of.
    variables: Collection[str] = ()
    rate: str = ""


@dataclass(frozen=True, eq=False)
class Design:
    """A formula's columns for some rows. The linear predictor is ``matrix @ beta + offset``."""

    matrix: np.ndarray
    offset: np.ndarray
    #: For each column: its name, such as ``condition[poor]``, and its term, such as ``condition``.
    names: list[str]
    terms: list[str]
    penalties: list[Penalty]


class Formula(Rule):
    """The rule of an option that is a formula."""

    def __str__(self) -> str:
        return 'a formula such as "~ area + year"'

    def _convert(self, name: str, value: Any) -> str:
        if not isinstance(value, str) or not value.lstrip().startswith("~"):
            raise self._refuse(name, value)
        return value.strip()


def variables(formula: str) -> list[str]:
    """The columns that a formula names."""
    nodes = [node for term in _terms(formula).values() for node in term]
    return list(dict.fromkeys(_names(nodes, formula)))


def check_columns(formula: str, known: Collection[str], parameter: str) -> list[str]:
    """The columns that a formula names, or an ``InputError`` for one that is not known."""
    for name in variables(formula):
        if name not in known:
            hint = nearest(name, map(str, known))
            raise InputError(f"Parameter {parameter}: there is no column '{name}'. {hint}")
    return variables(formula)


def design(
    formula: str, rows: pd.DataFrame, parameter: str, factors: Collection[str] = ()
) -> Design:
    """The design matrix of a formula, which was given as the option ``parameter``.

    Text is a factor, and so are the columns named in ``factors``. A factor's first level is its
    reference, by a Categorical's own order or else sorted. As in R, a column that the earlier ones
    already explain is left out.
    """
    check_columns(formula, rows.columns, parameter)
    offset = np.zeros(len(rows))
    blocks = [np.empty((len(rows), 0))]
    names: list[str] = []
    terms: list[str] = []
    penalties = []
    for term, nodes in _terms(formula).items():
        columns, labels = np.ones((len(rows), 1)), [""]
        try:
            for node in nodes:
                basis, levels = _basis(node, rows, factors)
                _check_size(len(rows), len(names) + len(labels) * len(levels))
                columns = (columns[:, :, None] * basis[:, None, :]).reshape(len(rows), -1)
                labels = [f"{first}:{level}".lstrip(":") for first in labels for level in levels]
        except (TypeError, ValueError, IndexError) as error:
            cause = error if isinstance(error, InputError) else "its values do not suit it."
            raise InputError(f"Parameter {parameter}, term {term}: {cause}") from None
        calls = {_called(node): node for node in nodes}
        if "offset" in calls:
            offset += columns.sum(axis=1)
            continue
        if penalised := min(calls.keys() & _PENALISED, default=""):
            given = {each.arg: ast.literal_eval(each.value) for each in calls[penalised].keywords}
            sd = given.get("sd", given.get("guess", USUAL_SD))
            mean = given.get("mean", 0)
            # An excess that fades cannot be negative.
            lower = -mean if penalised == "fade" else -np.inf
            named = set(_names(nodes, formula))
            penalties.append(Penalty(term, np.empty(0), sd, "sd" in given, mean, lower, named))
            offset += columns.sum(axis=1) * mean
        blocks.append(columns)
        names += [name or "intercept" for name in labels]
        terms += [term] * len(labels)
    matrix = np.hstack(blocks)
    fixed = ~np.isin(terms, [each.term for each in penalties])
    kept: Any = matrix.any(axis=0)
    kept[fixed] = _independent(matrix[:, fixed])
    terms = np.array(terms)[kept].tolist()
    penalties = [
        each._replace(columns=np.flatnonzero(np.equal(terms, each.term)))
        for each in penalties
        if each.term in terms
    ]
    return Design(matrix[:, kept], offset, np.array(names)[kept].tolist(), terms, penalties)


@cache
def _terms(formula: str) -> dict[str, list[Any]]:
    """Each term's factors as syntax trees. The intercept has none."""
    if formula.replace(" ", "") == "~1":
        return {"intercept": []}
    from formulaic import Formula as Parsed

    text = re.sub(r"\(\s*1\s*\|([\w\s:]+)\)", lambda g: f"re({g[1].replace(':', ',')})", formula)
    text = text.replace("^", "**").lstrip().removeprefix("~")
    if len(text) > _LONGEST_FORMULA or _most_terms(text) > _MOST_TERMS:
        raise InputError(f"The formula '{formula[:60]}' is too long, or crosses too many terms.")
    terms = {}
    try:
        for term in Parsed(text):
            texts = [factor.expr for factor in term.factors if factor.expr != "1"]
            nodes = [ast.parse(each, mode="eval").body for each in texts]
            terms[":".join(texts) or "intercept"] = nodes
    except Exception:  # The parser has errors of many kinds.
        raise InputError(f"The formula '{formula}' cannot be read.") from None
    for term, nodes in list(terms.items()):
        # A smooth's straight line is not penalised, unless the smooth is given an SD or a guess.
        if len(nodes) == 1 and _called(nodes[0]) == "s" and nodes[0].args and not nodes[0].keywords:
            line = ast.Call(ast.Name("I"), nodes[0].args[:1], [])
            terms[f"line of {term}"] = [line]
    return terms


def _most_terms(text: str) -> float:
    """A rough upper limit on the terms that a formula expands to."""
    bare = re.sub(r"\w\((?:[^()]|\([^()]*\))*\)", "x", text)
    power = math.prod(min(int(each), 9) for each in re.findall(r"\*\*\W*(\d+)", bare))
    sums = math.prod(group.count("+") + 1 for group in re.split(r"[()]", bare))
    return math.exp(min(power * math.log(sums * 2 ** bare.replace("**", "").count("*")), 99))


def _called(node: Any) -> str:
    return getattr(node.func, "id", "") if isinstance(node, ast.Call) else ""


def _names(nodes: list[Any], formula: str, whole: Collection[str] = _WHOLE) -> Iterator[str]:
    """The columns in expressions. Whatever is not a listed function or arithmetic is refused.

    ``whole`` has the functions that only the outermost call may be.
    """
    for node in nodes:
        parts: list = []
        match node:
            case ast.Name(name):
                yield name
            case ast.Constant(int() | float() | str()):
                continue
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if (
                type(sign) in _OPERATORS
            ):
                parts = [left, right]
            case ast.UnaryOp(ast.USub(), operand):
                parts = [operand]
            case ast.Call(ast.Name(name), [_, *_] as parts, []) if name in (*_FUNCTIONS, *whole):
                pass  # Its arguments are the parts.
            case ast.Call(ast.Name(name), [_, *_] as parts, settings) if (
                whole
                and name in _PENALISED
                and all(map(_SETTING.fullmatch, map(ast.unparse, settings)))
            ):
                pass
            case _:
                raise InputError(
                    f"The formula '{formula}' cannot have '{ast.unparse(node)}'. It may name "
                    f"columns and the functions {', '.join([*_FUNCTIONS, *_WHOLE])}."
                )
        yield from _names(parts, formula, ())


def _value(node: Any, rows: pd.DataFrame) -> Any:
    match node:
        case ast.Name(id=name):
            numeric = pd.api.types.is_numeric_dtype(rows[name])
            return rows[name].to_numpy(float if numeric else object)
        case ast.Constant(value):
            return value
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_number(left, rows), _number(right, rows))
        case ast.Compare(left, [sign], [right]):
            return _OPERATORS[type(sign)](_value(left, rows), _value(right, rows))
        case ast.UnaryOp(_, operand):
            return -_number(operand, rows)
    function = _FUNCTIONS[_called(node)]
    if len(node.args) != getattr(function, "nin", 1):
        raise InputError(f"{_called(node)} has the wrong number of values.")
    return function(*(_number(each, rows) for each in node.args))


def _number(node: Any, rows: pd.DataFrame) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.broadcast_to(np.asarray(_value(node, rows), float), len(rows))


def _basis(node: Any, rows: pd.DataFrame, factors: Collection[str]) -> tuple[np.ndarray, list[str]]:
    """The columns that one factor of a term makes, and their names."""
    kind = _called(node)
    parts = node.args if kind in _WHOLE else [node]
    name = ":".join(map(ast.unparse, parts))
    is_factor = isinstance(node, ast.Name) and (
        name in factors or not pd.api.types.is_numeric_dtype(rows[name])
    )
    if is_factor or kind in ("factor", "C", "re", "rw"):
        codes, levels = named_levels(
            [rows[part.id] if isinstance(part, ast.Name) else _number(part, rows) for part in parts]
        )
        _check_size(len(rows), len(levels))
        order = np.arange(len(levels))
        if kind == "rw":
            steps = codes[:, None] >= order[1:]
            return steps - steps.mean(axis=0), [f"{name}[to {level}]" for level in levels[1:]]
        # The first level comes last, so that it is the one left out.
        order = np.roll(order, -1)
        return 1.0 * (codes[:, None] == order), [f"{name}[{levels[each]}]" for each in order]
    if kind in ("fade", "early"):
        years, span = (_number(part, rows) for part in parts)
        spans = (years / span)[:, None]
        curves = (spans < _EARLY_ENDS) * np.exp(-_EARLY_ENDS)
        if kind == "fade":
            curves = np.log1p(_USUAL_EXCESS * np.exp(-spans / _FADING_TIMES))
        return curves, [f"{kind}[{each + 1}]" for each in range(curves.shape[1])]
    (values,) = (_number(part, rows) for part in parts)
    # An offset of log(0) is a rate of 0.
    if not (np.isfinite(values) | ((values == -np.inf) & (kind == "offset"))).all():
        raise InputError("some of its values are missing or infinite.")
    if kind == "s":
        curves = _smooth(values, with_line=bool(node.keywords))
        return curves, [f"s({name})[{each + 1}]" for each in range(curves.shape[1])]
    return (values - values.mean() if kind == "slope" else values)[:, None], [name]


def named_levels(columns: list[Any]) -> tuple[np.ndarray, list[str]]:
    """Each row's level, and the levels' names. A missing value is the last level, "unknown"."""
    codes, first = combinations(columns)
    keys = zip(*(np.asarray(column, object)[first] for column in columns), strict=True)
    return codes, [":".join(label(part) or "unknown" for part in key) for key in keys]


def combinations(columns: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Number the combinations of values in sorted order, as R's ``interaction`` does.

    Gives each row's number, and a row that has each combination.
    """
    codes = np.zeros(1, int)
    for values in columns:
        own, distinct = pd.factorize(values, sort=True, use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own, sort=True)[0]
    rows = np.empty(codes.max(initial=-1) + 1, int)
    rows[codes] = np.arange(len(codes))
    return codes, rows


def _smooth(values: np.ndarray, with_line: bool) -> np.ndarray:
    """A cubic spline whose coefficients are its second differences, scaled to a unit variance."""
    from scipy.interpolate import BSpline

    share = (values - values.min()) / (np.ptp(values) or 1)
    splines = BSpline.design_matrix(share, np.arange(-3, _KNOTS + 4) / _KNOTS, 3).toarray()
    curves = splines @ np.linalg.pinv(np.diff(np.eye(splines.shape[1]), 2, axis=0))
    line = np.column_stack([np.ones_like(share), share])
    curves -= line @ np.linalg.lstsq(line, curves)[0]
    spread = np.sqrt(np.mean(np.sum(curves**2, axis=1)))
    if spread < _ALIASED:  # Two values leave nothing beside the line.
        curves = curves[:, :0]
    curves /= spread
    if with_line:
        curves = np.column_stack([(share - share.mean()) / (share.std() or 1), curves])
    return curves


def _check_size(rows: int, columns: int) -> None:
    if columns > MOST_COEFFICIENTS or rows * columns > MOST_ENTRIES:
        raise InputError(
            f"it makes {columns:,} coefficients for {rows:,} cells. The limits are "
            f"{MOST_COEFFICIENTS:,} coefficients, and {MOST_ENTRIES:,} for their product."
        )


def _independent(matrix: np.ndarray) -> np.ndarray:
    """Which columns add something to those before them."""
    left = matrix.T @ matrix
    sizes = left.diagonal().copy()
    kept = np.zeros(len(left), bool)
    for column in range(len(left)):
        kept[column] = left[column, column] > _ALIASED * sizes[column]
        if kept[column]:
            left[column:] -= np.outer(left[column:, column], left[column] / left[column, column])
    return kept

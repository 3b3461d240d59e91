"""The returns that a model expects in each cell, and their slopes in its coefficients."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy.special import softmax

from tagging.errors import InputError, nearest
from tagging.methods.returns.counts import Counts
from tagging.methods.returns.formulas import MOST_COEFFICIENTS, Penalty
from tagging.methods.returns.options import RATES
from tagging.methods.returns.rates import Rate, rate
from tagging.models.returns import Fates, tags_kept

#: The most cells times coefficients of a model.
MOST_WORK = 2_000_000_000
#: The slopes that are held at a time, which bounds the memory.
_CHUNK = 1_000_000
#: The excess of F on fish that have not mixed, for a span of years: gradual, or ending abruptly.
FADING = "fade(at_liberty, {0:.4f}, guess=0.3, mean=0.25) + early(at_liberty, {0:.4f}, guess=0.1)"

# Once so large a block has been freed, the C library keeps its memory for reuse. Otherwise the
# system hands out fresh pages for every array of slopes, which takes longer than the arithmetic.
np.empty(4 * _CHUNK)


class Model:
    """The rates that some options declare, over a table of counts.

    ``excess`` is a formula for the factor by which F is higher on fish that have not yet mixed. By
    default the option ``mixing`` sets it.
    """

    def __init__(self, counts: Counts, excess: str | None = None) -> None:
        self.counts = counts
        options = counts.options
        if options.mixing == "fade" and not excess:
            span = max(options.mixing_steps, 1) * counts.step_months / 12
            excess = "~ 0 + " + FADING.format(span)
        given = {name: getattr(options, name) for name in RATES}
        #: The areas between which fish can move, as (from, to).
        self.pairs = _pairs(counts)
        if not len(self.pairs):
            given["movement"] = 0.0
        self.rates: dict[str, Rate] = {}
        #: Each coefficient's name, and the penalties, whose columns are among all coefficients.
        self.names: list[str] = []
        self.penalties: list[Penalty] = []
        for name, value in {"excess": excess or 1.0, **given}.items():
            self._add(rate(name, value, counts))
        #: The cells times the coefficients, which sets the time that a fit takes.
        self.work = counts.returned.size * len(self.names)
        if self.work > MOST_WORK or len(self.names) > MOST_COEFFICIENTS:
            raise InputError(
                f"The model has {len(self.names):,} coefficients and {counts.returned.size:,} "
                f"cells. The limits are {MOST_COEFFICIENTS:,} coefficients, and {MOST_WORK:,} for "
                "their product. Take a longer step, a lower max_steps or simpler formulas."
            )
        #: Each coefficient's lower bound.
        self.lower = np.full(len(self.names), -np.inf)
        #: Whether each penalty bears on each coefficient.
        self.in_penalty = np.zeros((len(self.penalties), len(self.names)), bool)
        for own, penalty in zip(self.in_penalty, self.penalties, strict=True):
            own[penalty.columns] = True
            self.lower[own] = penalty.lower
        #: Whether each fishery is in each area.
        self.in_area = np.eye(len(counts.areas))[counts.area_of_fishery]
        #: The fish that each group released in each area.
        self.released = counts.column("released")[:, 0]
        if len(counts.areas) > 1:
            self.released = self.released * (counts.column("release_area")[:, 0] == counts.areas)
        self.double_tagged = counts.column("double_tagged")
        movement = self.rates["movement"]
        #: The level of movement of each group and step, and each of its coefficients' own area.
        self.movement_levels = np.broadcast_to(movement.index, counts.duration.shape)[..., 0]
        self.origins = np.repeat(self.pairs[:, 0], len(movement.design.names))
        #: The groups whose slopes are held at a time.
        size = max(_CHUNK * len(counts.groups) // max(self.work, 1), 8)
        self.chunks = [slice(first, first + size) for first in range(0, len(counts.groups), size)]

    def _add(self, rate: Rate) -> None:
        """Movement has its formula's coefficients once for each pair of areas."""
        areas, design = self.counts.areas, rate.design
        copies = [""]
        if rate.name == "movement":
            copies = [f" {areas[origin]}>{areas[to]}" for origin, to in self.pairs]
        first = len(self.names)
        self.names += [f"{rate.name}{copy}: {name}" for copy in copies for name in design.names]
        starts = first + len(design.names) * np.arange(len(copies))[:, None]
        for each in design.penalties:
            columns = (starts + each.columns).ravel()
            self.penalties.append(each._replace(rate=rate.name, columns=columns))
        self.rates[rate.name] = replace(rate, columns=slice(first, len(self.names)))

    def moves(self, coefficients: np.ndarray) -> np.ndarray:
        """At each level of movement, the chance of going from each area to each in one step."""
        rate, areas = self.rates["movement"], len(self.counts.areas)
        by_pair = coefficients[rate.columns].reshape(len(self.pairs), -1)
        log_odds = np.tile(np.where(np.eye(areas), 0, -np.inf), (len(rate.levels), 1, 1))
        origin, to = self.pairs.T
        log_odds[:, origin, to] = rate.design.matrix @ by_pair.T + rate.design.offset[:, None]
        return softmax(log_odds, axis=-1)

    def move_slopes(self, moves: np.ndarray) -> np.ndarray:
        """The slopes of the moves from each coefficient's own area: (levels, to, coefficients)."""
        origin, to = self.pairs.T
        arrives = np.eye(moves.shape[-1])[:, to]
        by_log_odds = moves[:, None, origin, to] * (arrives - moves[:, origin].mT)
        columns = self.rates["movement"].design.matrix[:, None, None]
        return (by_log_odds[..., None] * columns).reshape(*moves.shape[:2], -1)

    def at(self, coefficients: np.ndarray) -> "State":
        """The model at some coefficients."""
        values = {
            name: rate.values(coefficients)
            for name, rate in self.rates.items()
            if name != "movement"
        }
        if len(self.pairs):
            values["movement"] = self.moves(coefficients)
        return State(self, coefficients, values)


def _pairs(counts: Counts) -> np.ndarray:
    names = counts.areas
    sets = (counts.options.neighbours or [names]) if counts.options.movement else []
    for name in {name for each in sets for name in each} - set(names):
        raise InputError(f"Parameter neighbours: there is no area '{name}'. {nearest(name, names)}")
    pairs = {pair for each in sets for pair in permutations(map(names.index, set(each)), 2)}
    return np.array(sorted(pairs), int).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class State:
    """A model at one set of coefficients."""

    model: Model
    coefficients: np.ndarray
    #: Each rate at each of its levels.
    values: dict[str, np.ndarray]

    def rate(self, name: str) -> np.ndarray:
        """A rate in each cell."""
        return self.values[name][self.model.rates[name].index]

    @cached_property
    def fishing(self) -> np.ndarray:
        """Each fishery's F over each step."""
        counts = self.model.counts
        rates = self.rate("fishing_mortality") * self.rate("excess") * counts.fished
        return np.broadcast_to(rates, counts.returned.shape)

    @cached_property
    def _retention(self) -> np.ndarray:
        """The chance that one tag is still on at each step's start and end."""
        shed = _so_far(self.rate("shedding_rate") * self.model.counts.duration)
        return self.rate("initial_retention") * np.exp(-shed)

    @cached_property
    def _removed(self) -> np.ndarray | None:
        """The fish that the returns of the mixing steps stand for, in each fishery."""
        counts = self.model.counts
        if counts.options.mixing != "remove":
            return None
        return counts.returned * counts.mixing / (self.rate("reporting") * counts.recorded)

    @cached_property
    def fates(self) -> Fates:
        """What becomes of the fish that still have a tag."""
        model = self.model
        tagged = np.maximum(tags_kept(self._retention, model.double_tagged), 1e-300)
        natural = self.rate("natural_mortality") * model.counts.duration
        total = self.fishing @ model.in_area + natural - np.diff(np.log(tagged), axis=1)
        start = model.released * (self.rate("tagging_survival") * tagged)[:, 0]
        moves = self.values["movement"][model.movement_levels] if len(model.pairs) else None
        removed = None if self._removed is None else self._removed.sum(axis=-1)
        return Fates(total, start, moves, removed)

    @cached_property
    def at_large(self) -> np.ndarray:
        """The mean number of tagged fish within each fishery's reach."""
        return self.fates.at_large[..., self.model.counts.area_of_fishery]

    @cached_property
    def expected(self) -> np.ndarray:
        """The returns expected in each cell."""
        return self.at_large * self.fishing * self.rate("reporting") * self.model.counts.recorded

    def return_slopes(self, groups: slice) -> np.ndarray:
        """The slopes of the log of some groups' expected returns, in each coefficient."""
        slopes = self.fish_slopes(groups)[:, :, self.model.counts.area_of_fishery]
        for name in ("excess", "fishing_mortality", "reporting"):
            slopes[..., self.model.rates[name].columns] += self._own_slopes(name, groups)
        return slopes

    def fish_slopes(self, groups: slice) -> np.ndarray:
        """The slopes of the log of some groups' fish at large."""
        model = self.model
        place = {name: rate.columns for name, rate in model.rates.items()}
        duration = model.counts.duration[groups, ..., None]
        # Every loss in a step, and the log of the fish at first.
        total = np.zeros((*self.fates.alive[groups].shape, len(self.coefficients)))
        start = np.zeros_like(total[:, 0])
        for name in ("excess", "fishing_mortality"):
            fishing = self._own_slopes(name, groups) * self.fishing[groups, ..., None]
            one_each = isinstance(model.counts.area_of_fishery, slice)
            total[..., place[name]] = fishing if one_each else model.in_area.T @ fishing
        natural = self._own_slopes("natural_mortality", groups)
        total[..., place["natural_mortality"]] = natural * duration
        start[..., place["tagging_survival"]] = self._own_slopes("tagging_survival", groups)[:, 0]

        # A fish is lost with its last tag, so one with two tags is less affected by retention.
        retention, double = self._retention[groups], model.double_tagged[groups]
        weight = 1 - double * retention / (1 + double * (1 - retention))
        log_retention = {
            "initial_retention": self._own_slopes("initial_retention", groups),
            "shedding_rate": -_so_far(self._own_slopes("shedding_rate", groups) * duration),
        }
        for name, slope in log_retention.items():
            tagged = weight[..., None] * slope
            start[..., place[name]] = tagged[:, 0]
            total[..., place[name]] = -np.diff(tagged, axis=1)

        removed = moved = None
        if self._removed is not None:
            removed = np.zeros_like(total[:, :, 0])
            by_fishery = self._removed[groups, ..., None] * self._own_slopes("reporting", groups)
            removed[..., place["reporting"]] = -by_fishery.sum(axis=2)
        if len(model.pairs):
            moved = model.move_slopes(self.values["movement"])[model.movement_levels[groups]]
            moved *= self.fates.survivors[groups, :, None, model.origins]
        return self.fates.log_slopes(total, start, moved, removed, groups)

    def _own_slopes(self, name: str, groups: slice) -> np.ndarray:
        """A rate's slopes in its own coefficients: of itself if it is a loss, else of its log."""
        rate = self.model.rates[name]
        slopes = rate.design.matrix.take(rate.index[groups], axis=0)
        is_loss = name in ("natural_mortality", "shedding_rate")
        if rate.link == "log" and not is_loss:
            return slopes
        values = self.values[name][rate.index[groups], None]
        return slopes * rate.by_link(values) / (1 if is_loss else values)


def _so_far(by_step: np.ndarray) -> np.ndarray:
    """The sums up to each step's start, and up to the last one's end."""
    return np.concatenate([0 * by_step[:, :1], by_step.cumsum(axis=1)], axis=1)

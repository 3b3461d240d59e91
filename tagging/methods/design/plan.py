"""One plan: what it costs, and the precision that the programme's likelihood expects of it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from tagging.errors import InputError
from tagging.methods.design.data import Guesses
from tagging.methods.design.options import Options
from tagging.methods.programme.fit import precision, usual_pattern
from tagging.methods.programme.likelihood import Known
from tagging.methods.programme.simulate import releases
from tagging.models.programme import Design, Rates, expected_double_tags, return_probabilities

_DAYS = 365.25
_CRITICAL = float(ndtri(0.975))


@dataclass(frozen=True, eq=False)
class Plan:
    """``fish`` in all, released equally at the start of each of ``years``.

    The shares with two tags and with the high reward are independent of each other.
    """

    guesses: Guesses
    options: Options
    fish: float
    years: int
    double_share: float
    reward_share: float

    @property
    def end(self) -> int:
        return self.years + self.options.follow_up_years

    @cached_property
    def design(self) -> Design:
        times, shares = np.arange(self.years) + 0.5 / _DAYS, (self.double_share, self.reward_share)
        return releases(
            times, self.fish, self.end, *shares, mixing=self.options.mixing_days / _DAYS
        )

    @property
    def rates(self) -> Rates:
        values = {n: v for n, v in self.guesses.values.items() if n != "overdispersion"}
        rates = Rates(**values, unmixed_fishing_mortality=values["fishing_mortality"])
        return replace(rates, reporting=[rates.reporting, 1.0][: 1 + (self.reward_share > 0)])

    @property
    def known(self) -> Known:
        """What the analysis will be given. With no double tags that includes shedding."""
        values, spread = self.guesses.values, self.guesses.reporting_sd
        return Known(
            None if spread is None else values["reporting"],
            spread or 0.0,
            top_reward_reported=spread is None,
            initial_retention=None if self.double_share else values["initial_retention"],
            shedding_rate=None if self.double_share else values["shedding_rate"],
            tagging_survival=values["tagging_survival"],
        )

    @cached_property
    def returns(self) -> np.ndarray:
        """The fish expected back with the standard reward, and with the high one."""
        back = self.design.released * return_probabilities(self.design, self.rates).sum(axis=1)
        return np.bincount(self.design.reward, back, 2)

    @property
    def one_tag_returns(self) -> int:
        """The double-tagged fish expected back with only one tag."""
        return expected_double_tags(self.design, self.rates).one_tag

    @property
    def fixed_cost(self) -> float:
        return self.years * self.options.cost_per_release + self.end * self.options.cost_per_year

    @property
    def costs(self) -> dict[str, float]:
        options = self.options
        return {
            "Catching and tagging": self.fish * options.cost_per_fish,
            "Second tags": self.fish * self.double_share * options.cost_per_second_tag,
            "Standard rewards": self.returns[0] * options.reward,
            "High rewards": self.returns[1] * options.high_reward,
            "Fixed costs": self.fixed_cost,
        }

    @property
    def cost(self) -> float:
        return float(sum(self.costs.values()))

    @property
    def by_year(self) -> bool:
        """Whether the analysis will let F differ between years."""
        fishing = self.options.fishing
        return (usual_pattern(self.design) if fishing == "auto" else fishing) == "year"

    @cached_property
    def errors(self) -> dict[str, tuple[float, float]]:
        """The assumed value and the standard error of each quantity that the plan can estimate."""
        c_hat = self.guesses.values["overdispersion"]
        # A fit joins years that have few returns. A plan must not owe its precision to that.
        periods = range(min(self.end, self.years + 3) if self.by_year else 1)
        design = replace(self.design, periods=tuple(map(float, periods)))
        model, covariance = precision(design, self.rates, self.known, c_hat)
        own = {name: name for name in (["M", "F", "Z"] if model.likelihood.separable else ["Z"])}
        if model.likelihood.by_reward:
            own["reporting"] = model.likelihood.classes[0]
        if self.double_share:
            own |= {"alpha": "alpha", "lambda": "lambda"}
        return {
            name: (model.value(key), _error(model.quantities[key], covariance))
            for name, key in own.items()
        }

    @property
    def cv(self) -> dict[str, float]:
        """The coefficients of variation. A rate that is assumed to be zero has none."""
        return {name: error / value for name, (value, error) in self.errors.items() if value > 0}

    @property
    def change_after(self) -> float:
        after = self.options.change_after or min(math.ceil(self.years / 2), self.end / 2)
        if after >= self.end:
            raise InputError(
                f"Parameter change_after is {after:g}, but the study ends after {self.end} years."
            )
        return after

    def changed(self, change: float) -> tuple[Design, Rates]:
        """The design and rates with a step in F."""
        fishing = self.rates.fishing_mortality * np.array([1, 1 + change])
        periods = (0.0, self.change_after)
        return replace(self.design, periods=periods), replace(self.rates, fishing_mortality=fishing)

    def change_error(self, change: float) -> float:
        """The standard error of the log of F after the step over F before it."""
        design, rates = self.changed(change)
        # The ratio owes nothing to the reporting rate, so one that is unknown is taken as given.
        known = (
            self.known if "F" in self.errors else replace(self.known, reporting=rates.reporting[0])
        )
        model, covariance = precision(design, rates, known, self.guesses.values["overdispersion"])
        before, after = (model.quantities[n] / model.value(n) for n in model.likelihood.periods)
        return _error(after - before, covariance)

    def power(self, change: float) -> float:
        """The chance that a two-sided test at 5% of F after against F before finds this change."""
        size = abs(math.log1p(change)) / self.change_error(change)
        return float(ndtr(size - _CRITICAL) + ndtr(-size - _CRITICAL))


def _error(weights: np.ndarray, covariance: np.ndarray) -> float:
    return math.sqrt(abs(weights @ covariance @ weights))

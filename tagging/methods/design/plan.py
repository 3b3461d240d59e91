"""One plan: what it costs, and the precision that it should give."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from tagging.errors import InputError
from tagging.inference.intervals import quantile
from tagging.methods.design.information import PARAMETERS, Chances, chances, covariance
from tagging.methods.design.options import USUAL_TARGET, Options

_DAYS_PER_YEAR = 365.25
#: The years after the last release that have an F of their own. Later ones share the last.
_YEARS_APART = 3
#: The assumed rates, by their symbols and in the order of ``PARAMETERS``. Unmixed fish have F too.
_ASSUMED = {
    "alpha": "initial_retention",
    "lambda": "shedding_rate",
    "M": "natural_mortality",
    "F": "fishing_mortality",
    "reporting": "reporting",
}


@dataclass(frozen=True, eq=False)
class Plan:
    """``fish`` in all, released equally at the start of each of ``years``.

    The shares with two tags and with the high reward are independent of each other.
    """

    #: The values of ``data.Guesses``.
    rates: dict[str, float]
    options: Options
    fish: float
    years: int
    double_share: float
    reward_share: float

    @property
    def end(self) -> int:
        return self.years + self.options.follow_up_years

    @property
    def released(self) -> np.ndarray:
        """The fish of each year, by (one tag or two, standard reward or high)."""
        tags = [1 - self.double_share, self.double_share]
        rewards = [1 - self.reward_share, self.reward_share]
        return np.outer(tags, rewards) * self.fish / self.years

    def chances(self, periods: Sequence[float] = (0,), change: float = 0) -> Chances:
        """The fates of a fish, if F has that change in the last of the periods."""
        rates = self.rates
        fishing = [rates["fishing_mortality"]] * len(periods)
        fishing[-1] *= 1 + change
        parameters = (*(rates[name] for name in _ASSUMED.values()), 1, *fishing)
        mixing = self.options.mixing_days / _DAYS_PER_YEAR
        return chances(parameters, rates["tagging_survival"], self.years, self.end, mixing, periods)

    @property
    def by_reward(self) -> bool:
        """Whether the study estimates the reporting rate, from high rewards."""
        return "reporting_sd" not in self.rates and self.reward_share > 0

    def covariance(self, chances: Chances) -> np.ndarray:
        """That of the estimates. Shedding or reporting that nothing measures is taken as known."""
        prior = dict.fromkeys(PARAMETERS, 0.0)
        if not self.double_share:
            prior["alpha"] = prior["lambda"] = math.inf
        if self.by_reward:
            prior["high_reporting"] = math.inf
        else:
            rate = self.rates["reporting"]
            error = self.rates.get("reporting_sd", 0) * rate * (1 - rate)
            prior["reporting"] = error**-2 if error else math.inf
        information = np.append([*prior.values()], 0 * chances.exposure)
        return covariance(chances, self.released, information, self.rates["overdispersion"])

    @cached_property
    def _returned(self) -> np.ndarray:
        """The fish expected back, by (one tag or two, reward, year of release, month)."""
        return self.released[..., None, None] * self.chances().fates[0, ..., :-1].real

    @cached_property
    def returns(self) -> np.ndarray:
        """The fish expected back with the standard reward, and with the high one."""
        return self._returned.sum(axis=(0, 2, 3))

    @property
    def one_tag_returns(self) -> float:
        """The double-tagged fish expected back with only one tag."""
        return np.sum(self._returned[1] * (1 - self.chances().both[0].real))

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
        return sum(self.costs.values())

    @property
    def by_year(self) -> bool:
        """Whether the analysis will let F differ between years."""
        return self.options.fishing == "year" or (self.options.fishing == "auto" and self.years > 1)

    @cached_property
    def errors(self) -> dict[str, tuple[float, float]]:
        """The assumed value and the standard error of each quantity that the plan can estimate."""
        periods = min(self.end, self.years + _YEARS_APART) if self.by_year else 1
        chances = self.chances(range(periods))
        covariance = self.covariance(chances)
        weights = dict(zip(PARAMETERS, np.eye(len(covariance)), strict=False))
        weights["F"] = np.append(np.zeros(len(PARAMETERS)), chances.exposure)
        weights["Z"] = weights["M"] + weights["F"]
        values = {symbol: self.rates[name] for symbol, name in _ASSUMED.items()}
        values["Z"] = values["M"] + values["F"]
        known = ["M", "F", "Z"] if "reporting_sd" in self.rates else ["Z"]
        if self.by_reward:
            known = ["M", "F", "Z", "reporting"]
        if self.double_share:
            known += "alpha", "lambda"
        return {name: (values[name], _error(weights[name], covariance)) for name in known}

    @cached_property
    def cv(self) -> dict[str, float]:
        """The coefficients of variation. A rate that is assumed to be zero has none."""
        return {name: error / value for name, (value, error) in self.errors.items() if value}

    @cached_property
    def targets(self) -> Mapping[str, float]:
        """The CVs to reach."""
        wanted = self.options.target_cv
        if isinstance(wanted, Mapping):
            return wanted
        return dict.fromkeys("MF" if wanted or "M" in self.cv else "Z", wanted or USUAL_TARGET)

    @property
    def furthest(self) -> str:
        """The quantity whose expected CV is largest beside its target."""
        return max(self.targets, key=lambda name: self.cv[name] / self.targets[name])

    @property
    def shortfall(self) -> float:
        """That CV over its target."""
        return self.cv[self.furthest] / self.targets[self.furthest]

    @property
    def change_after(self) -> float:
        after = self.options.change_after or min(math.ceil(self.years / 2), self.end / 2)
        if after >= self.end:
            raise InputError(
                f"Parameter change_after is {after:g}, but the study ends after {self.end} years."
            )
        return after

    def change_error(self, change: float) -> float:
        """The standard error of the log of F after the step over F before it."""
        chances = self.chances((0, self.change_after), change)
        if not chances.exposure.all():
            return math.inf  # No fish have mixed before the step.
        slopes = np.array([-1, 1 / (1 + change)]) / self.rates["fishing_mortality"]
        return _error(slopes, self.covariance(chances)[-2:, -2:])

    def power(self, change: float = 0) -> float:
        """The chance that a two-sided test at 5% finds this change in F, or that of the options."""
        change = change or self.options.change
        size = abs(math.log1p(change)) / self.change_error(change)
        return ndtr(size - quantile()) + ndtr(-size - quantile())


def _error(weights: np.ndarray, covariance: np.ndarray) -> float:
    return math.sqrt(abs(weights @ covariance @ weights))

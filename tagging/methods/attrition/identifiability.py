"""What the returns can and cannot determine when F is free: profiles and the Hessian's rank."""

from functools import partial

import numpy as np

from tagging.inference.profile import Curvature, curvature, hold, limits
from tagging.methods.attrition.fit import AttritionFit
from tagging.methods.attrition.forms import DIFFERENCES, attrition_scale, contrast, separate

#: A profile counts as flat while it stays within this much log-likelihood of its best.
FLAT = 0.05
_POINTS = 25
_TOLERANCE = 1e-2
#: A difference is profiled over this many of its margins of error to each side.
_REACH = 1.8
#: Survival varies a little within a step, so the ridge has a scaled curvature of up to this.
_RIDGE = 1e-6


class Profile:
    """The best ``free-F`` fit at each of a range of values of one parameter of one tag type."""

    def __init__(self, free: AttritionFit, name: str, row: int, first: float, last: float) -> None:
        form = contrast(free.returns)
        self.place = form.places[name][row, 0]
        derivatives = partial(form.derivatives, observed=free.returns.recovered)
        self.grid = np.linspace(first, last, _POINTS)
        self.points, nll, self.converged = hold(
            derivatives, free.point, form.lower, form.upper, self.place, self.grid, _TOLERANCE
        )
        #: How far the log-likelihood at each value lies below the best.
        self.drop = nll - nll.min()

    def interval(self) -> np.ndarray:
        """The 95% likelihood-ratio limits; one that the range does not reach is infinite."""
        # The root of the drop is nearly linear in the parameter, so it interpolates well.
        root = np.sqrt(self.drop)
        best = self.grid[root.argmin()]
        return limits(lambda _, values: np.interp(values, self.grid, root) ** 2, best, np.nan)[0]


class Profiles:
    """Profiles of the reference's initial loss (α) and attrition (M + λ), and of differences."""

    def __init__(self, free: AttritionFit) -> None:
        reference, *others = free.returns.tag_types
        never = free.returns.unreturned
        self.attrition = attrition_profile(free)
        #: By quantity and tag type.
        self.curves = {
            ("initial_loss", reference): Profile(free, "initial_loss", 0, 0, 0.2 + 0.8 * never),
            ("M_plus_continuous_loss", reference): self.attrition,
        }
        #: The least and the greatest of each difference where the profile of attrition is flat.
        self.drift = {}
        ridge = self.attrition.points[self.attrition.drop < FLAT]
        # Poisson profiles are wider than the fit's intervals, by about this root.
        reach = _REACH / np.sqrt(max(never, 0.1))
        for key, (value, *ends) in free.estimates.items():
            name, tag_type = key
            margins = np.where(np.isnan(ends), [-1, 1], np.subtract(ends, value))
            first, last = value + reach * margins
            if name == "extra_initial_loss":
                last = min(last, 1)
            curve = Profile(free, DIFFERENCES[name], others.index(tag_type) + 1, first, last)
            self.curves[key] = curve
            self.drift[key] = np.sort(ridge[:, curve.place])[[0, -1]]
        #: The number of points at which the search did not converge.
        self.unconverged = np.sum([~curve.converged for curve in self.curves.values()])

    def natural_mortality(self, values: np.ndarray) -> np.ndarray:
        """The profile log-likelihood of M: the best over every attrition that is no smaller."""
        best = np.minimum.accumulate(self.attrition.drop[::-1])[::-1]
        grid = self.attrition.grid
        slope = np.gradient(best, grid)[-1]  # Continued beyond the grid.
        return -np.interp(values, grid, best) - slope * np.maximum(values - grid[-1], 0)


def flat_range(profile: Profile) -> np.ndarray:
    """The least and the greatest value at which a profile is flat."""
    return profile.grid[profile.drop < FLAT][[0, -1]]


def attrition_profile(free: AttritionFit) -> Profile:
    """The profile of the reference's M + λ, to well beyond what the returns allow."""
    return Profile(free, "M", 0, 0, 1.5 * attrition_scale(free.returns))


def hessian_rank(free: AttritionFit) -> Curvature:
    """The curvature of the information in every loss, and in the F of each step with returns."""
    model = separate(free.returns, attrition_scale(free.returns) / 2)
    (information,) = model.derivatives(model.start[None], free.returns.recovered)[2]
    used = model.start > 0
    return curvature(information[used][:, used], _RIDGE)

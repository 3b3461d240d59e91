"""Maximum likelihood within bounds, with a result that knows how far it can be trusted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tagging.inference.profile import curvature
from tagging.inference.search import LEAST_DAMPING, Scored, descend, downhill

# A fit has converged when a Newton step promises less than this gain in log-likelihood.
_GAIN = 1e-11
# A scaled curvature below this marks a saddle or a maximum, not a minimum.
_SADDLE = -1e-4


class Parameter(NamedTuple):
    """A parameter's name, start value and bounds. Equal bounds hold it fixed."""

    name: str
    start: float
    lower: float = -np.inf
    upper: float = np.inf


@dataclass(frozen=True, eq=False)
class Fit:
    """A maximum-likelihood estimate; ``fit["name"]`` is one parameter's value.

    Parameters that are fixed or on a bound are treated as known: their rows of ``covariance``
    are zero, their standard errors NaN, and ``rank`` (of the Hessian) counts only the others.
    ``at_bound`` and ``unidentified`` hold names.
    """

    names: tuple[str, ...]
    values: np.ndarray
    nll: float
    covariance: np.ndarray = field(repr=False)
    standard_errors: np.ndarray
    converged: bool
    at_bound: tuple[str, ...]
    unidentified: tuple[str, ...]
    rank: int

    @classmethod
    def at(
        cls,
        names: Sequence[str],
        theta: np.ndarray,
        nll: float,
        hessian: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        converged: bool,
        **more: Any,
    ) -> Self:
        """The fit at the point where a search ended. ``more`` has any fields of a subclass."""
        free = (theta > lower) & (theta < upper)
        found = curvature(hessian[np.ix_(free, free)])
        covariance = np.zeros_like(hessian)
        covariance[np.ix_(free, free)] = found.covariance
        errors = np.full(len(theta), np.nan)
        errors[free] = found.errors(np.eye(free.sum()))
        return cls(
            names=tuple(names),
            values=theta,
            nll=nll,
            covariance=covariance,
            standard_errors=errors,
            converged=bool(converged and (found.eigenvalues > _SADDLE).all()),
            at_bound=tuple(compress(names, ~free & (lower < upper))),
            unidentified=tuple(compress(names, free & np.isnan(errors))),
            rank=found.rank,
            **more,
        )

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.names.index(name)])

    @property
    def warnings(self) -> tuple[str, ...]:
        """Plain sentences on why the numbers should be read with care; empty if all is well."""
        found = [] if self.converged else ["The fit did not converge."]
        if self.at_bound:
            found.append(
                f"On a bound: {', '.join(self.at_bound)}. "
                "The other standard errors treat these as known."
            )
        if self.unidentified:
            found.append(
                f"Not identifiable (the likelihood is flat): {', '.join(self.unidentified)}."
            )
        return tuple(found)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """One row a parameter: estimate, standard error, Wald interval and a note."""
        margin = ndtri(0.5 + level / 2) * self.standard_errors
        notes = dict.fromkeys(self.at_bound, "on a bound")
        notes |= dict.fromkeys(self.unidentified, "not identifiable")
        return pd.DataFrame(
            {
                "parameter": self.names,
                "estimate": self.values,
                "standard_error": self.standard_errors,
                "lower": self.values - margin,
                "upper": self.values + margin,
                "note": [notes.get(name, "") for name in self.names],
            }
        )

    def _repr_html_(self) -> str:
        lines = [f"−log likelihood {self.nll:.3f}, Hessian of rank {self.rank}.", *self.warnings]
        table = self.summary().to_html(index=False, float_format="{:.4g}".format, na_rep="")
        return "".join(f"<p>{escape(line)}</p>" for line in lines) + table


class Objective:
    """A negative log-likelihood ``nll(theta, *data)`` in JAX, compiled once for many fits."""

    def __init__(self, nll: Callable[..., Any], parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.names = tuple(parameter.name for parameter in parameters)
        self.start, self.lower, self.upper = np.array([p[1:] for p in parameters], dtype=float).T
        self._value_and_gradient, self._hessian, self._prepare = self._derivatives(nll)

    def _derivatives(self, nll: Callable[..., Any]) -> tuple[Callable[..., Any], ...]:
        """The value with its gradient, the Hessian, and what readies the data for both."""
        from tagging._jax import jax

        return jax.jit(jax.value_and_grad(nll)), jax.jit(jax.hessian(nll)), jax.device_put

    def value_and_gradient(self, theta: np.ndarray, *data: Any) -> tuple[float, np.ndarray]:
        """The negative log-likelihood and its gradient; infinite where either is undefined."""
        value, gradient = map(np.asarray, self._value_and_gradient(theta, *data))
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return np.inf, np.zeros(len(theta))
        return float(value), gradient

    def hessian(self, theta: np.ndarray, *data: Any) -> np.ndarray:
        """The exact second derivatives of the negative log-likelihood."""
        return np.nan_to_num(np.asarray(self._hessian(theta, *data)), posinf=0.0, neginf=0.0)

    def fit(self, *data: Any, start: Any = None, fixed: Mapping[str, float] | None = None) -> Fit:
        """Descend from ``start`` to a local minimum, with the named parameters held ``fixed``."""
        from scipy.optimize import Bounds, minimize

        lower, upper = self.lower.copy(), self.upper.copy()
        for name, held in (fixed or {}).items():
            lower[self.names.index(name)] = upper[self.names.index(name)] = held
        theta = np.clip(self.start if start is None else start, lower, upper)
        data = self._prepare(data)
        # Hessians are dear, so a quasi-Newton search comes close and Newton's method finishes.
        theta = minimize(
            self.value_and_gradient,
            theta,
            args=data,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(lower, upper),
            options={"maxiter": 500, "ftol": 1e-11, "maxcor": 20},
        ).x
        hessians = {}

        def derivatives(points: np.ndarray) -> Scored:
            value, gradient = self.value_and_gradient(points[0], *data)
            hessian = hessians[points.tobytes()] = self.hessian(points[0], *data)
            # Curvature towards a parameter that presses on its bound must not bend the step.
            pressed = np.where(gradient > 0, points[0] <= lower, points[0] >= upper)
            moving = hessian * np.outer(~pressed, ~pressed)
            return np.array([value]), gradient[None], downhill(moving)[None]

        (theta,), (value,), (converged,) = descend(
            derivatives, theta[None], lower, upper, tolerance=_GAIN, damping=LEAST_DAMPING
        )
        hessian = hessians[theta.tobytes()]
        return Fit.at(self.names, theta, float(value), hessian, lower, upper, converged)

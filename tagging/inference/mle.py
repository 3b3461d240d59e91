"""Maximum likelihood within bounds, with a result that knows how far it can be trusted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtri

# A direction is flat when its curvature, with the Hessian scaled to a unit diagonal, is below this.
_FLAT = 1e-8
# A parameter is undetermined when its loading on the flat directions is above this.
_LOADING = 1e-3
# A fit has converged when a Newton step promises less than this gain in log-likelihood.
_GAIN = 1e-6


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
        lower, upper = self.lower.copy(), self.upper.copy()
        for name, held in (fixed or {}).items():
            lower[self.names.index(name)] = upper[self.names.index(name)] = held
        theta = np.clip(self.start if start is None else np.asarray(start, float), lower, upper)
        data = self._prepare(data)
        theta = minimize(
            self.value_and_gradient,
            theta,
            args=data,
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(lower, upper, strict=True)),
            options={"maxiter": 500, "ftol": 1e-11, "maxcor": 20},
        ).x
        theta, value, gain = self._polish(theta, lower, upper, data)

        free = (theta > lower) & (theta < upper)
        scale, curvature, directions = _spectrum(self.hessian(theta, *data), free)
        curved = curvature > _FLAT
        scaled = directions[:, curved] * scale[:, None]
        covariance = (scaled / curvature[curved]) @ scaled.T
        determined = free & (np.linalg.norm(directions[:, ~curved], axis=1) < _LOADING)
        errors = np.sqrt(np.where(determined, np.abs(np.diag(covariance)), np.nan))
        names = np.array(self.names, dtype=object)
        return Fit(
            names=self.names,
            values=theta,
            nll=value,
            covariance=covariance,
            standard_errors=errors,
            converged=bool(np.isfinite(value) and gain < _GAIN and (curvature > -1e-4).all()),
            at_bound=tuple(names[~free & (lower < upper)]),
            unidentified=tuple(names[free & np.isnan(errors)]),
            rank=int(curved.sum()),
        )

    def _polish(
        self, theta: np.ndarray, lower: np.ndarray, upper: np.ndarray, data: tuple[Any, ...]
    ) -> tuple[np.ndarray, float, float]:
        """Projected Newton steps: the point reached, its value, and the gain still promised."""
        value, gradient = self.value_and_gradient(theta, *data)
        for _ in range(200):
            hessian = self.hessian(theta, *data)
            free = ~(((theta <= lower) & (gradient >= 0)) | ((theta >= upper) & (gradient <= 0)))
            while True:
                scale, curvature, directions = _spectrum(hessian, free)
                slope = directions.T @ (gradient * scale)
                step = -scale * (directions @ (slope / np.maximum(np.abs(curvature), _FLAT)))
                blocked = ((theta <= lower) & (step < 0)) | ((theta >= upper) & (step > 0))
                if not blocked.any():
                    break
                free &= ~blocked
            gain = float(-gradient @ step) / 2
            if gain < 1e-16:
                break
            room = np.where(step < 0, lower, upper) - theta
            reach = float(np.min(room[step != 0] / step[step != 0], initial=1.0))
            noise = 1e-14 * (1 + abs(value))
            # Try the whole step, then the step to the nearest bound, then ever shorter ones.
            for length in (1.0, *(reach * (1 + 1e-9) * 0.25 ** np.arange(20))):
                trial = np.clip(theta + length * step, lower, upper)
                trial_value, trial_gradient = self.value_and_gradient(trial, *data)
                if trial_value <= value + noise:
                    break
            else:
                break
            landed = (free & ((trial == lower) | (trial == upper)) & (trial != theta)).any()
            stalled = value - trial_value <= noise and not landed
            theta, value, gradient = trial, trial_value, trial_gradient
            if stalled:
                break
        return theta, value, gain


def _spectrum(hessian: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scales that give the Hessian a unit diagonal, and the eigensystem of its free part."""
    diagonal = np.abs(np.diag(hessian))
    scale = np.where(free, 1 / np.sqrt(np.where(diagonal > 1e-12, diagonal, 1.0)), 0.0)
    curvature, vectors = np.linalg.eigh((hessian * np.outer(scale, scale))[np.ix_(free, free)])
    directions = np.zeros((len(free), len(curvature)))
    directions[free] = vectors
    return scale, curvature, directions

"""Maximum likelihood in NumPy, for models that are fitted in less time than JAX takes to load."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tagging.inference.mle import Objective

_TINY = 1e-30
_STEP = 1e-5


class SmallObjective(Objective):
    """A negative log-likelihood in NumPy, differentiated exactly by complex steps.

    ``nll(theta, *data)`` takes a stack of complex vectors, shaped (points, parameters), and gives
    a value for each. It must be analytic: no ``abs``, and any comparison is made on ``.real``.
    """

    def _derivatives(self, nll: Callable[..., Any]) -> tuple[Callable[..., Any], ...]:
        size = len(self.names)

        def stepped(points: np.ndarray, data: tuple[Any, ...]) -> np.ndarray:
            stack = (points[:, None, :] + 1j * _TINY * np.eye(size)).reshape(-1, size)
            with np.errstate(all="ignore"):
                return nll(stack, *data).reshape(len(points), size)

        def value_and_gradient(theta: np.ndarray, *data: Any) -> tuple[float, np.ndarray]:
            (values,) = stepped(np.asarray(theta, float)[None], data)
            return values[0].real, values.imag / _TINY

        def hessian(theta: np.ndarray, *data: Any) -> np.ndarray:
            steps = np.diag(_STEP * np.maximum(np.abs(theta), 1e-2))
            above = np.minimum(theta + steps, self.upper)
            below = np.maximum(theta - steps, self.lower)
            change = (stepped(above, data).imag - stepped(below, data).imag) / _TINY
            width = np.diag(above - below)
            second = change / np.where(width > 0, width, np.inf)[:, None]
            return (second + second.T) / 2

        return value_and_gradient, hessian, tuple

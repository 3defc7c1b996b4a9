"""L-BFGS (Nocedal, 1980) on many small problems at once. Each has its own curvature and step length."""

from collections import deque
from collections.abc import Callable

import numpy as np

# From points (n, n_parameters), and the numbers of their problems, to the losses (n,) and their gradients.
Objective = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
MEMORY, SUFFICIENT_DECREASE, BACKTRACKS = 10, 1e-4, 20


class BatchedLBFGS:
    """``x``, ``loss`` and ``gradient`` have a row for each of ``problems``, those that are still being solved."""

    def __init__(self, objective: Objective, x: np.ndarray) -> None:
        self._objective, self.x, self.problems = objective, x, np.arange(len(x))
        self.loss, self.gradient = objective(x, self.problems)
        self._pairs: deque[tuple[np.ndarray, ...]] = deque(maxlen=MEMORY)
        self._scale = 1 / np.maximum(np.linalg.norm(self.gradient, axis=1), 1)

    def keep(self, wanted: np.ndarray) -> None:
        """Go on with only these rows."""
        self.x, self.loss, self.gradient = self.x[wanted], self.loss[wanted], self.gradient[wanted]
        self.problems, self._scale = self.problems[wanted], self._scale[wanted]
        self._pairs = deque((tuple(part[wanted] for part in pair) for pair in self._pairs), MEMORY)

    def step(self) -> None:
        x, loss, gradient = self._search(self._direction())
        moved, turned = x - self.x, gradient - self.gradient
        curvature, size = np.vecdot(moved, turned), np.vecdot(turned, turned)
        # A pair without positive curvature could point uphill. With a factor of 0 it has no effect.
        usable = (curvature > 1e-12) & (size > 0)
        self._pairs.append((moved, turned, np.divide(1, curvature, out=np.zeros_like(size), where=usable)))
        np.divide(curvature, size, out=self._scale, where=usable)
        self.x, self.loss, self.gradient = x, loss, gradient

    def _direction(self) -> np.ndarray:
        direction, shares = -self.gradient, []
        for moved, turned, factor in reversed(self._pairs):
            shares.append(factor * np.vecdot(moved, direction))
            direction -= shares[-1][:, None] * turned
        direction *= self._scale[:, None]
        for (moved, turned, factor), share in zip(self._pairs, reversed(shares), strict=True):
            direction += (share - factor * np.vecdot(turned, direction))[:, None] * moved
        return direction

    def _search(self, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Halve each step until its loss falls enough. A problem for which none does stays where it is."""
        x, loss, gradient = self.x.copy(), self.loss.copy(), self.gradient.copy()
        slope, waiting = np.vecdot(self.gradient, direction), np.arange(len(x))
        for length in (0.5**halvings for halvings in range(BACKTRACKS)):
            tried = self.x[waiting] + length * direction[waiting]
            losses, gradients = self._objective(tried, self.problems[waiting])
            good = losses <= self.loss[waiting] + SUFFICIENT_DECREASE * length * slope[waiting]
            done, waiting = waiting[good], waiting[~good]
            x[done], loss[done], gradient[done] = tried[good], losses[good], gradients[good]
            if not len(waiting):
                break
        return x, loss, gradient

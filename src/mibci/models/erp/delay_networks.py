"""Many small time-delay networks as one batch: dense tanh layers from the latest samples to the next one.

They are trained by L-BFGS (Nocedal, 1980), all at once, each with its own curvature and step length.
``sizes`` is the width of the input and of each hidden layer. A network's parameters are one row of an array.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

Layers = list[tuple[np.ndarray, np.ndarray]]
# Networks are evaluated in groups with about this many examples in all, so that their layers stay in the CPU's cache.
GROUP_EXAMPLES = 1500


class Examples(NamedTuple):
    """What a batch of networks is trained or validated on.

    Attributes
    ----------
    inputs : ndarray of shape (n_networks, n_inputs, n)
    targets, shares : ndarray of shape (n_networks, n)
        The next samples, and what each counts in the loss. A network's shares sum to 1, or to 0.
    """

    inputs: np.ndarray
    targets: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, series: np.ndarray, n_inputs: int) -> "Examples":
        """Every step within each of (n_series, n_networks, n_times). Those that touch NaN get no share."""
        steps = sliding_window_view(series.astype(np.float32), n_inputs + 1, axis=-1)
        steps = steps.transpose(1, 3, 0, 2).reshape(series.shape[1], n_inputs + 1, -1)
        known = np.isnan(steps).sum(axis=1) == 0
        steps = np.where(known[:, None], steps, 0)
        shares = known / np.maximum(known.sum(axis=1, keepdims=True), 1)
        return cls(np.ascontiguousarray(steps[:, :-1]), steps[:, -1], shares.astype(np.float32))

    def groups(self, networks: np.ndarray) -> Iterator[tuple[slice, "Examples"]]:
        """The examples of these networks, a few at a time, each group with its place among them."""
        size = max(GROUP_EXAMPLES // max(self.targets.shape[1], 1), 1)
        for place in (slice(first, first + size) for first in range(0, len(networks), size)):
            yield place, Examples(*(part[networks[place]] for part in self))


def initial(sizes: Sequence[int], n_networks: int, rng: np.random.Generator) -> np.ndarray:
    """Glorot's uniform weights, and biases of 0."""
    parts = []
    for n_in, n_out in pairwise([*sizes, 1]):
        limit = np.sqrt(6 / (n_in + n_out))
        parts += [rng.uniform(-limit, limit, (n_networks, n_out * n_in)), np.zeros((n_networks, n_out))]
    return np.concatenate(parts, axis=1, dtype=np.float32)


def layers(parameters: np.ndarray, sizes: Sequence[int]) -> Layers:
    """Views of each layer's weights (n_networks, n_out, n_in) and biases (n_networks, n_out, 1)."""
    found, start = [], 0
    for n_in, n_out in pairwise([*sizes, 1]):
        middle, end = start + n_out * n_in, start + n_out * (n_in + 1)
        found.append((parameters[:, start:middle].reshape(-1, n_out, n_in), parameters[:, middle:end, None]))
        start = end
    return found


def activations(network: Layers, inputs: np.ndarray) -> list[np.ndarray]:
    """The inputs, each hidden layer and the output, as (n_networks, width, n)."""
    values = [inputs]
    for depth, (weights, biases) in enumerate(network, 1):
        total = weights @ values[-1]
        total += biases
        values.append(total if depth == len(network) else np.tanh(total, out=total))
    return values


def loss(parameters: np.ndarray, sizes: Sequence[int], examples: Examples) -> np.ndarray:
    """Each network's mean squared error."""
    error = activations(layers(parameters, sizes), examples.inputs)[-1][:, 0] - examples.targets
    return np.vecdot(error * examples.shares, error)


def loss_and_gradient(
    parameters: np.ndarray, sizes: Sequence[int], examples: Examples
) -> tuple[np.ndarray, np.ndarray]:
    """Each network's mean squared error, and its gradient by backpropagation."""
    network = layers(parameters, sizes)
    *seen, output = activations(network, examples.inputs)
    error = output[:, 0] - examples.targets
    slope, parts = 2 * (error * examples.shares)[:, None], []
    for depth in reversed(range(len(network))):
        parts += [slope.sum(axis=2), (slope @ seen[depth].mT).reshape(len(parameters), -1)]
        if depth:
            weights = network[depth][0].mT
            # NumPy's matrix product is slow when the shared axis has length 1, as at the output.
            slope = weights * slope if weights.shape[2] == 1 else weights @ slope
            slope *= 1 - np.square(seen[depth])
    return np.vecdot(error * examples.shares, error), np.concatenate(parts[::-1], axis=1)


def train(
    start: np.ndarray, sizes: Sequence[int], training: Examples, validation: Examples, iterations: int, patience: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each network's best parameters, and its training and validation loss, (n_networks, n_epochs, 2).

    An epoch is one step on all examples. A network stops after ``patience`` epochs without a better validation loss,
    or training loss if it has nothing to validate on. Its later losses are NaN.
    """

    def objective(x: np.ndarray, networks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        losses, gradients = np.empty(len(x), x.dtype), np.empty_like(x)
        for place, examples in training.groups(networks):
            losses[place], gradients[place] = loss_and_gradient(x[place], sizes, examples)
        return losses, gradients

    solver = BatchedLBFGS(objective, start)
    best, lowest, waited = start.copy(), np.full(len(start), np.inf), np.zeros(len(start), int)
    validated = validation.shares.sum(axis=1) > 0
    curves: list[np.ndarray] = []
    while len(curves) < iterations and len(active := solver.problems):
        solver.step()
        valid = np.concatenate([loss(solver.x[place], sizes, part) for place, part in validation.groups(active)])
        valid[~validated[active]] = np.nan
        curves.append(np.full((len(start), 2), np.nan))
        curves[-1][active] = np.column_stack([solver.loss, valid])
        watched = np.where(validated[active], valid, solver.loss)
        better = watched < lowest[active]
        best[active[better]], lowest[active[better]] = solver.x[better], watched[better]
        waited[active] = np.where(better, 0, waited[active] + 1)
        if (waited[active] >= patience).any():
            solver.keep(waited[active] < patience)
    return best, np.stack(curves, axis=1)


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

"""The ``mibci`` command with one of its own routines replaced by the library's. The first argument says which."""

import sys
from typing import Any

from benchmarks.clock import Clock


def mne_reader() -> None:
    from mibci.data.datasets import physionet
    from mibci.data.readers.binary.edf import read_edf

    physionet.read_edf_quickly = read_edf


def scipy_filter() -> None:
    from mibci.dsp import filters

    filters.FEWEST_CHANNELS_TO_BLOCK = sys.maxsize


def scipy_lbfgs() -> None:
    """Each network alone, under the same rule for stopping."""
    import numpy as np
    from scipy.optimize import minimize

    from mibci.models.erp import delay_networks as networks

    def alone(start: np.ndarray, sizes: Any, training: Any, validation: Any, iterations: int, patience: int) -> Any:
        best, curve = start, np.full((iterations, 2), np.nan)
        steps = iter(range(iterations))

        def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
            loss, gradient = networks.loss_and_gradient(x[None].astype(np.float32), sizes, training)
            return float(loss[0]), gradient[0].astype(float)

        def watch(intermediate_result: Any) -> None:
            nonlocal best
            step, x = next(steps), intermediate_result.x.astype(np.float32)
            curve[step] = intermediate_result.fun, networks.loss(x[None], sizes, validation)[0]
            waited = step - np.nanargmin(curve[:, 1])
            best = best if waited else x
            if waited >= patience:
                raise StopIteration

        minimize(objective, start, jac=True, method="L-BFGS-B", callback=watch, options={"maxiter": iterations})
        return best, curve

    def train(start: np.ndarray, sizes: Any, training: Any, validation: Any, *limits: int) -> Any:
        def own(examples: Any, row: int) -> Any:
            return networks.Examples(*(part[row : row + 1] for part in examples))

        each = [alone(x, sizes, own(training, row), own(validation, row), *limits) for row, x in enumerate(start)]
        return tuple(map(np.stack, zip(*each, strict=True)))

    networks.train = train


if __name__ == "__main__":
    clock = Clock()
    from mibci.cli.main import program

    {"mne_reader": mne_reader, "scipy_filter": scipy_filter, "scipy_lbfgs": scipy_lbfgs}[sys.argv.pop(1)]()
    status = program()
    clock.report()
    sys.exit(status)

"""The Riemannian mean of covariances by Newton's method.

pyRiemann descends the gradient, and each of its 15 to 50 steps decomposes every matrix. With the exact Hessian three or
four steps reach the same mean. At M, let ``M^(-1/2) C M^(-1/2) = U diag(exp(l)) U'`` for each C. Then

    gradient  J = mean U diag(l) U'
    Hessian   H[V] = mean U (W * U' V U) U'        W[j, k] = d coth(d),  d = (l[j] - l[k]) / 2

and the step is ``M^(1/2) exp(V) M^(1/2)`` with ``H[V] = J``, solved by conjugate gradients.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

TOLERANCE = 1e-6
_MOST_STEPS = 50
# The mean of this many matrices is a start that saves a step on all of them.
_SAMPLE = 48


def matrix_function(matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """``function`` applied to the eigenvalues of symmetric matrices (..., n, n)."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def karcher_mean(covs: np.ndarray, tolerance: float = TOLERANCE) -> tuple[np.ndarray, np.ndarray]:
    """The mean M of positive definite covs (n, n_chans, n_chans), and ``log(M^(-1/2) C M^(-1/2))`` of each."""
    many = len(covs) > 4 * _SAMPLE
    mean = karcher_mean(covs[:: len(covs) // _SAMPLE], 0.5)[0] if many else covs.mean(axis=0)
    previous, damping = np.inf, 1.0
    for _ in range(_MOST_STEPS):
        inverse = matrix_function(mean, lambda values: values**-0.5)
        values, vectors = np.linalg.eigh(inverse @ covs @ inverse)
        exponents = np.log(values)
        logs = (vectors * exponents[:, None]) @ vectors.mT
        gradient = logs.mean(axis=0)
        size = float(np.linalg.norm(gradient))
        # Rounding sets a floor under the gradient of nearly singular matrices.
        if size < tolerance or (previous / 2 < size < 1e-3):
            return mean, logs
        previous, damping = size, 1.0 if size < previous else damping / 2
        step = _newton_step(gradient, exponents, vectors, accuracy=min(0.02, max(size / 100, tolerance / size / 4)))
        root = matrix_function(mean, np.sqrt)
        mean = root @ matrix_function(damping * step, np.exp) @ root
    raise FloatingPointError("The Riemannian mean does not converge: some covariances are singular or not finite.")


def _newton_step(gradient: np.ndarray, exponents: np.ndarray, vectors: np.ndarray, accuracy: float) -> np.ndarray:
    """Single precision is enough here, since the next gradient corrects any error."""
    vectors, exponents = vectors.astype(np.float32), exponents.astype(np.float32)
    half_gaps = np.abs(exponents[:, :, None] - exponents[:, None]) / 2 + np.float32(1e-6)
    weights = half_gaps / np.tanh(half_gaps)

    def hessian(direction: np.ndarray) -> np.ndarray:
        turned = vectors.mT @ (direction.reshape(gradient.shape).astype(np.float32) @ vectors)
        return (vectors @ ((weights * turned) @ vectors.mT)).mean(axis=0, dtype=float).ravel()

    operator = LinearOperator((gradient.size, gradient.size), hessian, dtype=float)
    step = cg(operator, gradient.ravel(), rtol=accuracy, maxiter=20)[0].reshape(gradient.shape)
    return (step + step.T) / 2

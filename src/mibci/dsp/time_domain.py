"""Statistics of a signal over time. Each maps (..., n_times) to (...), with 0 where a ratio is undefined."""

from collections.abc import Callable

import numpy as np


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def standard_moment(x: np.ndarray, order: int) -> np.ndarray:
    """``mean(((x - mean) / std)^order)``: skewness for 3, and for 4 kurtosis, without subtracting 3."""
    centred = x - x.mean(axis=-1, keepdims=True)
    return _ratio(np.mean(centred**order, axis=-1), x.std(axis=-1) ** order)


def mobility(x: np.ndarray) -> np.ndarray:
    """Hjorth's (1970): ``sqrt(var(diff(x)) / var(x))``."""
    return _ratio(np.diff(x).std(axis=-1), x.std(axis=-1))


def complexity(x: np.ndarray) -> np.ndarray:
    """Hjorth's: ``mobility(diff(x)) / mobility(x)``."""
    return _ratio(mobility(np.diff(x)), mobility(x))


MEASURES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "mav": lambda x: np.abs(x).mean(axis=-1),
    "power": lambda x: np.mean(x**2, axis=-1),
    "rms": lambda x: np.sqrt(np.mean(x**2, axis=-1)),
    "std": lambda x: x.std(axis=-1),
    "sra": lambda x: np.sqrt(np.abs(x)).mean(axis=-1) ** 2,
    "skewness": lambda x: standard_moment(x, 3),
    "kurtosis": lambda x: standard_moment(x, 4),
    "activity": lambda x: x.var(axis=-1),
    "mobility": mobility,
    "complexity": complexity,
}

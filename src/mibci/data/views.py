"""Views: the same trials under one recipe, and perhaps one per-trial transform."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mibci.data.piece import Piece
from mibci.data.preprocessing import Recipe
from mibci.dsp.covariance import ESTIMATORS, oas_covariance, sample_covariance
from mibci.errors import check_choice


class Transform(Protocol):
    """A frozen dataclass that maps each trial to an array, seeing no label and no other trial.

    Its class name and fields are its cache key.
    """

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray: ...


@dataclass(frozen=True)
class Covariance:
    """Each trial's covariance: ``oas`` shrinks it by an amount worked out from that trial, ``sample`` does not."""

    estimator: str = "oas"

    def __post_init__(self) -> None:
        check_choice("model.covariance", self.estimator, ESTIMATORS)

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        return oas_covariance(trials) if self.estimator == "oas" else sample_covariance(trials)


@dataclass(frozen=True)
class Demean:
    """Each channel of each trial, less its mean."""

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        return (trials - trials.mean(axis=-1, keepdims=True, dtype=np.float64)).astype(np.float32)


@dataclass(frozen=True)
class RootMeanSquare:
    """Each trial's amplitude over all its channels, (n_trials,)."""

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        return np.sqrt(np.square(trials).mean(axis=(1, 2), dtype=np.float64))


@dataclass(frozen=True)
class View:
    """Preprocess by ``recipe``, cut the trials, then apply each of ``transforms`` in turn."""

    recipe: Recipe
    transforms: tuple[Transform, ...] = ()

    def then(self, transform: Transform) -> "View":
        return View(self.recipe, (*self.transforms, transform))

    def compute(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        if not piece.trials.start:
            return None, None
        if not self.transforms:
            return None, piece.cut(self.recipe)
        before = View(self.recipe, self.transforms[:-1])
        stored = piece.stored(before)
        values = before.compute(piece)[1] if stored is None else stored.array
        assert values is not None
        return None, self.transforms[-1](values, self.recipe.sfreq or piece.sfreq, self.recipe.channels or piece.eeg)

"""Views: the same trials under one recipe, and perhaps one per-trial transform."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from mibci.data.alignment import Alignment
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

    @property
    def needs(self) -> tuple["View", ...]:
        """Alignment needs these of all the subject's recordings, before it can be done for any."""
        plain = View(replace(self.recipe, align=None))
        return (plain, plain.then(Covariance())) if self.recipe.align else ()

    def compute(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        return None, self.values(piece) if piece.trials.start else None

    def values(self, piece: Piece) -> np.ndarray:
        if stored := piece.stored(self):
            return stored.array
        if not self.transforms:
            return self._aligned(piece, self.recipe.align) if self.recipe.align else piece.cut(self.recipe)
        before = View(self.recipe, self.transforms[:-1]).values(piece)
        return self.transforms[-1](before, self.recipe.sfreq or piece.sfreq, self.recipe.channels or piece.eeg)

    def _aligned(self, piece: Piece, alignment: Alignment) -> np.ndarray:
        from mibci.dsp import whitening

        signal, covariance = self.needs
        company = [other for other in piece.company(alignment.per) if other.trials.start]
        covs = np.concatenate([other.array(covariance) for other in company])
        if alignment.causal:
            end = sum(len(other.trials.start) for other in company[: company.index(piece) + 1])
            reference = whitening.running_means(covs[:end], alignment.method)[-len(piece.trials.start) :]
        else:
            reference = whitening.mean_covariance(covs, alignment.method)
        return (whitening.whitener(reference) @ piece.array(signal)).astype(np.float32)


@dataclass(frozen=True)
class Bank:
    """One view in each of several bands: (n_trials, n_bands, ...)."""

    view: View
    bands: tuple[tuple[float, float], ...]

    @property
    def recipe(self) -> Recipe:
        return self.view.recipe

    @property
    def needs(self) -> tuple[View, ...]:
        return tuple(need for view in self.each for need in view.needs)

    @property
    def each(self) -> list[View]:
        return [replace(self.view, recipe=replace(self.recipe, band=band)) for band in self.bands]

    def compute(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        return None, np.stack([view.values(piece) for view in self.each], axis=1) if piece.trials.start else None


AnyView = View | Bank

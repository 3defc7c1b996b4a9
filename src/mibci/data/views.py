"""Views: the same trials under one preprocessing, and perhaps some per-trial transforms."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from mibci.data.piece import Piece, ProductHooks
from mibci.data.preprocessing import Alignment, Preprocessing
from mibci.dsp.covariance import ESTIMATORS, oas_covariance, sample_covariance, shrink, weighted_covariance
from mibci.errors import check_choice, check_number, check_positive
from mibci.parts import hooks


class Transform(Protocol):
    """A frozen dataclass that maps each trial to an array, seeing no label and no other trial.

    It is called with ``trials`` (n_trials, n_chans, n_times) in microvolts, or what the transform before it returned,
    the rate ``sfreq`` in Hz, and the names of the ``channels``. It returns (n_trials, ...). Its class name and fields
    are its cache key.
    """

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray: ...


class TransformHooks:
    """What a ``Transform`` may also have.

    Attributes
    ----------
    aligned_afterwards : bool
        For one that gives covariances: alignment whitens those by their own mean, and leaves the signal as it is.
    """

    aligned_afterwards: bool = False


@dataclass(frozen=True)
class Covariance:
    """Each trial's covariance, (n_trials, n_chans, n_chans).

    Parameters
    ----------
    estimator : {"oas", "sample"}, default="oas"
        ``oas`` shrinks it by an amount worked out from that trial; ``sample`` does not.
    """

    estimator: str = "oas"

    def __post_init__(self) -> None:
        check_choice("model.covariance", self.estimator, ESTIMATORS)

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        return oas_covariance(trials) if self.estimator == "oas" else sample_covariance(trials)


@dataclass(frozen=True)
class TaperedCovariance:
    """Each trial's covariance, in which early samples count most, as imagery is strongest at its start.

    It is shrunk before any alignment, which would otherwise raise a person's weakest directions to the others' level.

    Parameters
    ----------
    half_life : float, default=1.75
        The seconds in which a sample's weight halves.
    shrinkage : float, default=0.01
        Towards a multiple of the identity, from 0 to 1.
    """

    aligned_afterwards = True

    half_life: float = 1.75
    shrinkage: float = 0.01

    def __post_init__(self) -> None:
        check_positive("model.covariance.half_life", self.half_life)
        check_number("model.covariance.shrinkage", self.shrinkage, 0, 1)

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        weights = 0.5 ** (np.arange(trials.shape[-1]) / sfreq / self.half_life)
        return shrink(weighted_covariance(trials, weights), self.shrinkage)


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


class Cuttable(Protocol):
    """Trials from which a view can be made: those of a study's recording, or those that a fitted model is given."""

    @property
    def sfreq(self) -> float: ...

    @property
    def eeg(self) -> tuple[str, ...]: ...

    def known(self, view: "View", /) -> np.ndarray | None:
        """The view's values, if they need not be computed."""

    def cut(self, recipe: Preprocessing) -> np.ndarray:
        """The filtered trials, without alignment."""

    def mean_covariance(self, alignment: Alignment, covariances: "View") -> np.ndarray:
        """What whitens the trials: one mean for all, or one for each."""


@dataclass(frozen=True)
class View:
    """A form of a study's trials that is computed once and cached: preprocessed, epoched, then transformed.

    Parameters
    ----------
    recipe : Preprocessing
        The preprocessing.
    transforms : tuple of Transform, default=()
        Applied to the trials in turn.
    """

    recipe: Preprocessing
    transforms: tuple[Transform, ...] = ()

    def then(self, transform: Transform) -> "View":
        """This view with one more transform at its end.

        Parameters
        ----------
        transform : callable
            It is applied to the result of this view, and learns nothing.
        """
        return View(self.recipe, (*self.transforms, transform))

    @cached_property
    def needs(self) -> tuple["View", ...]:
        """Alignment needs the unaligned trials and their covariances, of all the subject's recordings."""
        if not self.recipe.align:
            return ()
        if self._aligned_afterwards:
            return (View(replace(self.recipe, align=None), self.transforms),)
        unaligned = View(replace(self.recipe, align=None))
        return unaligned, unaligned.then(Covariance())

    @property
    def _aligned_afterwards(self) -> bool:
        return bool(self.transforms) and hooks(self.transforms[-1], TransformHooks).aligned_afterwards

    @property
    def alignment(self) -> Alignment | None:
        return self.recipe.align

    @property
    def activity(self) -> str:
        return next(filter(None, (hooks(transform, ProductHooks).activity for transform in self.transforms)), "")

    def compute(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        return None, self.values(piece) if piece.trials.start else None

    def values(self, trials: Cuttable) -> np.ndarray:
        """The one place where preprocessing, alignment and transforms are composed, in a study and live alike."""
        recipe = self.recipe
        if (known := trials.known(self)) is not None:
            return known
        if self.transforms and not (recipe.align and self._aligned_afterwards):
            before = View(recipe, self.transforms[:-1]).values(trials)
            return self.transforms[-1](before, recipe.sfreq or trials.sfreq, recipe.channels or trials.eeg)
        if not recipe.align:
            return trials.cut(recipe)
        from mibci.dsp.whitening import whitener

        unaligned, covariances = self.needs[0].values(trials), self.needs[-1]
        whitening = whitener(trials.mean_covariance(recipe.align, covariances))
        return whitening @ unaligned @ whitening if self.transforms else (whitening @ unaligned).astype(np.float32)


@dataclass(frozen=True)
class Bank:
    """One view in each of several bands: (n_trials, n_bands, ...).

    Parameters
    ----------
    view : View
        Its own band is replaced by each of ``bands``.
    bands : tuple of (float, float)
        Lower and upper edges in Hz.
    """

    view: View
    bands: tuple[tuple[float, float], ...]

    @property
    def recipe(self) -> Preprocessing:
        return self.view.recipe

    @property
    def needs(self) -> tuple[View, ...]:
        return tuple(need for view in self.each for need in view.needs)

    @cached_property
    def each(self) -> list[View]:
        return [replace(self.view, recipe=replace(self.recipe, band=band)) for band in self.bands]

    @property
    def alignment(self) -> Alignment | None:
        return self.recipe.align

    def compute(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        return None, self.values(piece) if piece.trials.start else None

    def values(self, trials: Cuttable) -> np.ndarray:
        return np.stack([view.values(trials) for view in self.each], axis=1)


AnyView = View | Bank

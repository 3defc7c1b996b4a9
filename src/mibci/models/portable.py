"""A fitted model apart from its training data, Lightning and Hydra: what a bundle holds and a live loop runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from mibci.data.channels import channel_key, renamed_like
from mibci.data.preprocessing import Recipe
from mibci.data.views import AnyView, Bank, Covariance, View
from mibci.dsp import whitening
from mibci.errors import InputError, listing

# From an aligned recipe and the trials' covariances to the mean that whitens them: one for all, or one for each.
Means = Callable[[Recipe, np.ndarray], np.ndarray]


class Predictor(Protocol):
    """An object whose attributes are plain values, arrays, dataclasses and scikit-learn estimators."""

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        """(n_trials, n_classes) for one person's trials under the part's view."""


@dataclass(frozen=True, eq=False)
class Part:
    """A model is the weighted mean of its parts' probabilities. Only an ensemble has more than one.

    pooled: it answers once for all the trials that it is given, and so cannot decode a single window. Its
        predictor is given their conditions as well.
    """

    view: AnyView
    predictor: Predictor
    weight: float = 1.0
    pooled: bool = False

    @cached_property
    def views(self) -> list[View]:
        return self.view.each if isinstance(self.view, Bank) else [self.view]


def session_means(recipe: Recipe, covs: np.ndarray) -> np.ndarray:
    """As in a study, when the trials are those of one session."""
    assert recipe.align is not None
    return (whitening.running_means if recipe.align.causal else whitening.mean_covariance)(covs, recipe.align.method)


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """Every recipe in ``parts`` spells out its channels, reference and rate.

    tmin, seconds, include_end: the window, as in ``TrialList``. abstains: as in ``Decoder``.
    """

    parts: tuple[Part, ...]
    classes: tuple[str, ...]
    tmin: float
    seconds: float
    include_end: bool = False
    abstains: bool = False

    @cached_property
    def recipes(self) -> list[Recipe]:
        return list(dict.fromkeys(view.recipe for part in self.parts for view in part.views))

    @cached_property
    def _plain(self) -> dict[Recipe, Recipe]:
        return {recipe: replace(recipe, span=None, align=None) for recipe in self.recipes}

    @cached_property
    def channels(self) -> tuple[str, ...]:
        """Those that a recording must have."""
        names = (name for recipe in self.recipes for name in (*(recipe.channels or ()), *(recipe.reference or ())))
        return tuple({channel_key(name): name for name in names}.values())

    @property
    def pooled(self) -> bool:
        return any(part.pooled for part in self.parts)

    @property
    def aligned(self) -> bool:
        return any(recipe.align for recipe in self.recipes)

    def n_times(self, sfreq: float | None) -> int:
        assert sfreq is not None
        return round(self.seconds * sfreq) + self.include_end

    def rows(self, channels: Sequence[str], where: str, remedy: str = "Correct the names") -> list[int]:
        """Where its channels are among these."""
        keys = [channel_key(name) for name in renamed_like(channels, self.channels)]
        if missing := [name for name in self.channels if channel_key(name) not in keys]:
            raise InputError(
                f"{where} has no channel {listing(missing)}, which the model needs. It has {listing(channels, 20)}.\n"
                f"{remedy}, or export the model again with preprocess.channels set to channels that both have."
            )
        if twice := [name for name in self.channels if keys.count(channel_key(name)) > 1]:
            raise InputError(f"{where} has more than one channel named {listing(twice)}.\nGive each its own name.")
        return [keys.index(channel_key(name)) for name in self.channels]

    def check_rate(self, sfreq: float, where: str) -> None:
        tops = [edge for recipe in self.recipes for edge in (*(recipe.band or ()), *(recipe.notch or ())) if edge]
        if tops and max(tops) >= sfreq / 2:
            raise InputError(
                f"{where} is sampled at {sfreq:g} Hz, too slowly for the model's filter at {max(tops):g} Hz.\n"
                f"Record at over {2 * max(tops):g} Hz, or export the model again with a lower preprocess.band."
            )

    def probabilities(
        self, cut: Callable[[Recipe], np.ndarray], means: Means = session_means, conditions: Sequence[str] = ()
    ) -> np.ndarray:
        """(n_trials, n_classes). cut: gives the whole trials under a recipe that has no span and no alignment.

        conditions: each trial's, as in ``TrialList``. Only a pooled part reads them.
        """
        cut = cache(cut)

        @cache
        def signal(recipe: Recipe) -> np.ndarray:
            x, rate = cut(self._plain[recipe]), recipe.sfreq or 0.0
            kept = recipe.kept_samples(self.tmin, x.shape[-1], rate)
            x = x[..., kept.start : kept.stop]
            if recipe.align is None:
                return x
            return (whitening.whitener(means(recipe, Covariance()(x, rate, ()))) @ x).astype(np.float32)

        def values(view: View) -> np.ndarray:
            x = signal(view.recipe)
            for transform in view.transforms:
                x = transform(x, view.recipe.sfreq or 0.0, view.recipe.channels or ())
            return x

        each = []
        for part in self.parts:
            inputs = [values(view) for view in part.views]
            x = np.stack(inputs, 1) if isinstance(part.view, Bank) else inputs[0]
            each.append(part.predictor.probabilities(x, *[conditions] * part.pooled))
        return each[0] if len(each) == 1 else np.average(each, axis=0, weights=[part.weight for part in self.parts])

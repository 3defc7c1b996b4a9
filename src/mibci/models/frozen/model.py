"""A fitted model apart from its training data, Lightning and Hydra: what a bundle holds and a live loop runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Protocol

import numpy as np

from mibci.data.channels import channel_key, renamed_like
from mibci.data.preprocessing import Alignment, Preprocessing
from mibci.data.ssvep import Roles
from mibci.data.trials import TrialArray
from mibci.data.views import AnyView, Bank, View
from mibci.errors import InputError, listing
from mibci.models.step import Step
from mibci.parts import hooks
from mibci.released import keeps_old_names

# From an aligned preprocessing and the trials' covariances to the mean that whitens them: one for all, or one for each.
Means = Callable[[Preprocessing, np.ndarray], np.ndarray]


class Predictor(Protocol):
    """An object whose attributes are plain values, arrays, dataclasses and scikit-learn estimators."""

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        """(n_trials, n_classes) for one person's trials under the part's view."""


class PredictorHooks:
    """What a ``Predictor`` may also have, for live decoding.

    Attributes
    ----------
    confidence_measure : {"probability", "margin"}, optional
        The measure of confidence that suits its probabilities.
    idle_labels : tuple of int
        The classes that stand for no-control, whatever their names.
    decides_no_control : bool
        Whether it has a rule of its own for no-control, so that the policy needs no threshold.
    roles : Roles, optional
        The frequency of each class, where the classes are visual stimuli.
    """

    confidence_measure: str | None = None
    idle_labels: tuple[int, ...] = ()
    decides_no_control: bool = False
    roles: Roles | None = None

    def without_threshold(self: Any) -> Predictor:
        """The predictor without its own threshold for no-control."""
        return self


@keeps_old_names
@dataclass(frozen=True, eq=False)
class FrozenPart:
    """One predictor of a fitted model, with its view of the trials. Only an ensemble has more than one.

    Parameters
    ----------
    view : View or Bank
        The form in which the predictor reads the trials.
    predictor : Predictor
        The fitted object. Its method ``probabilities(inputs)`` returns (n_trials, n_classes).
    weight : float, default=1.0
        A model is the weighted mean of its parts' probabilities.
    subject_level : bool, default=False
        It answers once for all the trials that it is given, and so cannot decode a single window. Its predictor is
        given their conditions as well.
    """

    view: AnyView
    predictor: Predictor
    weight: float = 1.0
    subject_level: bool = False

    @cached_property
    def views(self) -> list[View]:
        return self.view.each if isinstance(self.view, Bank) else [self.view]


def session_means(recipe: Preprocessing, covs: np.ndarray) -> np.ndarray:
    """As in a study, when the trials are those of one session."""
    assert recipe.align is not None
    return recipe.align.means(covs)


@keeps_old_names
@dataclass(frozen=True, kw_only=True, eq=False)
class FrozenModel:
    """A fitted model, as a bundle holds it and a live decoder runs it.

    Parameters
    ----------
    parts : tuple of FrozenPart
        The preprocessing of each spells out its channels, reference and rate.
    classes : tuple of str
    tmin, seconds : float
        The window's start from its marker, and its length, in seconds.
    include_end : bool, default=False
        Whether the window also has the sample at its end.
    abstains : bool, default=False
        Whether it gives no answer where the highest probabilities are equal.
    """

    parts: tuple[FrozenPart, ...]
    classes: tuple[str, ...]
    tmin: float
    seconds: float
    include_end: bool = False
    abstains: bool = False

    @cached_property
    def recipes(self) -> list[Preprocessing]:
        return list(dict.fromkeys(view.recipe for part in self.parts for view in part.views))

    @cached_property
    def channels(self) -> tuple[str, ...]:
        """Those that a recording must have."""
        names = (name for recipe in self.recipes for name in (*(recipe.channels or ()), *(recipe.reference or ())))
        eog = (name for recipe in self.recipes if recipe.regression for name in recipe.regression.eog)
        return tuple({channel_key(name): name for name in (*names, *eog)}.values())

    @property
    def subject_level(self) -> bool:
        return any(part.subject_level for part in self.parts)

    @property
    def aligned(self) -> bool:
        return any(recipe.align for recipe in self.recipes)

    @property
    def predictors(self) -> list[PredictorHooks]:
        return [hooks(part.predictor, PredictorHooks) for part in self.parts]

    @property
    def roles(self) -> Roles | None:
        return next(filter(None, (predictor.roles for predictor in self.predictors)), None)

    @property
    def stimulus_frequencies(self) -> dict[str, float]:
        """In Hz, for each class that is a visual stimulus."""
        roles = self.roles
        return dict(zip((self.classes[i] for i in roles.targets), roles.frequencies, strict=True)) if roles else {}

    def n_times(self, sfreq: float | None) -> int:
        assert sfreq is not None
        return round(self.seconds * sfreq) + int(self.include_end)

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
        self, cut: Callable[[Preprocessing], np.ndarray], means: Means = session_means, conditions: Sequence[str] = ()
    ) -> np.ndarray:
        """The class probabilities of one person's trials.

        Parameters
        ----------
        cut : callable
            Gives the whole trials under a preprocessing that has no span and no alignment.
        means : callable, default=session_means
            From an aligned preprocessing and the trials' covariances to the mean that whitens them.
        conditions : sequence of str, default=()
            Each trial's, as in ``TrialList``. Only a subject-level part reads them.

        Returns
        -------
        ndarray of shape (n_trials, n_classes)
        """
        trials, each = _GivenTrials(self, cache(cut), means), []
        for part in self.parts:
            x = part.view.values(trials)
            each.append(part.predictor.probabilities(*((x, conditions) if part.subject_level else (x,))))
        return each[0] if len(each) == 1 else np.average(each, axis=0, weights=[part.weight for part in self.parts])


class _GivenTrials:
    """The ``Cuttable`` of a frozen model. Its preprocessing spells out the rate and the channels."""

    sfreq, eeg = 0.0, ()

    def __init__(self, model: FrozenModel, cut: Callable[[Preprocessing], np.ndarray], means: Means) -> None:
        self._model, self._cut, self._means = model, cut, means
        self._found: dict[tuple[Alignment, View], np.ndarray] = {}

    def known(self, view: View) -> None:
        return None

    def cut(self, recipe: Preprocessing) -> np.ndarray:
        return recipe.crop(self._cut(recipe.whole), self._model.tmin, recipe.sfreq or 0.0)

    def mean_covariance(self, alignment: Alignment, covariances: View) -> np.ndarray:
        # A running mean must take each trial in once, however many parts share it.
        if (key := (alignment, covariances)) not in self._found:
            self._found[key] = self._means(replace(covariances.recipe, align=alignment), covariances.values(self))
        return self._found[key]


def readable(inputs: np.ndarray | TrialArray, first: Any, flat: bool) -> Any:
    """Our own steps read a recording at a time, so that the study need not fit in memory; others get an array."""
    if hooks(first, Step).reads_blocks:
        return inputs
    values = np.asarray(inputs, dtype=np.float64)
    return values.reshape(len(values), -1) if flat else values


@dataclass(frozen=True, eq=False)
class FittedSteps:
    """The ``Predictor`` of a classical model.

    Parameters
    ----------
    steps : dict of str to estimator
        Fitted, the last a classifier.
    labels : ndarray of int
        Those that training had.
    n_classes : int
    flat : bool, default=False
        Whether the first step takes each trial as one row.
    """

    steps: dict[str, Any]
    labels: np.ndarray
    n_classes: int
    flat: bool = False

    def features(self, inputs: np.ndarray | TrialArray) -> Any:
        """What the last step is given."""
        steps = list(self.steps.values())
        x = readable(inputs, steps[0], self.flat)
        for step in steps[:-1]:
            x = step.transform(x)
        return x

    def probabilities(self, inputs: np.ndarray | TrialArray) -> np.ndarray:
        """(n_trials, n_classes). A class that training lacked gets 0."""
        x, classifier = self.features(inputs), list(self.steps.values())[-1]
        if hasattr(classifier, "predict_proba"):
            known = classifier.predict_proba(x)
        elif hasattr(classifier, "decision_function"):
            from scipy.special import softmax

            scores = classifier.decision_function(x)
            known = softmax(scores if scores.ndim == 2 else np.column_stack([np.zeros_like(scores), scores]), axis=1)
        else:
            known = classifier.predict(x)[:, None] == self.labels
        probabilities = np.zeros((len(inputs), self.n_classes))
        probabilities[:, self.labels] = known
        return probabilities

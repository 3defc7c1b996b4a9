"""What a metric declares, and the classes of the shipped ones. The files of ``metric/`` are the list of metrics."""

import inspect
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar

import numpy as np

from mibci.analysis.chance import Chance, accuracy_chance, balanced_chance
from mibci.analysis.intervals import UNDEFINED, Interval, auc_interval
from mibci.analysis.metrics import count_scores
from mibci.analysis.outcomes import Outcome
from mibci.analysis.resampling import Sample, Score, bootstrap_interval, mean_score
from mibci.analysis.subject_level import SubjectPredictions
from mibci.errors import InputError, check_choice, check_flag, check_number
from mibci.plugins import Plugin
from mibci.results.scores import confusion, roc_auc

INPUTS = ("predictions", "probabilities", "positive_probability")


class Metric(Plugin):
    """A score of test trials. Subclass it and write ``score``, or let a plain function be the ``_target_``.

    Each attribute may be set in the class or in the metric's YAML file.

    Attributes
    ----------
    name : str
        That of its YAML file. It names its columns, and is what ``--metric`` takes.
    title : str
        Its name in a sentence. By default it is ``name``.
    takes : {"predictions", "probabilities", "positive_probability"}, default="predictions"
        What ``score`` gets beside the true classes: the predicted classes (n_trials,), the probabilities
        (n_trials, n_classes), or those of the second of two classes (n_trials,).
    higher_is_better : bool, default=True
        Whether the model with the highest score leads.
    per_fold : bool, default=False
        Whether it is the mean over a subject's folds, and not one score of all their trials. Set it for a metric that
        ranks trials, since the probabilities of different fits are not on one scale.
    one_class : bool, default=False
        Whether trials that are all of one class define it.
    chance : float, optional
        What guessing scores.
    bounds : list of two floats, default=[-inf, inf]
        Intervals are cut to these.
    is_share : bool, default=False
        Whether sentences give it as a percentage.
    methods_sentence : str
        What the report's methods say of it.
    """

    kind: ClassVar[str] = "metric"
    method: ClassVar[str] = "score"
    facts: ClassVar[tuple[str, ...]] = (
        *("title", "takes", "higher_is_better", "per_fold", "one_class"),
        *("chance", "bounds", "is_share", "methods_sentence"),
    )

    title: str = ""
    # None stands for the default, which ``validate`` refuses where the function itself contradicts it.
    takes: str | None = None
    higher_is_better: bool | None = None
    per_fold: bool = False
    one_class: bool = False
    chance: float | None = None
    bounds: Sequence[float] = (-math.inf, math.inf)
    is_share: bool = False
    methods_sentence: str = ""

    def score(self, y_true: np.ndarray, y: np.ndarray) -> float:
        """The score of some trials, whatever their order, or NaN if they do not define it.

        Parameters
        ----------
        y_true : ndarray of shape (n_trials,)
            Class indices, in the order of the run's classes.
        y : ndarray
            What ``takes`` names. A predicted class of -1 is an abstention.
        """
        raise NotImplementedError

    def of(self, outcome: Outcome) -> float:
        """The score of one subject's test trials under one seed."""
        if not len(outcome.y_true) or (not self.one_class and not np.ptp(outcome.y_true)):
            return math.nan
        given, everything = self._given(outcome), [np.arange(len(outcome.y_true))]
        parts = (outcome.ranked_together or everything) if self.per_fold else everything
        return float(np.mean([float(self.score(outcome.y_true[rows], given[rows])) for rows in parts]))

    def _given(self, outcome: Outcome) -> np.ndarray:
        if self.takes != "positive_probability":
            return outcome.probabilities if self.takes == "probabilities" else outcome.y_pred
        if (n_classes := outcome.probabilities.shape[1]) != 2:
            raise InputError(f"takes: positive_probability needs two classes, and this data has {n_classes}.")
        return outcome.probabilities[:, 1]

    def of_subjects(self, score: Score, predictions: Sequence[SubjectPredictions], sample: Sample) -> float:
        """The score of the subject-level predictions of all seeds. ``score`` is ``of``, with its errors caught."""
        return mean_score(score, sample.seeds)

    def interval(self, score: Score, value: float, sample: Sample) -> Interval:
        """The 95% interval over one subject's trials, or over subject-level predictions. By default a bootstrap's."""
        return bootstrap_interval(score, sample)

    def guessing(self, sizes: np.ndarray, independent: float) -> Chance:
        """Chance for test trials (n_subjects, n_classes), of which the share ``independent`` are independent."""
        return Chance(math.nan if self.chance is None else float(self.chance), math.nan)

    def summands(self, outcome: Outcome) -> np.ndarray | None:
        """What each trial adds, if the score is a sum over trials. One subject's test then needs no resampling."""
        return None

    def validate(self) -> None:
        self.title = str(self.title or self.name)
        if self.takes is None:
            self.takes = self._default_input()
        check_choice("takes", self.takes, INPUTS)
        for key in ("per_fold", "one_class", "is_share"):
            check_flag(key, getattr(self, key))
        if self.higher_is_better is None:
            self.higher_is_better = self._default_direction()
        check_flag("higher_is_better", self.higher_is_better)
        if self.chance is not None:
            check_number("chance", self.chance)
        numbers = isinstance(self.bounds, list | tuple) and all(isinstance(x, int | float) for x in self.bounds)
        if not numbers or len(self.bounds) != 2 or self.bounds[0] >= self.bounds[1]:
            raise InputError(f"bounds must be the lowest and the highest score, not {self.bounds!r}.\nTry [0, .inf].")

    def _default_input(self) -> str:
        for name in list(inspect.signature(self.score).parameters)[1:2]:
            if "prob" in name or "score" in name:
                raise InputError(
                    f"its function asks for {name}, and would be given predicted classes.\n"
                    "Add takes: probabilities for those of all classes, or takes: positive_probability."
                )
        return "predictions"

    def _default_direction(self) -> bool:
        labels, right, wrong = np.array([0, 1, 0, 1]), math.nan, math.nan
        with suppress(Exception):  # A metric need not be defined for these made-up trials.
            right, wrong = (
                self.of(Outcome([], np.zeros(4, int), labels, said, 0.1 + 0.8 * np.eye(2)[said]))
                for said in (labels, 1 - labels)
            )
        if right < wrong:
            raise InputError(
                f"right predictions score {right:.3g} and wrong ones {wrong:.3g}, so it would rank the worst model "
                "first.\nAdd higher_is_better: false. If it is a score of probabilities, add takes: probabilities."
            )
        return True


class CountScore(Metric):
    """One of the scores that ``count_scores`` takes from a confusion matrix, by its ``key``."""

    higher_is_better = True

    def __init__(self, key: str) -> None:
        self.key = key

    def score(self, y_true: np.ndarray, y: np.ndarray) -> float:
        return float(count_scores(confusion(y_true, y, max(y_true.max(), y.max()) + 1))[self.key])

    def of(self, outcome: Outcome) -> float:
        return outcome.count_scores[self.key]

    def of_subjects(self, score: Score, predictions: Sequence[SubjectPredictions], sample: Sample) -> float:
        return float(count_scores(sample.counts)[self.key])

    def interval(self, score: Score, value: float, sample: Sample) -> Interval:
        return sample.count_intervals[self.key]


class Accuracy(CountScore):
    """The share of trials that are right."""

    def __init__(self) -> None:
        super().__init__("accuracy")

    def guessing(self, sizes: np.ndarray, independent: float) -> Chance:
        return accuracy_chance(sizes, independent)

    def summands(self, outcome: Outcome) -> np.ndarray:
        return (outcome.y_true == outcome.y_pred) / len(outcome.y_true)


class BalancedAccuracy(CountScore):
    """The mean recall of the classes that occur."""

    def __init__(self) -> None:
        super().__init__("balanced_accuracy")

    def guessing(self, sizes: np.ndarray, independent: float) -> Chance:
        return balanced_chance(sizes, independent)

    def summands(self, outcome: Outcome) -> np.ndarray:
        sizes = outcome.counts.sum(axis=1)
        return (outcome.y_true == outcome.y_pred) / (sizes[outcome.y_true] * np.count_nonzero(sizes))


class RocAuc(Metric):
    """The area under the ROC curve, with Hanley and McNeil's variance."""

    higher_is_better = True

    def score(self, y_true: np.ndarray, y: np.ndarray) -> float:
        return roc_auc(y_true, y)

    def of_subjects(self, score: Score, predictions: Sequence[SubjectPredictions], sample: Sample) -> float:
        areas = [area for found in predictions if not math.isnan(area := found.scores["roc_auc"])]
        return float(np.mean(areas)) if areas else math.nan

    def interval(self, score: Score, value: float, sample: Sample) -> Interval:
        fullest = max(sample.seeds, key=lambda outcome: len(outcome.trials))
        # A trial that is tested several times is no further evidence.
        worth = sample.independent * len(fullest.tested) / len(fullest.trials)
        classes = [np.unique(fullest.y_true[rows], return_counts=True)[1] for rows in fullest.ranked_together]
        sizes = [(n.min() * worth, (n.sum() - n.min()) * worth) for n in classes]
        return auc_interval(value, sizes) if sizes else UNDEFINED

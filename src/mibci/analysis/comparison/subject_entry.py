"""An entry on data with subject-level labels: its subject-level scores, and the audit's permutation test."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from mibci.analysis.chance import Chance
from mibci.analysis.comparison.entry import Estimate, ModelEntry
from mibci.analysis.intervals import UNDEFINED
from mibci.analysis.outcomes import Outcome
from mibci.analysis.resampling import Sample
from mibci.analysis.subject_level import SUBJECT_LEVEL, FoldPrediction, SubjectPredictions
from mibci.results.run import Run, damaged_audit, read_audit


@dataclass(frozen=True)
class PermutationTest:
    """The audit's test of a run against shuffled subject-level labels.

    Parameters
    ----------
    p : float
    score : float
        The subject-level balanced accuracy, on the folds that were refitted.
    permuted : tuple of float
        The same for each shuffle of the labels.
    n_folds : int
        How many folds were refitted.
    all_folds : bool
        Whether those are all of the run's.
    """

    p: float
    score: float
    permuted: tuple[float, ...]
    n_folds: int
    all_folds: bool


def read_permutation_test(run: Run, combine: str) -> PermutationTest | None:
    """The test with the most folds and permutations, from the run's own folder or its study's."""
    tests = []
    for folder in (run.folder, run.folder.absolute().parent.parent):
        for values in (item.get("values") for item in read_audit(folder)):
            if isinstance(values, dict) and values.get("run") == run.info["hash"]:
                try:
                    own, n_folds = values["combined"][combine], int(values["n_folds"])
                    scores = float(own["balanced_accuracy"]), tuple(map(float, own["permuted"]))
                    tests.append(PermutationTest(float(own["p"]), *scores, n_folds, n_folds == len(run.info["folds"])))
                except (KeyError, TypeError, ValueError):
                    raise damaged_audit(folder) from None
    return max(tests, key=lambda test: (test.n_folds, len(test.permuted)), default=None)


def has_subject_classes(runs: list[Run]) -> bool:
    """Whether all of these runs that can tell have subject-level labels."""
    return {run.info["class_of_subject"] for run in runs} - {None} == {True}


@dataclass(eq=False)
class SubjectEntry(ModelEntry):
    """An entry that also has subject-level scores, such as ``subject_accuracy``.

    The plain scores stay those of the trials, unless the model judges whole subjects: then they are subject-level
    too.

    Parameters
    ----------
    combine : {"sum", "majority"}, default="sum"
        How the folds of one subject are combined.
    """

    combine: str = "sum"
    of_subjects: ClassVar[bool] = True

    @property
    def whole(self) -> bool:
        return self.parts["model"]["subject_level"]

    def _plain_name(self, metric: str) -> str | None:
        """The score's plain name, if it is a subject-level score."""
        return metric.removeprefix(SUBJECT_LEVEL) if self.whole or metric.startswith(SUBJECT_LEVEL) else None

    @cached_property
    def predictions(self) -> dict[int, SubjectPredictions]:
        """The subject-level predictions, by seed."""
        by_seed: dict[int, list[FoldPrediction]] = defaultdict(list)
        for number, (fold, details) in enumerate(self.fold_extras("details")):
            votes = details.get("votes", {})
            by_seed[fold.run.info["seed"]] += [
                FoldPrediction(subject, number, int(own.y_true[0]), own.y_pred, own.probabilities, votes.get(subject))
                for subject, own in fold.outcomes.items()
            ]
        return {seed: SubjectPredictions(own, self.combine) for seed, own in by_seed.items()}

    @cached_property
    def rows(self) -> pd.DataFrame:
        """A row per subject and seed. ``own`` is the probability of the subject's true class."""
        names = ["subject", "seed", "y_true", "y_pred", "n_folds", "trial_accuracy", "probabilities"]
        rows = [
            (subject, seed, *values)
            for seed, found in self.predictions.items()
            for subject, *values in zip(found.subjects, *(getattr(found, name) for name in names[2:]), strict=True)
        ]
        frame = pd.DataFrame(rows, columns=names)
        own = [p[label] for p, label in zip(frame["probabilities"], frame["y_true"], strict=True)]
        return frame.assign(own=own, subject_accuracy=(frame["y_true"] == frame["y_pred"]).astype(float))

    @cached_property
    def people(self) -> pd.DataFrame:
        """A row per subject, with their seeds averaged."""
        columns = self.rows.set_index("subject")[["y_true", "own", "trial_accuracy"]].astype(float)
        return columns.groupby("subject").mean().loc[list(self.outcomes)].astype({"y_true": int})

    @cached_property
    def seed_scores(self) -> pd.DataFrame:
        """One subject-level prediction is right or wrong, and defines no other score."""
        right = self.rows.set_index(["subject", "seed"])["subject_accuracy"]
        scores = super().seed_scores.join(right, on=["subject", "seed"])
        return scores.assign(accuracy=scores["subject_accuracy"]) if self.whole else scores

    def seed_spread(self, metric: str) -> float:
        if (plain := self._plain_name(metric)) is None:
            return super().seed_spread(metric)
        return float(pd.Series([found.scores[plain] for found in self.predictions.values()], dtype=float).std())

    @cached_property
    def subject_counts(self) -> np.ndarray:
        """The confusion matrix (n_classes, n_classes + 1), of one prediction for each subject that the seeds share."""
        n_classes = len(self.info["classes"])
        counts = np.zeros((n_classes, n_classes + 1))
        for row in self.rows.itertuples():
            counts[row.y_true, row.y_pred] += 1 / len(self.outcomes[row.subject])
        return counts

    @property
    def subject_abstained(self) -> float:
        return float(self.subject_counts[:, -1].sum() / len(self.outcomes)) if self.outcomes else np.nan

    @property
    def abstained(self) -> float:
        return self.subject_abstained if self.whole else super().abstained

    @property
    def group_sizes(self) -> np.ndarray:
        return np.bincount(self.people["y_true"], minlength=len(self.info["classes"]))

    @property
    def tallies(self) -> np.ndarray:
        """(n_classes, 3): the subjects of each class whose prediction was correct, an abstention, and wrong."""
        total = self.subject_counts
        wrong = (total[:, :-1] * (1 - np.eye(len(total)))).sum(axis=1)
        return np.column_stack([np.diag(total), total[:, -1], wrong])

    def chance(self, metric: str, subject: str | None = None) -> Chance:
        """For subject-level scores: one guess for each subject, however many trials and folds they have."""
        if self._plain_name(metric) and self.outcomes:
            return self.scoring[metric].guessing(self.group_sizes[None], 1.0)
        return super().chance(metric, subject)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        undefined = dict.fromkeys(self.scoring.metrics, Estimate(np.nan, *UNDEFINED))
        found = self._subject_estimates() if self.outcomes else undefined
        return (found if self.whole else super().estimates) | {SUBJECT_LEVEL + name: found[name] for name in found}

    def _subject_estimates(self) -> dict[str, Estimate]:
        predictions, estimates = list(self.predictions.values()), {}
        sample = Sample([_as_trials(found) for found in predictions], self.subject_counts)
        for name, metric in self.scoring.metrics.items():
            value = metric.of_subjects(self.scoring.scorer(name), predictions, sample)
            low, high = self.scoring.interval(name, value, sample)
            estimates[name] = Estimate(value, float(np.minimum(low, value)), float(np.maximum(high, value)))
        return estimates

    @property
    def trial_accuracy(self) -> Estimate:
        """The mean over subjects of their share of trials right; undefined if the model judges no single trial."""
        return Estimate(np.nan, *UNDEFINED) if self.whole else self.estimates["accuracy"]

    @property
    def trial_balanced_accuracy(self) -> float:
        """The same, with equal weight for each class."""
        if np.isnan(self.trial_accuracy.value) or np.count_nonzero(self.group_sizes) < 2:
            return np.nan
        return float(self.people.groupby("y_true")["trial_accuracy"].mean().mean())

    @cached_property
    def permutation_test(self) -> PermutationTest | None:
        """The audit's test of the lowest seed that has one. Taking the best of several seeds would flatter it."""
        runs = sorted(self.runs, key=lambda run: run.info["seed"])
        return next(filter(None, (read_permutation_test(run, self.combine) for run in runs)), None)


def _as_trials(found: SubjectPredictions) -> Outcome:
    """One trial for each subject, all in one fold."""
    trials = [(subject, "", 0) for subject in found.subjects]
    return Outcome(trials, np.zeros(len(trials), int), found.y_true, found.y_pred, found.probabilities)


def has_unequal_groups(entries: list[ModelEntry]) -> bool:
    """Whether the classes differ in their number of subjects, in the entry with the most."""
    return bool(np.ptp(max(subject_entries(entries), key=lambda entry: len(entry.outcomes)).group_sizes))


def subject_entries(entries: Iterable[ModelEntry]) -> list[SubjectEntry]:
    """Those of the entries that have subject-level labels."""
    return [entry for entry in entries if isinstance(entry, SubjectEntry)]

"""An entry on data whose class belongs to the subject: each subject is one sample."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from mibci.analysis.chance import Chance, accuracy_chance, balanced_chance
from mibci.analysis.intervals import UNDEFINED, auc_interval, count_intervals
from mibci.analysis.metrics import count_scores
from mibci.analysis.verdicts import OF_VERDICTS, Ballot, Verdicts
from mibci.experiment.overview import judges_whole_subjects
from mibci.experiment.study import Run
from mibci.protocols.splits import class_belongs_to_subject
from mibci.report.entry import Entry, Estimate
from mibci.report.outcomes import METRICS
from mibci.report.permutations import PermutationTest, read_permutation_test


def has_subject_classes(runs: list[Run]) -> bool:
    """Whether the class belongs to the subject in all these runs. For older runs, the predictions say."""
    answers = [run.info.get("class_of_subject") for run in runs]
    for index, run in enumerate(runs):
        if answers[index] is None and run.predictions["y_true"].nunique() > 1:
            answers[index] = class_belongs_to_subject(
                *(run.predictions[c].to_numpy(str) for c in ("subject", "y_true"))
            )
    return set(answers) - {None} == {True}


@dataclass(eq=False)
class SubjectEntry(Entry):
    """Adds the scores of the subjects' verdicts, such as ``subject_accuracy``.

    The plain scores stay those of the trials, unless the model judges whole subjects: then they are the verdicts' too.
    combine: how the folds of one subject are combined.
    """

    combine: str = "sum"
    of_subjects: ClassVar[bool] = True

    @property
    def whole(self) -> bool:
        return judges_whole_subjects(self.info)

    def _of_verdicts(self, metric: str) -> str | None:
        """The score's plain name, if it is one of the verdicts."""
        return metric.removeprefix(OF_VERDICTS) if self.whole or metric.startswith(OF_VERDICTS) else None

    @cached_property
    def verdicts(self) -> dict[int, Verdicts]:
        """By seed."""
        details = {run: run.extra("details") or {} for run in self.runs}
        ballots: dict[int, list[Ballot]] = defaultdict(list)
        for number, fold in enumerate(self.done):
            votes = details[fold.run].get(fold.plan["name"], {}).get("votes", {})
            ballots[fold.run.info["seed"]] += [
                Ballot(subject, number, int(own.y_true[0]), own.y_pred, own.probabilities, votes.get(subject))
                for subject, own in fold.outcomes.items()
            ]
        return {seed: Verdicts(own, self.combine) for seed, own in ballots.items()}

    @cached_property
    def rows(self) -> pd.DataFrame:
        """A row per subject and seed. ``own`` is the probability of the subject's true class."""
        names = ["subject", "seed", "y_true", "y_pred", "n_folds", "trial_accuracy", "probabilities"]
        rows = [
            (subject, seed, *values)
            for seed, found in self.verdicts.items()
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
        """One verdict is right or wrong, and defines no other score."""
        right = self.rows.set_index(["subject", "seed"])["subject_accuracy"]
        scores = super().seed_scores.join(right, on=["subject", "seed"])
        return scores.assign(accuracy=scores["subject_accuracy"]) if self.whole else scores

    def seed_spread(self, metric: str) -> float:
        if (plain := self._of_verdicts(metric)) is None:
            return super().seed_spread(metric)
        return float(pd.Series([found.scores[plain] for found in self.verdicts.values()], dtype=float).std())

    @cached_property
    def verdict_counts(self) -> np.ndarray:
        """The confusion matrix (n_classes, n_classes + 1), of one verdict for each subject that the seeds share."""
        n_classes = len(self.info["classes"])
        counts = np.zeros((n_classes, n_classes + 1))
        for row in self.rows.itertuples():
            counts[row.y_true, row.y_pred] += 1 / len(self.outcomes[row.subject])
        return counts

    @property
    def subject_abstained(self) -> float:
        return float(self.verdict_counts[:, -1].sum() / len(self.outcomes)) if self.outcomes else np.nan

    @property
    def abstained(self) -> float:
        return self.subject_abstained if self.whole else super().abstained

    @property
    def group_sizes(self) -> np.ndarray:
        return np.bincount(self.people["y_true"], minlength=len(self.info["classes"]))

    @property
    def tallies(self) -> np.ndarray:
        """(n_classes, 3): the subjects of each class whose verdict was correct, an abstention, and wrong."""
        total = self.verdict_counts
        wrong = (total[:, :-1] * (1 - np.eye(len(total)))).sum(axis=1)
        return np.column_stack([np.diag(total), total[:, -1], wrong])

    def chance(self, metric: str, subject: str | None = None) -> Chance:
        """For verdicts: one guess for each subject, however many trials and folds they have."""
        plain = self._of_verdicts(metric)
        rule = {"accuracy": accuracy_chance, "balanced_accuracy": balanced_chance}.get(str(plain))
        return rule(self.group_sizes[None]) if rule and self.outcomes else super().chance(plain or metric, subject)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        found = self._verdict_estimates() if self.outcomes else dict.fromkeys(METRICS, Estimate(np.nan, *UNDEFINED))
        return (found if self.whole else super().estimates) | {OF_VERDICTS + name: found[name] for name in METRICS}

    def _verdict_estimates(self) -> dict[str, Estimate]:
        total, sizes = self.verdict_counts, self.group_sizes[self.group_sizes > 0]
        values = {name: float(value) for name, value in count_scores(total).items()}
        values["roc_auc"] = float(pd.Series([found.scores["roc_auc"] for found in self.verdicts.values()]).mean())
        area = auc_interval(values["roc_auc"], [(sizes.min(), sizes.sum() - sizes.min())])
        intervals = count_intervals(total) | {"roc_auc": area}
        return {metric: Estimate(values[metric], *intervals[metric]) for metric in METRICS}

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


def has_unequal_groups(entries: list[Entry]) -> bool:
    return bool(np.ptp(max(subject_entries(entries), key=lambda entry: len(entry.outcomes)).group_sizes))


def subject_entries(entries: Iterable[Entry]) -> list[SubjectEntry]:
    return [entry for entry in entries if isinstance(entry, SubjectEntry)]

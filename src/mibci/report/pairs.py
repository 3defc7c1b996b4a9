"""Two entries, compared on the test trials that both have."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mibci.analysis.paired import ALPHA, PairedTest, paired_test
from mibci.report.entry import Entry
from mibci.report.outcomes import Outcome, TrialId

# These are sums over single answers, so they can be tested over one subject's trials, or over subjects' verdicts.
SUMS = ("accuracy", "balanced_accuracy")


@dataclass(eq=False)
class Pair:
    """Differences are ``a`` minus ``b``. ``p_holm`` is set by the block, which knows the other pairs."""

    a: Entry
    b: Entry
    metric: str
    p_holm: float = np.nan

    @cached_property
    def shared(self) -> dict[str, frozenset[TrialId]]:
        both = ((subject, own, self.b.tested.get(subject, frozenset())) for subject, own in self.a.tested.items())
        common = {subject: own if own == other else own & other for subject, own, other in both}
        return {subject: trials for subject, trials in common.items() if trials}

    @cached_property
    def differences(self) -> pd.Series:
        """By subject, after each one's seeds are averaged."""
        values = {subject: self._score(self.a, subject) - self._score(self.b, subject) for subject in self.shared}
        return pd.Series(values, dtype=float).dropna()

    @property
    def unit(self) -> str:
        return "trials" if len(self.differences) == 1 and self.metric in SUMS else "subjects"

    @cached_property
    def test(self) -> PairedTest:
        return paired_test(self._trial_differences() if self.unit == "trials" else self.differences.to_numpy())

    @property
    def significant(self) -> bool:
        return self.p_holm <= ALPHA

    @property
    def n_trials(self) -> int:
        return sum(map(len, self.shared.values()))

    @property
    def same_trials(self) -> bool:
        return self.n_trials == self.a.n_trials == self.b.n_trials

    @property
    def same_folds(self) -> bool:
        """Whether the subjects in common were tested after training on the same trials."""
        return all(self.a.digests[subject] == self.b.digests[subject] for subject in self.shared)

    def _outcomes(self, entry: Entry, subject: str) -> list[Outcome]:
        seeds = entry.outcomes[subject].values()
        if len(self.shared[subject]) == len(entry.tested[subject]):
            return list(seeds)
        return [part for outcome in seeds if (part := outcome.only(self.shared[subject])).trials]

    def _score(self, entry: Entry, subject: str) -> float:
        scores = [outcome.scores[self.metric] for outcome in self._outcomes(entry, subject)]
        defined = [score for score in scores if not np.isnan(score)]
        return sum(defined) / len(defined) if defined else np.nan

    def _trial_differences(self) -> np.ndarray:
        """A value for each independent trial, scaled so that their mean is the difference in the score."""
        subject = self.differences.index[0]
        mine, theirs = self._outcomes(self.a, subject), self._outcomes(self.b, subject)
        first, second = self._credit(mine), self._credit(theirs)
        trials = sorted(self.shared[subject])
        values = np.array([first[trial] - second[trial] for trial in trials])
        if self.a.independent < 1:
            values = np.bincount(_stretches(trials, mine), values)
        return values * len(values)

    def _credit(self, seeds: list[Outcome]) -> dict[TrialId, float]:
        """What each trial adds to the score."""
        credit: dict[TrialId, float] = defaultdict(float)
        for outcome in seeds:
            sizes = outcome.counts.sum(axis=1)
            parts = sizes.sum() if self.metric == "accuracy" else sizes[outcome.y_true] * np.count_nonzero(sizes)
            for trial, value in zip(outcome.trials, (outcome.y_true == outcome.y_pred) / parts, strict=True):
                credit[trial] += value / len(seeds)
        return credit


class SubjectPair(Pair):
    """Two entries' verdicts on the subjects that both have. For accuracy and one seed, the test is McNemar's."""

    @cached_property
    def differences(self) -> pd.Series:
        """For balanced accuracy they are weighted by class, so that their mean is the difference in that score."""
        gains = (self.a.scores["subject_accuracy"] - self.b.scores["subject_accuracy"]).loc[list(self.shared)]
        if self.metric == "subject_accuracy":
            return gains
        labels = pd.Series(self.a.counts.sum(axis=2).argmax(axis=1), self.a.scores.index).loc[gains.index]
        return gains * len(gains) / (labels.nunique() * labels.map(labels.value_counts()))

    @property
    def unit(self) -> str:
        return "subjects"

    @cached_property
    def test(self) -> PairedTest:
        """Differences of whole verdicts are so coarse that their t interval can pass what is possible."""
        test = paired_test(self.differences.to_numpy())
        return replace(test, low=float(np.maximum(test.low, -1)), high=float(np.minimum(test.high, 1)))


def _stretches(trials: list[TrialId], outcomes: Iterable[Outcome]) -> np.ndarray:
    """Number the unbroken stretches of one recording, class and fold.

    Predictions do not say which trial a window is from, but no trial's windows can lie in two such stretches.
    """
    marks = {
        trial: (trial[:2], label, fold)
        for outcome in outcomes
        for trial, label, fold in zip(outcome.trials, outcome.y_true.tolist(), outcome.fold.tolist(), strict=True)
    }
    return np.cumsum([index > 0 and marks[trial] != marks[trials[index - 1]] for index, trial in enumerate(trials)])

"""Two entries, compared on the test trials that both have."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.outcomes import Outcome, TrialId
from mibci.analysis.paired import ALPHA, TIE, PairedTest, paired_test
from mibci.analysis.power import SampleSize, sample_size
from mibci.analysis.resampling import mean_score, resampled_test, stretches

# These are sums over single answers, so that subject-level predictions can be tested by them.
SUMS = ("accuracy", "balanced_accuracy")


@dataclass(eq=False)
class Pair:
    """Differences are the lead of ``a``: ``a`` minus ``b``, or the reverse where a lower score is better.

    ``p_holm`` and ``n_tests`` are set by the block, which knows the other pairs.
    """

    a: ModelEntry
    b: ModelEntry
    metric: str
    p_holm: float = np.nan
    n_tests: int = 1

    @cached_property
    def shared(self) -> dict[str, frozenset[TrialId]]:
        both = ((subject, own, self.b.tested.get(subject, frozenset())) for subject, own in self.a.tested.items())
        common = {subject: own if own == other else own & other for subject, own, other in both}
        return {subject: trials for subject, trials in common.items() if trials}

    @cached_property
    def differences(self) -> pd.Series:
        """By subject, after each one's seeds are averaged."""
        values = {subject: self._score(self.a, subject) - self._score(self.b, subject) for subject in self.shared}
        return self._sign * pd.Series(values, dtype=float).dropna()

    @property
    def _sign(self) -> int:
        return 1 if self.a.scoring[self.metric].higher_is_better else -1

    @property
    def unit(self) -> str:
        return "trials" if len(self.differences) == 1 else "subjects"

    @cached_property
    def _lone_subject(self) -> tuple[list[Outcome], list[Outcome]]:
        subject = self.differences.index[0]
        return self._outcomes(self.a, subject), self._outcomes(self.b, subject)

    @cached_property
    def resampled(self) -> bool:
        """Whether the test resamples one subject's trials, as the score is no sum over them."""
        return self.unit == "trials" and self.a.scoring[self.metric].summands(self._lone_subject[0][0]) is None

    @property
    def swaps(self) -> bool:
        """Whether such a test may swap the models' predictions, which a score that ranks trials does not allow."""
        return not self.a.scoring[self.metric].per_fold

    @property
    def lead(self) -> float:
        """The mean difference, which needs no test."""
        mean = float(self.differences.mean())
        return 0.0 if abs(mean) * len(self.differences) <= TIE else mean

    @cached_property
    def test(self) -> PairedTest:
        if self.resampled:
            score, windowed = self.a.scoring.resampled(self.metric), self.a.independent < 1
            return resampled_test(lambda part: self._sign * score(part), *self._lone_subject, windowed, self.swaps)
        return paired_test(self._trial_differences() if self.unit == "trials" else self.differences.to_numpy())

    @property
    def significant(self) -> bool:
        return self.p_holm <= ALPHA

    @property
    def ruled_out(self) -> float:
        """The size of difference, either way, beyond the 95% interval. NaN if the differences have no spread."""
        test = self.test
        return max(abs(test.low), abs(test.high)) if test.high - test.low > TIE else np.nan

    @cached_property
    def sample_size(self) -> SampleSize:
        """The subjects that a new study would need. NaN if these suffice, or their differences have no spread."""
        unknown = self.significant or np.isnan(self.ruled_out)
        return sample_size(np.nan if unknown else self.test.effect_size, len(self.differences), self.n_tests)

    def other(self, entry: ModelEntry) -> ModelEntry:
        return self.b if self.a is entry else self.a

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

    def _outcomes(self, entry: ModelEntry, subject: str) -> list[Outcome]:
        seeds = entry.outcomes[subject].values()
        if len(self.shared[subject]) == len(entry.tested[subject]):
            return list(seeds)
        return [part for outcome in seeds if (part := outcome.only(self.shared[subject])).trials]

    def _score(self, entry: ModelEntry, subject: str) -> float:
        return mean_score(entry.scoring.scorer(self.metric), self._outcomes(entry, subject))

    def _trial_differences(self) -> np.ndarray:
        """A value for each independent trial, scaled so that their mean is the difference in the score."""
        subject, (mine, theirs) = self.differences.index[0], self._lone_subject
        first, second = self._credit(mine), self._credit(theirs)
        trials = sorted(self.shared[subject])
        values = np.array([first[trial] - second[trial] for trial in trials])
        if self.a.independent < 1:
            values = np.bincount(stretches(trials, mine), values)
        return self._sign * values * len(values)

    def _credit(self, seeds: list[Outcome]) -> dict[TrialId, float]:
        """What each trial adds to the score."""
        credit: dict[TrialId, float] = defaultdict(float)
        for outcome in seeds:
            summands = self.a.scoring[self.metric].summands(outcome)
            for trial, value in zip(outcome.trials, np.asarray(summands), strict=True):
                credit[trial] += value / len(seeds)
        return credit


class SubjectPair(Pair):
    """Two entries' subject-level predictions, where both have one. For accuracy and one seed, the test is McNemar's."""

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
        """Differences of subject-level predictions are so coarse that their t interval can pass what is possible."""
        test = paired_test(self.differences.to_numpy())
        return replace(test, low=float(np.maximum(test.low, -1)), high=float(np.minimum(test.high, 1)))

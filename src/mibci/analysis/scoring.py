"""The metrics of one report: the shipped ones and the user's, whose errors stop no other."""

import math
import re
import warnings
from collections.abc import Iterable
from functools import cache, partial

from mibci.analysis.intervals import UNDEFINED, Interval
from mibci.analysis.metric import Metric
from mibci.analysis.outcomes import Outcome
from mibci.analysis.resampling import Sample, Score
from mibci.analysis.subject_level import SUBJECT_LEVEL
from mibci.errors import InputError
from mibci.plugins import Declaration, Failures, declarations

# The other columns of summary.csv and subjects.csv.
_COLUMNS = re.compile(
    rf"{SUBJECT_LEVEL}.*|.*_(low|high)|dataset|protocol|model|subject|seed|unit|abstained|simulated|fit_seconds|"
    r"n_(subjects|trials|seeds|folds|failed|missing|permutations|parameters)|(balanced_)?chance(_limit)?|"
    r"accuracy_seed_sd|macs_per_trial|test_data_used|trial_balanced_accuracy|folds_combined_by|permutation_p"
)


class Scoring:
    """Metrics by name.

    Parameters
    ----------
    declared : iterable of Declaration
        The files of ``metric/``.

    Attributes
    ----------
    metrics : dict of str to Metric
        Those that could be built, in the order of their columns.
    failures : Failures
        The errors in their code.
    """

    def __init__(self, declared: Iterable[Declaration]) -> None:
        self.metrics: dict[str, Metric] = {}
        self.failures = Failures()
        for item in declared:
            if _COLUMNS.fullmatch(item.name):
                raise InputError(
                    f"{item.path} has a name that the report's tables keep for other columns.\nRename the file. "
                    f"The name must also not start with {SUBJECT_LEVEL}, nor end with _low or _high."
                )
            with self.failures.catching(Metric.kind, item.name, besides=InputError):
                self.metrics[item.name] = item.build(Metric)

    def __getitem__(self, name: str) -> Metric:
        """The metric of this name, or the one whose subject-level score has it."""
        return self.metrics[name.removeprefix(SUBJECT_LEVEL)]

    def title(self, name: str) -> str:
        return f"subject-level {self[name].title}" if name.startswith(SUBJECT_LEVEL) else self[name].title

    def score(self, name: str, outcome: Outcome) -> float:
        """NaN where the metric fails, or is not finite."""
        with self.failures.catching(Metric.kind, name):
            value = self[name].of(outcome)
            return value if math.isfinite(value) else math.nan
        return math.nan

    def resampled(self, name: str) -> Score:
        """``score`` for the thousands of made-up samples of a bootstrap, some of which may not define it."""
        metric, known = self[name], dict[bytes, float]()
        # A score of predicted classes follows from the confusion matrix, of which the samples have only a few.
        by_counts = metric.takes == "predictions" and not metric.per_fold

        def score(outcome: Outcome) -> float:
            if not by_counts:
                return _quietly(metric, outcome)
            if (key := outcome.counts.tobytes()) not in known:
                known[key] = _quietly(metric, outcome)
            return known[key]

        return score

    def interval(self, name: str, value: float, sample: Sample) -> Interval:
        with self.failures.catching(Metric.kind, name):
            return UNDEFINED if math.isnan(value) else self[name].interval(self.resampled(name), value, sample)
        return UNDEFINED

    def scorer(self, name: str) -> Score:
        return partial(self.score, name)


def _quietly(metric: Metric, outcome: Outcome) -> float:
    try:
        with warnings.catch_warnings(action="ignore"):
            value = metric.of(outcome)
    except Exception:
        return math.nan
    return value if math.isfinite(value) else math.nan


@cache
def shipped_scoring() -> Scoring:
    """The shipped metrics alone, for the scores that a run prints and logs."""
    return Scoring(item for item in declarations(Metric.kind).values() if item.shipped)

"""One subject's average response, and a study as a row for each subject."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mibci.data.recording import marker_text
from mibci.data.trials import Layout, TrialArray, Trials
from mibci.dsp.evoked import average
from mibci.errors import InputError, check_integer, check_positive, listing, nearest
from mibci.features.erp.windows import check_span, samples
from mibci.storage.digest import digest

AUTO, ALL, MEAN, HIGH = "auto", "all", "Mean", "High"
# A row depends on one subject's trials and on no label, so all folds and permutations can share it.
_rows_of: WeakKeyDictionary[TrialArray, dict[tuple[str, bytes], np.ndarray]] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True)
class Average:
    """One subject's average response (ERP).

    It maps their trials to (n_chans, n_times) in microvolts. A channel of which no trial is left is NaN.

    Parameters
    ----------
    condition : str or sequence of str, default="auto"
        A name, or several, whose averages then count equally. ``Mean`` is every condition in that way, and ``all`` is
        one average of all trials. ``auto`` is ``High`` in a study that has such a condition, and otherwise ``all``.
    threshold : float or None, default=81.0
        Microvolts from which a sample is an artifact; see ``mibci.dsp.evoked.clean``.
    baseline : (float, float), optional
        Milliseconds whose mean is subtracted. By default the first sample is subtracted.
    n_trials : int, optional
        Use only the first so many of each condition, or of all under ``condition=all``.
    """

    methods_name = "each subject's average response"

    condition: str | Sequence[str] = AUTO
    threshold: float | None = 81.0
    baseline: Sequence[float] | None = None
    n_trials: int | None = None

    def __post_init__(self) -> None:
        if self.threshold is not None:
            check_positive("model.threshold", self.threshold)
        if self.n_trials is not None:
            check_integer("model.n_trials", self.n_trials, 1)
        if self.baseline is not None:
            check_span("model.baseline", self.baseline)

    def for_study(self, conditions: Iterable[str]) -> Self:
        """A copy whose ``condition`` is ``all`` or a tuple of names, given the conditions of all subjects' trials."""
        present = sorted(set(conditions) - {""})
        asked = self.condition
        if not isinstance(asked, list | tuple) and marker_text(asked) not in present:
            word = str(asked).casefold()
            if word == AUTO:
                return replace(self, condition=self._usual(present))
            if word in (ALL, MEAN.casefold()):
                return replace(self, condition=tuple(present) if present and word != ALL else ALL)
        names = asked if isinstance(asked, list | tuple) else [asked]
        return replace(self, condition=tuple(dict.fromkeys(_find(name, present) for name in names or ["[]"])))

    def _usual(self, present: list[str]) -> str | tuple[str, ...]:
        return tuple(name for name in present if name.casefold() == HIGH.casefold())[:1] or ALL

    def chosen(self, conditions: Sequence[str] | np.ndarray) -> list[np.ndarray]:
        """The places of the trials of each average. Call ``for_study`` first, so that all subjects are read alike."""
        names = self.condition
        if isinstance(names, str) and names != ALL:
            names = self.for_study(conditions).condition
        if names == ALL:
            return [np.arange(len(conditions))[: self.n_trials]]
        return [np.flatnonzero(np.asarray(conditions) == name)[: self.n_trials] for name in names]

    def erp(self, trials: np.ndarray, conditions: Sequence[str] | np.ndarray, layout: Layout) -> np.ndarray:
        """The average of trials (n_trials, n_chans, n_times) in microvolts, each with its condition's name."""
        baseline = slice(1) if self.baseline is None else samples("model.baseline", self.baseline, layout)
        return np.mean([average(trials[rows], self.threshold, baseline) for rows in self.chosen(conditions)], axis=0)

    def __call__(self, trials: np.ndarray, conditions: Sequence[str] | np.ndarray, layout: Layout) -> np.ndarray:
        return self.erp(trials, conditions, layout)


def _find(asked: object, present: list[str]) -> str:
    name = marker_text(asked)
    alike = [other for other in present if other.casefold().replace(" ", "_") == name.casefold().replace(" ", "_")]
    if name in present or len(alike) == 1:
        return name if name in present else alike[0]
    raise InputError(
        f"model.condition={name} is not a condition of these trials, which have {listing(present)}."
        f"{nearest(name, present)}\nName some of those, or {MEAN}, or {ALL}. data.events gives markers their names."
    )


class SubjectRows(NamedTuple):
    """A study as a row for each subject.

    Attributes
    ----------
    names : list of str
    labels : ndarray of shape (n_subjects,)
    values : ndarray of shape (n_subjects, ...)
    owner : ndarray of shape (n_trials,)
        For each trial, the place of its subject.
    """

    names: list[str]
    labels: np.ndarray
    values: np.ndarray
    owner: np.ndarray


def by_subject(summary: Average, trials: Trials, rows: np.ndarray | None = None) -> SubjectRows:
    """What ``summary`` makes of each subject's trials.

    Parameters
    ----------
    summary : Average or ErpFeatures
        What turns one subject's trials into a row.
    trials : Trials
        The preprocessed trials of the study.
    rows : ndarray of int, optional
        The trials to use; by default all of them.

    Returns
    -------
    SubjectRows
        The subjects, in order of first appearance.
    """
    table = trials.table
    rows = np.arange(len(table)) if rows is None else rows
    conditions = table["condition"].to_numpy(object)
    summary = summary.for_study(conditions)
    owner, names = pd.factorize(table["subject"].to_numpy(object)[rows])
    known, settings = _rows_of.setdefault(trials.values, {}), digest(summary)
    values, firsts = [], []
    for place in range(len(names)):
        own = np.sort(rows[owner == place])
        if (key := (settings, own.tobytes())) not in known:
            known[key] = summary(trials.values[own], conditions[own], trials.layout)
        values.append(known[key])
        firsts.append(own[0])
    return SubjectRows(list(names), table["label"].to_numpy()[firsts], np.stack(values), owner)

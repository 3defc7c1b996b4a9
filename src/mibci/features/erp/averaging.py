"""One subject's average response."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mibci.data.recording import marker_text
from mibci.data.trials import Layout
from mibci.dsp.evoked import average
from mibci.errors import InputError, check_integer, check_positive, listing, nearest
from mibci.features.erp.windows import check_span, samples

AUTO, ALL, MEAN, HIGH = "auto", "all", "Mean", "High"


@dataclass(frozen=True, kw_only=True)
class Average:
    """Maps one subject's trials to (n_chans, n_times) in microvolts. A channel of which no trial is left is NaN.

    condition: a name, or several, whose averages then count equally. ``Mean`` is every condition in that way, and
        ``all`` pools the trials. ``auto`` is ``High`` in a study that has such a condition, and otherwise ``all``.
    threshold: microvolts from which a sample is an artifact; see ``mibci.dsp.evoked.clean``.
    baseline: milliseconds whose mean is subtracted; ``None`` subtracts the first sample.
    n_trials: use only the first so many of each condition, or of all when they are pooled.
    """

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
        """A copy whose ``condition`` is ``all`` or a tuple of names. conditions: those of all subjects' trials."""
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
        """trials: (n_trials, n_chans, n_times) in microvolts. conditions: a name for each."""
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

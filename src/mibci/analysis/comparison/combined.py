"""A pair's effect over several data sets: on all their subjects together, and as a random-effects estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import OLDER, group_by, model_settings, protocol_settings
from mibci.analysis.comparison.pairs import Pair
from mibci.analysis.paired import ALPHA, PairedTest, holm, paired_test
from mibci.analysis.random_effects import RandomEffects, random_effects, sampling_variances
from mibci.storage.digest import digest

# The same method needs other values of these on another amplifier.
_FOLLOW_THE_DATA = ("channels", "sfreq", "notch", "reference")


@dataclass(eq=False)
class Combined:
    """The difference between two models, over the subjects of several data sets.

    Parameters
    ----------
    parts : list of Pair
        The same two models' pair on each data set.
    p_holm, random_p_holm : float, default=nan
        The corrected p-values of ``test`` and ``random``, set by ``combine``, which knows the other effects.
    """

    parts: list[Pair]
    p_holm: float = np.nan
    random_p_holm: float = np.nan

    @cached_property
    def _signed(self) -> list[np.ndarray]:
        """Each data set's differences, of the first part's ``a`` minus its ``b``."""
        first = _method(self.parts[0].a)
        return [pair.differences.to_numpy() * (1 if _method(pair.a) == first else -1) for pair in self.parts]

    @property
    def _sign(self) -> int:
        return -1 if np.concatenate(self._signed).sum() < 0 else 1

    @property
    def entries(self) -> tuple[ModelEntry, ModelEntry]:
        """On the first data set: the one that is ahead over all subjects, then the other."""
        a, b = self.parts[0].a, self.parts[0].b
        return (a, b) if self._sign > 0 else (b, a)

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(entry.model for entry in self.entries)

    @property
    def samples(self) -> dict[str, np.ndarray]:
        """Each data set's differences by subject, as the lead of the first of ``entries``."""
        return {pair.a.dataset: self._sign * values for pair, values in zip(self.parts, self._signed, strict=True)}

    @cached_property
    def random(self) -> RandomEffects:
        return random_effects(np.array([*self.by_dataset.values()]), sampling_variances([*self.samples.values()]))

    @cached_property
    def test(self) -> PairedTest:
        return paired_test(self._sign * np.concatenate(self._signed))

    @property
    def significant(self) -> bool:
        return self.p_holm <= ALPHA

    @property
    def by_dataset(self) -> dict[str, float]:
        return {name: float(values.mean()) for name, values in self.samples.items()}

    @property
    def n_subjects(self) -> int:
        return sum(map(len, self._signed))

    @property
    def protocol(self) -> str:
        return self.parts[0].a.protocol

    @property
    def simulated(self) -> bool:
        return bool(self.parts[0].a.info["simulated"])

    @property
    def metrics(self) -> list[str]:
        return sorted({pair.metric for pair in self.parts})


def combine(blocks: Sequence[Block]) -> list[Combined]:
    """Real and simulated data are never combined, nor two variants of one data set, which have the same people."""
    pairs = [
        pair
        for block in blocks
        for pair in block.pairs
        if len(pair.differences) and pair.a.protocol == pair.b.protocol and _method(pair.a) != _method(pair.b)
    ]
    results = []
    for family in group_by(pairs, lambda p: (p.a.info["simulated"], digest(protocol_settings(p.a.runs[0])))).values():
        same_models = group_by(family, lambda pair: frozenset((_method(pair.a), _method(pair.b))))
        found = [Combined(parts) for group in same_models.values() if len(parts := _one_for_each_dataset(group)) > 1]
        pooled, random = holm(np.array([x.test.p for x in found])), holm(np.array([x.random.p for x in found]))
        for combined, *corrected in zip(found, pooled, random, strict=True):
            combined.p_holm, combined.random_p_holm = map(float, corrected)
        results += found
    return results


def _one_for_each_dataset(pairs: list[Pair]) -> list[Pair]:
    """The largest current one of each name, and none whose recordings are already in under another name."""
    chosen, seen = [], set[str]()
    for pair in sorted(pairs, key=lambda pair: (pair.a.version == OLDER, -len(pair.differences))):
        marks = {pair.a.info["dataset"], *pair.a.info["subject_fingerprints"].values()}
        if not marks & seen:
            chosen.append(pair)
            seen |= marks
    return chosen


def _method(entry: ModelEntry) -> str:
    settings = model_settings(entry.runs[0])
    # One that is in the label was varied on purpose.
    unvaried = {name for name in _FOLLOW_THE_DATA if f"{name}=" not in entry.model}
    preprocessing = {name: value for name, value in settings["preprocess"].items() if name not in unvaried}
    return digest(entry.info["model"], settings | {"preprocess": preprocessing})

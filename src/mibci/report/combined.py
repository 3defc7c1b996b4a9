"""A pair's effect over several data sets, in which every subject counts once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mibci.analysis.paired import ALPHA, PairedTest, holm, paired_test
from mibci.report.block import Block
from mibci.report.entry import Entry
from mibci.report.grouping import group_by, model_settings, protocol_settings
from mibci.report.pairs import Pair
from mibci.storage.digest import digest

# The same method needs other values of these on another amplifier.
_FOLLOW_THE_DATA = ("channels", "sfreq", "notch", "reference")


@dataclass(eq=False)
class Combined:
    """parts: the same two models' pair on each data set."""

    parts: list[Pair]
    p_holm: float = np.nan

    @cached_property
    def _signed(self) -> list[np.ndarray]:
        """Each data set's differences, of the first part's ``a`` minus its ``b``."""
        first = _method(self.parts[0].a)
        return [pair.differences.to_numpy() * (1 if _method(pair.a) == first else -1) for pair in self.parts]

    @property
    def _sign(self) -> int:
        return -1 if np.concatenate(self._signed).sum() < 0 else 1

    @property
    def models(self) -> tuple[str, ...]:
        """The one that is ahead, then the other."""
        return (self.parts[0].a.model, self.parts[0].b.model)[:: self._sign]

    @cached_property
    def test(self) -> PairedTest:
        return paired_test(self._sign * np.concatenate(self._signed))

    @property
    def significant(self) -> bool:
        return self.p_holm <= ALPHA

    @property
    def by_dataset(self) -> dict[str, float]:
        return {p.a.dataset: self._sign * float(d.mean()) for p, d in zip(self.parts, self._signed, strict=True)}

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
        for combined, corrected in zip(found, holm(np.array([item.test.p for item in found])), strict=True):
            combined.p_holm = float(corrected)
        results += found
    return results


def _one_for_each_dataset(pairs: list[Pair]) -> list[Pair]:
    """The largest of each name, and none whose recordings are already in under another name."""
    chosen, seen = [], set[str]()
    for pair in sorted(pairs, key=lambda pair: -len(pair.differences)):
        marks = {pair.a.info["dataset"], *pair.a.info["subject_fingerprints"].values()}
        if not marks & seen:
            chosen.append(pair)
            seen |= marks
    return chosen


def _method(entry: Entry) -> str:
    settings = model_settings(entry.runs[0])
    # One that is in the label was varied on purpose.
    recipe = {
        name: value
        for name, value in settings["preprocess"].items()
        if name not in _FOLLOW_THE_DATA or f"{name}=" in entry.model
    }
    return digest(entry.info["model"], settings | {"preprocess": recipe})

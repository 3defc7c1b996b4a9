"""Holding out the stimuli as well as the people."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mibci.data.channels import natural_key
from mibci.errors import InputError, check_integer, listing
from mibci.protocols.across import CrossSubject
from mibci.protocols.base import Split
from mibci.protocols.splits import Keys, stratified_parts


@dataclass(frozen=True, kw_only=True)
class CrossSubjectClip(CrossSubject):
    """Test new people on new clips. When all watch the same films, a model could otherwise recognise the film.

    Runs of one name are one clip, in every subject and session. The clips are dealt into ``n_clip_folds`` stratified
    groups. Each fold of ``cross_subject`` is repeated for each group: it tests that group, and trains on the others.
    So every trial is tested once.
    """

    n_clip_folds: int = 5

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        parts = self._clip_parts(keys)
        for split in super().splits(keys, seed):
            for part in np.unique(parts[split.test]).tolist():
                yield split._replace(
                    name=f"{split.name}, clip fold {part}",
                    number=split.number * self.n_clip_folds + part,
                    train=split.train[parts[split.train] != part],
                    test=split.test[parts[split.test] == part],
                )

    def _clip_parts(self, keys: Keys) -> np.ndarray:
        """The group of each row's clip."""
        runs = keys.table["run"].to_numpy(object)
        clips = pd.Series(keys.label).groupby(runs).agg(["first", "nunique"])
        clips = clips.loc[sorted(clips.index, key=natural_key)]
        if mixed := list(clips.index[clips["nunique"] > 1]):
            raise InputError(
                "protocol=cross_subject_clip takes the runs of one name for one clip with one class, but run "
                f"{listing(mixed, 5)} has several classes.\n"
                "Name each run after its clip, or use protocol=cross_subject."
            )
        present, counts = np.unique(clips["first"], return_counts=True)
        most = int(counts.min())
        n_parts = check_integer("protocol.n_clip_folds", self.n_clip_folds, 2)
        if n_parts > most:
            remedy = f"Set protocol.n_clip_folds={most} or fewer" if most > 1 else "Use protocol=cross_subject"
            raise InputError(
                f"There are too few clips for {n_parts} groups: {most} of class "
                f"{keys.classes[present[counts.argmin()]]}.\n{remedy}."
            )
        return stratified_parts(clips["first"].to_numpy(), n_parts)[clips.index.get_indexer(runs)]

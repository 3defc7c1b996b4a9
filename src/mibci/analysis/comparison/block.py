"""The entries of one data set and protocol, ranked and tested against each other."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from mibci.analysis.chance import Chance
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.pairs import Pair, SubjectPair
from mibci.analysis.paired import holm
from mibci.analysis.scoring import Scoring
from mibci.analysis.subject_level import SUBJECT_LEVEL
from mibci.data.channels import natural_key
from mibci.wording import comparison_marked, simulated_marked

# Beyond this ratio of the largest class to the smallest, naming the largest is enough to look good on accuracy.
UNEVEN = 1.5
_MOST_PAIRS = 10


@dataclass(eq=False)
class Block:
    """The entries of one data set and protocol.

    Parameters
    ----------
    entries : list of ModelEntry
    metric : str
        The score by which the entries are ranked and tested.
    baseline : ModelEntry, optional
        The entry against which the others are tested. Without one, or if it has no score, every pair is tested.
    """

    entries: list[ModelEntry]
    metric: str
    baseline: ModelEntry | None = None

    def __post_init__(self) -> None:
        if self.baseline and self.baseline not in self.scored:
            self.baseline = None

    @property
    def dataset(self) -> str:
        return self.entries[0].dataset

    @property
    def protocol(self) -> str:
        first = self.entries[0]
        return first.protocol if all(e.protocol == first.protocol for e in self.entries) else first.info["protocol"]

    @property
    def simulated(self) -> bool:
        return bool(self.entries[0].info["simulated"])

    @property
    def of_subjects(self) -> bool:
        """Whether the labels are subject-level."""
        return self.entries[0].of_subjects

    @property
    def by_subject_level(self) -> bool:
        """Whether the entries are ranked and tested by their subject-level predictions."""
        return self.metric.startswith(SUBJECT_LEVEL)

    @property
    def pooled(self) -> bool:
        return self.entries[0].pooled

    @property
    def data_title(self) -> str:
        return comparison_marked(simulated_marked(self.dataset, self.simulated), self.entries[0].parts["data"])

    @property
    def protocol_title(self) -> str:
        return comparison_marked(self.protocol, self.entries[0].parts["protocol"])

    @property
    def title(self) -> str:
        return f"{self.data_title}, {self.protocol_title}"

    @property
    def classes(self) -> list[str]:
        return list(self.entries[0].info["classes"])

    @property
    def scoring(self) -> Scoring:
        return self.entries[0].scoring

    @property
    def metric_name(self) -> str:
        return self.scoring.title(self.metric)

    @property
    def sign(self) -> int:
        """1 if a higher score is better, and -1 if a lower one is."""
        return 1 if self.scoring[self.metric].higher_is_better else -1

    @property
    def is_share(self) -> bool:
        """Whether the score is given in percent."""
        return self.scoring[self.metric].is_share

    @property
    def score_range(self) -> float:
        """The largest difference that the score allows."""
        return float(np.ptp(self.scoring[self.metric].bounds))

    def _merit(self, entry: ModelEntry) -> float:
        return self.sign * entry.estimates[self.metric].value

    @cached_property
    def scored(self) -> list[ModelEntry]:
        return [entry for entry in self.entries if not np.isnan(entry.estimates[self.metric].value)]

    @cached_property
    def _all_pairs(self) -> list[Pair]:
        ordered = sorted(self.scored, key=lambda entry: -self._merit(entry))
        make = SubjectPair if self.by_subject_level else Pair
        pairs = [make(a, b, self.metric) for a, b in combinations(ordered, 2)]
        return [make(pair.b, pair.a, self.metric) if pair.lead < 0 else pair for pair in pairs]

    @cached_property
    def pairs(self) -> list[Pair]:
        """Every pair that is tested, the one that is ahead first. They are one family for Holm's correction."""
        pairs = [pair for pair in self._all_pairs if self.baseline in (None, pair.a, pair.b)]
        p_values = np.array([pair.test.p for pair in pairs])
        for pair, corrected in zip(pairs, holm(p_values), strict=True):
            pair.p_holm, pair.n_tests = float(corrected), max(int(np.isfinite(p_values).sum()), 1)
        return pairs

    @cached_property
    def ranked(self) -> list[ModelEntry]:
        """Best first, by paired differences: a mean over easier subjects must not win."""
        behind = [pair.b for pair in self._all_pairs if pair.lead > 0]
        ahead = [pair.a for pair in self._all_pairs if pair.lead > 0]
        return sorted(self.scored, key=lambda e: (behind.count(e) - ahead.count(e), -self._merit(e)))

    @property
    def reference(self) -> ModelEntry:
        """The entry that has been tested against every other: the baseline, or else the leader."""
        return self.baseline or self.ranked[0]

    @property
    def rows(self) -> list[ModelEntry]:
        """The ranked entries, then those that have no score."""
        return self.ranked + [entry for entry in self.entries if entry not in self.ranked]

    @property
    def ranked_pairs(self) -> list[Pair]:
        return sorted(self.pairs, key=lambda pair: (self.ranked.index(pair.a), self.ranked.index(pair.b)))

    @property
    def main_pairs(self) -> list[Pair]:
        """All pairs, or only those of the ``reference`` when there are too many to read."""
        few = len(self.pairs) <= _MOST_PAIRS
        return [pair for pair in self.ranked_pairs if few or self.reference in (pair.a, pair.b)]

    @cached_property
    def subject_scores(self) -> pd.DataFrame:
        """A row per subject, and a column per ranked entry."""
        metric = "subject_accuracy" if self.by_subject_level else self.metric
        scores = pd.DataFrame({place: entry.scores[metric] for place, entry in enumerate(self.ranked)})
        return scores.loc[sorted(scores.index, key=natural_key)].dropna(how="all")

    def pair(self, one: ModelEntry, other: ModelEntry) -> Pair:
        return next(pair for pair in self.pairs if {pair.a, pair.b} == {one, other})

    @property
    def fullest(self) -> ModelEntry:
        return max(self.entries, key=lambda entry: entry.n_trials)

    @property
    def chance(self) -> Chance:
        return self.fullest.chance(self.metric)


def is_uneven(entries: list[ModelEntry]) -> bool:
    """Whether the typical subject has many more test trials of one class than of another that they have."""
    sizes = max(entries, key=lambda entry: entry.n_trials).counts.sum(axis=2)
    return bool(len(sizes)) and bool(np.median([row.max() / row[row > 0].min() for row in sizes]) > UNEVEN + 1e-9)

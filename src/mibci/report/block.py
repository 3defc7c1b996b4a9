"""The entries of one data set and protocol, ranked and tested against each other."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from mibci.analysis.chance import Chance
from mibci.analysis.paired import holm
from mibci.analysis.verdicts import OF_VERDICTS
from mibci.data.channels import natural_key
from mibci.report.entry import Entry
from mibci.report.outcomes import ALL_METRICS
from mibci.report.pairs import Pair, SubjectPair

# Beyond this ratio of the largest class to the smallest, naming the largest is enough to look good on accuracy.
UNEVEN = 1.5
_MOST_PAIRS = 10


@dataclass(eq=False)
class Block:
    """metric: the score by which the entries are ranked and tested."""

    entries: list[Entry]
    metric: str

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
        """Whether the class belongs to the subject."""
        return self.entries[0].of_subjects

    @property
    def by_verdicts(self) -> bool:
        """Whether the entries are ranked and tested by the subjects' verdicts."""
        return self.metric.startswith(OF_VERDICTS)

    @property
    def pooled(self) -> bool:
        return self.entries[0].pooled

    @property
    def data_title(self) -> str:
        return self.dataset + " (simulated)" * (self.simulated and "simulated" not in self.dataset.casefold())

    @property
    def title(self) -> str:
        return f"{self.data_title}, {self.protocol}" + " (comparison only)" * self.pooled

    @property
    def classes(self) -> list[str]:
        return list(self.entries[0].info["classes"])

    @property
    def metric_name(self) -> str:
        return ALL_METRICS[self.metric]

    @cached_property
    def scored(self) -> list[Entry]:
        return [entry for entry in self.entries if not np.isnan(entry.estimates[self.metric].value)]

    @cached_property
    def pairs(self) -> list[Pair]:
        """Every pair once, the one that is ahead first. They are one family for Holm's correction."""
        ordered = sorted(self.scored, key=lambda entry: -entry.estimates[self.metric].value)
        make = SubjectPair if self.by_verdicts else Pair
        pairs = [make(a, b, self.metric) for a, b in combinations(ordered, 2)]
        pairs = [make(pair.b, pair.a, self.metric) if pair.test.difference < 0 else pair for pair in pairs]
        for pair, corrected in zip(pairs, holm(np.array([pair.test.p for pair in pairs])), strict=True):
            pair.p_holm = float(corrected)
        return pairs

    @cached_property
    def ranked(self) -> list[Entry]:
        """Best first, by paired differences: a mean over easier subjects must not win."""
        behind = [pair.b for pair in self.pairs if pair.test.difference > 0]
        ahead = [pair.a for pair in self.pairs if pair.test.difference > 0]
        return sorted(self.scored, key=lambda e: (behind.count(e) - ahead.count(e), -e.estimates[self.metric].value))

    @property
    def rows(self) -> list[Entry]:
        """The ranked entries, then those that have no score."""
        return self.ranked + [entry for entry in self.entries if entry not in self.ranked]

    @property
    def ranked_pairs(self) -> list[Pair]:
        return sorted(self.pairs, key=lambda pair: (self.ranked.index(pair.a), self.ranked.index(pair.b)))

    @property
    def main_pairs(self) -> list[Pair]:
        """All pairs, or only the leader's when there are too many to read."""
        few = len(self.pairs) <= _MOST_PAIRS
        return [pair for pair in self.ranked_pairs if few or self.ranked[0] in (pair.a, pair.b)]

    @cached_property
    def subject_scores(self) -> pd.DataFrame:
        """A row per subject, and a column per ranked entry."""
        metric = "subject_accuracy" if self.by_verdicts else self.metric
        scores = pd.DataFrame({place: entry.scores[metric] for place, entry in enumerate(self.ranked)})
        return scores.loc[sorted(scores.index, key=natural_key)].dropna(how="all")

    def pair(self, one: Entry, other: Entry) -> Pair:
        return next(pair for pair in self.pairs if {pair.a, pair.b} == {one, other})

    @property
    def fullest(self) -> Entry:
        return max(self.entries, key=lambda entry: entry.n_trials)

    @property
    def chance(self) -> Chance:
        return self.fullest.chance(self.metric)


def is_uneven(entries: list[Entry]) -> bool:
    """Whether the typical subject has many more test trials of one class than of another that they have."""
    sizes = max(entries, key=lambda entry: entry.n_trials).counts.sum(axis=2)
    return bool(len(sizes)) and bool(np.median([row.max() / row[row > 0].min() for row in sizes]) > UNEVEN + 1e-9)

"""Two data sets as one: the first to test on, and the second to train on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from mibci.data.channels import channel_key
from mibci.data.epoching import Epoching
from mibci.data.recording import Entry
from mibci.data.source import Source
from mibci.errors import InputError, listing

# Before the name of each subject of the training set.
TRAINING_PREFIX = "train_data/"


@dataclass(kw_only=True)
class Paired(Source):
    """Two data sets as one. Each keeps its own markers and epoching. Channels that only one has are left out.

    Parameters
    ----------
    test : Source
        The data set to test on.
    train : Source
        The one to train on. Its subjects' names start with ``TRAINING_PREFIX``.
    """

    test: Source
    train: Source

    @property
    def simulated(self) -> bool:
        return self.test.simulated or self.train.simulated

    def positive_class(self, classes: Sequence[str]) -> str | None:
        return self.test.positive_class(classes) or self.train.positive_class(classes)

    def entries(self) -> list[Entry]:
        trained = [replace(entry, subject=TRAINING_PREFIX + entry.subject) for entry in self.train.entries()]
        entries = [*self.test.entries(), *trained]
        self.notes = [*self.test.notes, *self.train.notes]
        return entries

    def epochings(
        self, entries: Sequence[Entry], channels_of: Callable[[Entry, Epoching], Sequence[str]]
    ) -> list[Epoching]:
        trained = [entry for entry in entries if entry.subject.startswith(TRAINING_PREFIX)]
        sides = [[entry for entry in entries if entry not in trained], trained]
        rules = [self.test.epochings(sides[0], channels_of), self.train.epochings(sides[1], channels_of)]
        classes = [
            {name for entry, rule in zip(side, own, strict=True) for name in rule.classes_of(entry)}
            for side, own in zip(sides, rules, strict=True)
        ]
        if all(classes) and classes[0] != classes[1]:
            raise InputError(
                f"{self.test.name} has the classes {listing(sorted(classes[0]))}, but {self.train.name} has "
                f"{listing(sorted(classes[1]))}.\nMap both to the same names with data.events and train_data.events."
            )
        montages = [channels_of(side[0], own[0]) for side, own in zip(sides, rules, strict=True)]
        shared = set(map(channel_key, montages[0])) & set(map(channel_key, montages[1]))
        if not shared:
            raise InputError(
                f"{self.test.name} and {self.train.name} have no channel name in common: {listing(montages[0], 6)} "
                f"against {listing(montages[1], 6)}.\nRename the channels to their 10-20 places."
            )
        self.notes.append(f"Only the {len(shared)} channels that both data sets have are used.")
        alone = [[name for name in montage if channel_key(name) not in shared] for montage in montages]
        return [replace(rule, exclude=(*rule.exclude, *alone[side])) for side in (0, 1) for rule in rules[side]]

"""Two data sets as one: the first to test on, and the second to train on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from mibci.data.channels import channel_key
from mibci.data.cutting import Cutting
from mibci.data.recording import Entry
from mibci.data.source import Source
from mibci.errors import InputError, listing

# Before the name of each subject of the training set.
TRAINING_PREFIX = "train_data/"


@dataclass(kw_only=True)
class Paired(Source):
    """Each keeps its own markers and window. Channels that only one has are left out."""

    test: Source
    train: Source

    @property
    def simulated(self) -> bool:
        return self.test.simulated or self.train.simulated

    def entries(self) -> list[Entry]:
        trained = [replace(entry, subject=TRAINING_PREFIX + entry.subject) for entry in self.train.entries()]
        entries = [*self.test.entries(), *trained]
        self.notes = [*self.test.notes, *self.train.notes]
        return entries

    def cuttings(
        self, entries: Sequence[Entry], channels_of: Callable[[Entry, Cutting], Sequence[str]]
    ) -> list[Cutting]:
        sides = [int(entry.subject.startswith(TRAINING_PREFIX)) for entry in entries]
        rules = [self.test.cutting, self.train.cutting]
        classes: list[set[str]] = [set(), set()]
        for entry, side in zip(entries, sides, strict=True):
            classes[side].update(rules[side].classes_of(entry))
        if all(classes) and classes[0] != classes[1]:
            raise InputError(
                f"{self.test.name} has the classes {listing(sorted(classes[0]))}, but {self.train.name} has "
                f"{listing(sorted(classes[1]))}.\nMap both to the same names with data.events and train_data.events."
            )
        montages = [channels_of(entries[sides.index(side)], rules[side]) for side in (0, 1)]
        shared = set(map(channel_key, montages[0])) & set(map(channel_key, montages[1]))
        if not shared:
            raise InputError(
                f"{self.test.name} and {self.train.name} have no channel name in common: {listing(montages[0], 6)} "
                f"against {listing(montages[1], 6)}.\nRename the channels to their 10-20 places."
            )
        self.notes.append(f"Only the {len(shared)} channels that both data sets have are used.")
        for side, montage in enumerate(montages):
            alone = (name for name in montage if channel_key(name) not in shared)
            rules[side] = replace(rules[side], exclude=(*rules[side].exclude, *alone))
        return [rules[side] for side in sides]

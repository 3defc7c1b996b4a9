"""A protocol that follows a decoder through a recording day."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mibci import InputError
from mibci.protocols import Keys, Protocol, Split


@dataclass(frozen=True, kw_only=True)
class NextRun(Protocol):
    methods_sentence = "each of a subject's runs after the first {n_first} was tested after training on those before it"

    n_first: int = 1

    def splits(self, keys: Keys, seed: int) -> Iterator[Split]:
        for rows in keys.by("subject"):
            subject, runs = keys.value("subject", rows), list(keys.by("recording", rows))
            if not 0 < self.n_first < len(runs):
                raise InputError(f"Subject {subject} has {len(runs)} runs.\nSet protocol.n_first to fewer, but not 0.")
            for number in range(self.n_first, len(runs)):
                name = f"subject {subject}, after {number} runs"
                yield Split(name, number, train=np.concatenate(runs[:number]), test=runs[number], unit="recording")

"""The rate, gaps and repeated packets of a continuous array, from the timestamps or the counter saved with it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mibci.data.readers.roles import Role
from mibci.data.readers.text.stamps import column_clock
from mibci.data.readers.timing import Clock, choose_rate, with_counter
from mibci.data.readers.values import copies_among, repeats_note, without_copies

# Times whose rate is further than this factor from the stated one are in a unit that is not known, such as minutes.
_FURTHEST = 4


class Sampling(NamedTuple):
    """When an array's samples were taken. ``source`` is what ``first_copies`` gives, if a packet is repeated."""

    sfreq: float
    notes: list[str]
    clock: Clock | None = None
    breaks: tuple[int, ...] = ()
    source: np.ndarray | None = None

    @property
    def repeats(self) -> np.ndarray:
        """The numbers in the file of the samples that are repeats."""
        return np.flatnonzero([] if self.source is None else self.source != np.arange(len(self.source)))

    def line(self, values: np.ndarray) -> np.ndarray:
        """A marker for each sample in the file, without the repeats."""
        return values if self.source is None else without_copies(values, self.source)


def find_sampling(
    rows: np.ndarray, roles: Sequence[Role], times: dict[str, np.ndarray], stated: float | None, declared: float | None
) -> Sampling:
    """Of (n_chans, n_times) ``rows``. ``times`` has each variable or channel that may hold their timestamps."""
    source = copies_among(rows, roles, next(iter(times.values()), None))
    kept = slice(None) if source is None else source == np.arange(len(source))
    rate, clock, notes = stated or declared, None, [] if source is None else [repeats_note(source)]
    for name, stamps in times.items():
        found, assumed = column_clock(name, stamps[kept], rate, in_seconds=False)
        if found and (not rate or 1 / _FURTHEST <= found.rate / rate <= _FURTHEST):
            clock, notes = found, notes + assumed
            break
    sfreq, timing = choose_rate(stated, declared, clock)
    counter = rows[roles.index(Role.COUNTER), kept].astype(float) if Role.COUNTER in roles else np.empty(0)
    breaks, clock, skipped = with_counter(clock, counter, sfreq)
    return Sampling(sfreq, notes + timing + skipped, clock, breaks, source)

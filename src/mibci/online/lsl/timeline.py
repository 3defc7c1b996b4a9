"""A stream's timestamps: moving them onto this machine's clock, and finding the samples that they show to be lost."""

import numpy as np

from mibci.data.readers.timing import CATCH_UP_SECONDS, CERTAIN_GAP_SECONDS

# As shares of a sample's period: the error of a timestamp that was computed, and a clock's correction per sample.
EXACT, SLEW = 0.005, 0.001
# Timestamps that start further than this from the LSL clock are on another, such as the time of day.
FOREIGN_SECONDS = 10.0
# LSL dates a chunk backwards from when it is sent, so the chunks of a sender that runs fast overlap.
LONGEST_CHUNK_SECONDS = 30.0


class LocalTime:
    """Moves a stream's timestamps onto this machine's clock.

    Parameters
    ----------
    sfreq : float
        In Hz.

    Attributes
    ----------
    shift : float
        The seconds that are added beyond LSL's own correction, for a sender on another clock.
    last : float
        The newest timestamp.
    """

    def __init__(self, sfreq: float) -> None:
        self._period, self.shift, self.last = 1 / sfreq, 0.0, -np.inf
        self._offset: float | None = None

    def restart(self) -> None:
        self._offset = None

    def convert(self, stamps: np.ndarray, correction: float, arrival: float) -> np.ndarray:
        if self._offset is None:
            self._offset, late = correction, arrival - stamps[-1] - correction
            self.shift = late if abs(late) > FOREIGN_SECONDS + len(stamps) * self._period else 0.0
            # A sender that comes back must not overlap what it sent before.
            self.shift = max(self.shift, self.last + 2 * CERTAIN_GAP_SECONDS - stamps[0] - correction)
        # A correction that came all at once would look like lost samples.
        most = SLEW * self._period * np.arange(1, len(stamps) + 1)
        offsets = self._offset + np.clip(correction - self._offset, -most, most)
        local = stamps + offsets + self.shift
        self._offset, self.last = offsets[-1], local[-1]
        return local

    def marker(self, stamp: float) -> float:
        """A marker's corrected timestamp, which may be on the LSL clock or on the EEG sender's own."""
        return min(stamp, stamp + self.shift, key=lambda moment: abs(moment - self.last))


class GapFinder:
    """Finds the samples that a stream's timestamps show to be lost.

    Timestamps that a sender computes show a single lost sample. Those that it reads from a clock as it sends jitter and
    bunch, and show only a loss that makes a sample much later than any of the last few seconds.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._memory = sfreq, max(round(CATCH_UP_SECONDS * sfreq), 2)
        self.restart()

    def restart(self) -> None:
        self._count, self._uneven_at = 0, 0
        self._lateness = np.empty(0)

    def find(self, stamps: np.ndarray) -> list[tuple[int, float]]:
        """Each sample that follows a gap, with the seconds that are missing; negative if time ran backwards."""
        held = len(self._lateness)
        lateness = np.concatenate([self._lateness, stamps - (self._count + np.arange(len(stamps))) / self._sfreq])
        first = max(held, 1)
        jumps, gaps, since = lateness[first:] - lateness[first - 1 : -1], [], 0
        for index in (np.flatnonzero(np.abs(jumps) > EXACT / self._sfreq) + first).tolist():
            jump, sample = float(jumps[index - first]), self._count + index - held
            if self._is_certain(jump, sample):
                gaps.append((since := index, jump))
                continue
            self._uneven_at = sample
            if jump > CERTAIN_GAP_SECONDS:
                beyond = lateness[index] - lateness[max(since, index - self._memory) : index].max()
                if beyond > CERTAIN_GAP_SECONDS:
                    gaps.append((since := index, jump))
        self._count += len(stamps)
        self._lateness = lateness[since:][-self._memory :]
        return [(index - held, jump) for index, jump in gaps]

    def _is_certain(self, jump: float, sample: int) -> bool:
        lost, even_for = jump * self._sfreq, (sample - self._uneven_at) / self._sfreq
        counted = not self._uneven_at and abs(lost - round(lost)) < EXACT
        if jump > 0:
            return lost > 0.5 and (counted or even_for >= CATCH_UP_SECONDS)
        return jump < -CERTAIN_GAP_SECONDS and (counted or even_for >= LONGEST_CHUNK_SECONDS)

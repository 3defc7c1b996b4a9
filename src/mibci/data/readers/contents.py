"""What a reader of one format hands back."""

from dataclasses import dataclass

from mibci.data.readers.timing import Clock
from mibci.data.recording import Recording

SEVERAL_SUBJECTS = "It lists several subjects, but a file counts as one. Save a file for each subject."


@dataclass(frozen=True)
class Contents:
    """A recording, and what is known of the file beyond it.

    Attributes
    ----------
    recording : Recording
    unit : float, tuple or None
        The microvolts per stored unit that the file states and that were applied, for all channels or for each;
        ``None`` where it states none.
    left_out : tuple of str
        The channels or columns that are not in the recording.
    sources : tuple of str
        The names that ``data.marker`` can take for this file.
    clock : Clock or None
        When each sample was taken, if timestamps or a counter tell.
    first_sample : int
        The number that MNE's event lists give to the first sample.
    repeats : tuple of int
        The numbers in the file of the samples that were removed as repeats.
    """

    recording: Recording
    unit: float | tuple[float | None, ...] | None = None
    left_out: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    clock: Clock | None = None
    first_sample: int = 0
    repeats: tuple[int, ...] = ()

    @property
    def timeline(self) -> Clock:
        """The one mapping from time to samples: the ``clock``, or else a steady one that starts at 0."""
        return self.clock or Clock.steady(self.recording.n_times, self.recording.sfreq)

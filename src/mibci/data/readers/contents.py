"""What a reader of one format hands back."""

from dataclasses import dataclass

from mibci.data.readers.timing import Clock
from mibci.data.recording import Recording

SEVERAL_SUBJECTS = "It lists several subjects, but a file counts as one. Save a file for each subject."


@dataclass(frozen=True)
class Contents:
    """A recording, and what is known of the file beyond it.

    unit: the microvolts per stored unit that the file states and that were applied; ``None`` if it states none.
    left_out: the channels or columns that are not in the recording.
    sources: the names that ``data.marker`` can take for this file.
    clock: the samples' own timestamps, if they have any.
    first_sample: the number that MNE's event lists give to the first sample.
    """

    recording: Recording
    unit: float | None = None
    left_out: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    clock: Clock | None = None
    first_sample: int = 0

"""EDF and EDF+ files."""

from dataclasses import replace
from pathlib import Path

from mibci.data.readers.failures import reading
from mibci.data.readers.mne_raw import from_raw
from mibci.data.recording import Marker, Recording


def read_edf(path: Path) -> Recording:
    """Read the whole records of an EDF file, and note how much is missing if it was cut off."""
    import mne

    with reading(path, "EDF"), mne.utils.use_log_level("error"):
        recording = from_raw(mne.io.read_raw_edf(path))
        with path.open("rb") as file:
            header = file.read(256)
        missing = int(header[236:244]) * float(header[244:252]) - recording.n_times / recording.sfreq
        if missing * recording.sfreq < 1:
            return recording
        # A Raw omits the markers past its end, but they are needed to count the trials that were lost.
        notes = mne.read_annotations(path)
        markers = (Marker(round(note["onset"] * recording.sfreq), note["description"]) for note in notes)
        return replace(recording, markers=tuple(markers), missing_seconds=missing)

"""EDF and EDF+ files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mibci.data.readers.failures import reading
from mibci.data.readers.markers import timed_markers
from mibci.data.readers.mne_raw import from_raw
from mibci.data.readers.timing import Clock
from mibci.data.recording import Marker, Recording

_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15[\d.]*)?\x14([^\x00]*)\x00")


def read_edf(path: Path) -> Recording:
    """Read the whole records of an EDF file, and note how much is missing if it was cut off."""
    import mne

    with reading(path, "EDF"), mne.utils.use_log_level("error"):
        return with_missing_part(from_raw(mne.io.read_raw_edf(path)), path)


def with_missing_part(recording: Recording, path: Path) -> Recording:
    """The recording with what its EDF or BDF header promises beyond the file's end."""
    import mne

    with path.open("rb") as file:
        header = file.read(256).replace(b"\0", b" ")
    missing = int(header[236:244]) * float(header[244:252]) - recording.n_times / recording.sfreq
    if missing * recording.sfreq < 1:
        return recording
    # A Raw omits the markers past its end, but they are needed to count the trials that were lost.
    notes = mne.read_annotations(path)
    markers = (Marker(round(note["onset"] * recording.sfreq), note["description"]) for note in notes)
    return replace(recording, markers=tuple(markers), missing_seconds=missing)


def record_breaks(recording: Recording, path: Path) -> Recording:
    """A discontinuous EDF+ file with its pauses as breaks. MNE joins the records, which misplaces later markers."""
    records = _annotation_records(path)
    if not records or recording.n_times % len(records):
        return recording
    length = recording.n_times // len(records)
    starts = np.array([float(record[0][0]) for record in records])
    paused = np.flatnonzero(np.abs(np.diff(starts) * recording.sfreq - length) > 0.5) + 1
    if not len(paused):
        return recording
    times = (starts[:, None] + np.arange(length) / recording.sfreq).ravel()
    clock = Clock(times, recording.sfreq, tuple((paused * length).tolist()))
    texts = [(onset, text) for record in records for onset, joined in record for text in joined.split(b"\x14") if text]
    moments = np.array([float(onset) for onset, _ in texts])
    markers, notes = timed_markers(moments, [text.decode(errors="replace") for _, text in texts], clock)
    return replace(recording, markers=tuple(markers), breaks=clock.breaks, notes=(*clock.notes(), *notes))


def _annotation_records(path: Path) -> list[list[tuple[bytes, bytes]]]:
    """The onsets and texts in each record of a file that is marked as discontinuous; the first is the record's own."""
    with path.open("rb") as file:
        head = file.read(256)
        if head[193:197] != b"DF+D":
            return []
        n_chans = int(head[252:])
        fields = file.read(256 * n_chans)
        sizes = [int(fields[216 * n_chans + 8 * i :][:8]) * (3 if head[0] == 255 else 2) for i in range(n_chans)]
        channel = fields.index(b"DF Annotations") // 16
        records = []
        while len(record := file.read(sum(sizes))) == sum(sizes):
            records.append(_ANNOTATION.findall(record[sum(sizes[:channel]) : sum(sizes[: channel + 1])] + b"\0"))
    return records

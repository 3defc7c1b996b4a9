"""EDF and EDF+ files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mibci.data.readers.binary.mne_raw import annotated_events, from_raw
from mibci.data.readers.failures import reading
from mibci.data.readers.markers import timed_events, with_marks
from mibci.data.readers.timing import Clock
from mibci.data.recording import Marker, Recording

_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15([\d.]*))?\x14([^\x00]*)\x00")
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}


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
    events = annotated_events(mne.read_annotations(path), 0.0, recording.sfreq)
    return replace(with_marks(recording, events), missing_seconds=missing)


def record_breaks(recording: Recording, path: Path) -> Recording:
    """A discontinuous EDF+ file with its pauses as breaks. MNE joins the records, which misplaces later markers."""
    paused = with_pauses(recording, path)
    return paused[0] if paused else recording


def with_pauses(recording: Recording, path: Path) -> tuple[Recording, Clock] | None:
    """The recording with its annotations placed by the records' clock, and that clock; ``None`` without a pause."""
    records = _annotation_records(path)
    if not records or recording.n_times % len(records):
        return None
    length = recording.n_times // len(records)
    starts = np.array([float(record[0][0]) for record in records])
    paused = np.flatnonzero(np.abs(np.diff(starts) * recording.sfreq - length) > 0.5) + 1
    if not len(paused):
        return None
    times = (starts[:, None] + np.arange(length) / recording.sfreq).ravel()
    clock = Clock(times, recording.sfreq, tuple((paused * length).tolist()))
    texts = [
        (float(onset), float(duration or 0), text.decode(errors="replace"))
        for record in records
        for onset, duration, joined in record
        for text in joined.split(b"\x14")
        if text
    ]
    moments, durations = (np.array([item[part] for item in texts], float) for part in (0, 1))
    events, notes = timed_events(moments, durations, [text for _, _, text in texts], clock)
    recording = replace(recording, breaks=clock.breaks, notes=(*recording.notes, *clock.notes(), *notes))
    return with_marks(recording, events), clock


def stated_units(path: Path) -> list[str]:
    """The unit of each signal in an EDF, BDF or GDF header. MNE knows only some spellings, and forgets the rest."""
    with path.open("rb") as file:
        head = file.read(256)
        gdf = head.startswith(b"GDF")
        coded = gdf and float(head[4:8]) >= 1.9
        n_chans = int.from_bytes(head[252 : 254 if coded else 256], "little") if gdf else int(head[252:].strip(b" \0"))
        fields = file.read(104 * n_chans)[96 * n_chans :]
    width = 6 if coded else 8
    units = [fields[width * i : width * (i + 1)].split(b"\0")[0].strip().decode("latin-1") for i in range(n_chans)]
    codes = np.frombuffer(fields, "<u2", n_chans, 6 * n_chans).tolist() if coded else [0] * n_chans
    return [_GDF_UNITS.get(code, unit) for code, unit in zip(codes, units, strict=True)]


def _annotation_records(path: Path) -> list[list[tuple[bytes, bytes, bytes]]]:
    """The onsets, durations and texts in each record of a discontinuous file; the first is the record's own."""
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


_FIELDS = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "least": 8, "most": 8, "filter": 80, "size": 8}
_PLAIN_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15[\d.]*)?\x14([^\x00]*)\x14\x00")
_SPECIAL = re.compile(r"bad.*|edge.*|boundary.*|.*@@.*|status|trigger|edf annotations", re.IGNORECASE)


def read_edf_quickly(path: Path) -> Recording:
    """What ``read_edf`` gives. Any file that is not plain is left to it, and so to MNE."""
    try:
        return _read_plain(path.read_bytes())
    except (ValueError, IndexError, OSError):
        return read_edf(path)


def _read_plain(content: bytes) -> Recording:
    """Plain is complete, continuous EDF+ with one rate, microvolts, and annotations in the last channel."""
    n_records, seconds, n_signals = int(content[236:244]), float(content[244:252]), int(content[252:256])
    fields, place = {}, 256
    for name, width in _FIELDS.items():
        fields[name] = np.char.strip(np.frombuffer(content, f"S{width}", n_signals, place))
        place += width * n_signals
    *labels, last = (label.decode("latin-1") for label in fields["label"])
    sizes = fields["size"].astype(int)
    low, high, least, most = (fields[name][:-1].astype(float)[:, None] for name in ("low", "high", "least", "most"))
    records = np.frombuffer(content, "<i2", offset=256 * (n_signals + 1)).reshape(n_records, sizes.sum())
    uniform = set(fields["unit"][:-1]) == {b"uV"} and len(set(sizes[:-1])) == 1 and seconds > 0 and n_records > 0
    scaled = (least < most).all() and (low < high).all()
    if not (content[192:197] == b"EDF+C" and last == "EDF Annotations" and uniform and scaled):
        raise ValueError("not plain")

    sfreq, size = sizes[0] / seconds, sizes[0]
    found = _PLAIN_ANNOTATION.findall(records[:, -sizes[-1] :].tobytes())
    texts = [(float(onset), text.decode()) for onset, joined in found for text in joined.split(b"\x14") if text]
    outside = any(not 0 <= onset < n_records * seconds for onset, _ in texts)
    if float(found[0][0]) or outside or any(map(_SPECIAL.fullmatch, [*labels, *(text for _, text in texts)])):
        raise ValueError("not plain")

    counts = records[:, : -sizes[-1]].reshape(n_records, len(labels), size).swapaxes(0, 1)
    signal = counts.astype(np.float64, order="C").reshape(len(labels), -1)
    gain = (high - low) / (most - least)
    if (gain != 1).any() or (low != least).any():
        signal *= gain
        signal += low - least * gain
    return Recording(signal, sfreq, tuple(labels), tuple(Marker(round(onset * sfreq), text) for onset, text in texts))

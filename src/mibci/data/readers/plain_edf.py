"""The simplest kind of EDF file, read with NumPy alone, several times quicker than through MNE."""

import re
from pathlib import Path

import numpy as np

from mibci.data.readers.edf import read_edf
from mibci.data.recording import Marker, Recording

_FIELDS = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "least": 8, "most": 8, "filter": 80, "size": 8}
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15[\d.]*)?\x14([^\x00]*)\x14\x00")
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
    found = _ANNOTATION.findall(records[:, -sizes[-1] :].tobytes())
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

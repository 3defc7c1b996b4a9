"""Small made-up recordings with a planted truth, and ways to write them."""

import struct

import mne
import numpy as np

from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.datasets import Files

NAMES = ("C3", "Cz", "C4")
SFREQ = 100


def noise(n_times=400, n_chans=3, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (n_chans, n_times)).round(2)


def cues(n_times, every=400):
    """Markers 1 and 2 in turn."""
    return {sample: str(1 + number % 2) for number, sample in enumerate(range(50, n_times - every + 51, every))}


def csv_rows(signal, markers=(), names=NAMES, times=None, sfreq=SFREQ):
    times = np.arange(signal.shape[1]) / sfreq if times is None else times
    markers = dict(markers)
    body = [[f"{times[i]:.4f}", *(f"{x:.2f}" for x in row), markers.get(i, "0")] for i, row in enumerate(signal.T)]
    return [["time", *names, "marker"], *body]


def as_text(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_csv(path, n_times=2000, seed=0, names=NAMES, sfreq=SFREQ, markers=None):
    markers = cues(n_times, 4 * sfreq) if markers is None else markers
    return write(path, as_text(csv_rows(noise(n_times, len(names), seed), markers, names, sfreq=sfreq)))


def make_raw(signal, markers=(), names=NAMES, types="eeg", first_samp=0):
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(list(names), SFREQ, types), first_samp, verbose="error")
    markers = dict(markers)
    return raw.set_annotations(mne.Annotations([sample / SFREQ for sample in markers], 0, list(markers.values())))


def export(raw, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".fif":
        raw.save(path, fmt="double", verbose="error")
    else:
        raw.export(path, verbose="error")
    return path


def xdf_bytes(*streams):
    """Each stream is its header's XML fields, its timestamps, and a row of values for each."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (fields, stamps, rows) in enumerate(streams, 1):
        text = isinstance(rows[0][0], str)
        header = f"<info>{fields}<channel_count>{len(rows[0])}</channel_count><channel_format>"
        content += chunk(
            2,
            struct.pack("<I", number) + f"{header}{'string' if text else 'double64'}</channel_format></info>".encode(),
        )
        samples = b"".join(
            struct.pack("<Bd", 8, stamp)
            + (
                b"".join(bytes([1, len(cell)]) + cell.encode() for cell in row)
                if text
                else np.array(row, "<f8").tobytes()
            )
            for stamp, row in zip(stamps, rows, strict=True)
        )
        content += chunk(3, struct.pack("<IBI", number, 4, len(rows)) + samples)
    return content


def dataset(root, **settings):
    return Dataset(Files(root=root, **settings), Cache(), quiet=True)

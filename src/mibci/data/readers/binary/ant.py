"""ANT Neuro's CNT files. Their C library is run in a process of its own, since it crashes on some files."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from mibci.data.readers.options import DEFLATE_FACTOR, Limits, check_claim
from mibci.errors import InputError

# The library gets this long to start, and a second for each megabyte.
PATIENCE_SECONDS = 60


def read_ant(path: Path, limits: Limits) -> Any:
    """MNE's ``Raw`` with the values as they are stored. ``_orig_units`` has each channel's unit."""
    import mne

    with tempfile.TemporaryDirectory(prefix="mibci-") as folder:
        saved = Path(folder, "ant.npz")
        command = [
            sys.executable,
            "-P",
            "-m",
            __name__,
            str(path),
            str(saved),
        ]
        command += [str(limits.max_gigabytes), str(limits.max_channels)]
        patience = PATIENCE_SECONDS + path.stat().st_size / 1e6
        child = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=patience, check=False)
        if child.returncode == 2:
            raise InputError(child.stdout.strip())
        if child.returncode:
            raise ValueError(child.stdout.strip() or "ANT's library crashed on it")
        with np.load(saved) as file:
            stored = dict(file)
    names = stored["names"].tolist()
    types = ["misc" if re.fullmatch(r"BIP\d+", name) else "eeg" for name in names]
    raw = mne.io.RawArray(stored["signal"], mne.create_info(names, float(stored["sfreq"]), types))
    raw._orig_units = dict(zip(raw.ch_names, stored["units"].tolist(), strict=True))
    onsets, durations = (stored[key] / stored["sfreq"] for key in ("onsets", "durations"))
    return raw.set_annotations(mne.Annotations(onsets, durations, stored["texts"].tolist()))


def _save(path: Path, saved: Path, limits: Limits) -> None:
    from antio import parser, read_cnt

    cnt = read_cnt(path)
    check_claim(cnt.get_channel_count() * cnt.get_sample_count(), path.stat().st_size, DEFLATE_FACTOR)
    limits.check(cnt.get_channel_count(), cnt.get_sample_count())
    names, units, *_ = parser.read_info(cnt)
    onsets, durations, texts, _, disconnections = parser.read_triggers(cnt)
    for start in disconnections["start"]:
        end = min((stop for stop in disconnections["stop"] if stop >= start), default=start)
        onsets, durations, texts = [*onsets, start], [*durations, end - start], [*texts, "BAD_disconnection"]
    described = {"names": names, "units": units, "onsets": onsets, "durations": durations, "texts": texts}
    np.savez(saved, signal=parser.read_data(cnt), sfreq=cnt.get_sample_frequency(), **described)


if __name__ == "__main__":
    try:
        source, target, gigabytes, channels = sys.argv[1:]
        _save(Path(source), Path(target), Limits(max_gigabytes=float(gigabytes), max_channels=int(channels)))
    except Exception as error:
        sys.stdout.write(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)

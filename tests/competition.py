"""Simulated files in the layout of BCI Competition IV 2a and 2b."""

import struct

import numpy as np
from recordings import noise, write
from scipy.io import savemat

RATE = 250
NAMED = {0: "EEG-Fz", 7: "EEG-C3", 9: "EEG-Cz", 11: "EEG-C4", 19: "EEG-Pz"}
CHANNELS_2A = [*(NAMED.get(index, "EEG") for index in range(22)), "EOG-left", "EOG-central", "EOG-right"]
CHANNELS_2B = ["EEG:C3", "EEG:Cz", "EEG:C4", "EOG:ch01", "EOG:ch02", "EOG:ch03"]


def write_gdf(path, names, cues, rejected=()):
    """GDF 1.99 with a trial every 8 s. Channel k carries an offset of k microvolts."""
    n_chans, seconds = len(names), 8 * len(cues) + 2
    signal = noise(seconds * RATE, n_chans) / 4 + np.arange(n_chans)[:, None]
    fixed = b"GDF 1.99X X".ljust(184, b"\0") + struct.pack("<H", n_chans + 1).ljust(52, b"\0")
    fixed += struct.pack("<qIIHxx", seconds, 1, 1, n_chans)
    fields = [(b"", "86s"), (4275, "H"), (-100, "d"), (100, "d"), (-32768, "d"), (32767, "d"), (b"", "68s")]
    fields += [(100, "f"), (0.5, "f"), (50, "f"), (RATE, "I"), (3, "I"), (b"", "32s")]
    header = b"".join(name.encode().ljust(16) for name in names)
    header += b"".join(struct.pack(f"<{kind}", value) * n_chans for value, kind in fields)
    records = (signal * 327.67).round().astype("<i2").reshape(n_chans, seconds, RATE).transpose(1, 0, 2)
    events = [(0, 32766, 0)]
    for number, cue in enumerate(cues):
        start = (1 + 8 * number) * RATE
        events += [(start, 768, 1875), *[(start, 1023, 1875)] * (number in rejected), (start + 2 * RATE, cue, 313)]
    samples, codes, lengths = np.array(events).T
    table = struct.pack("<Bhxf", 3, len(events), RATE) + (samples + 1).astype("<u4").tobytes()
    table += codes.astype("<u2").tobytes() + bytes(2 * len(events)) + lengths.astype("<u4").tobytes()
    write(path, fixed + header + records.tobytes() + table)


def write_labels(path, labels):
    path.parent.mkdir(exist_ok=True)
    savemat(path, {"classlabel": np.array(labels, "u1")[:, None]})

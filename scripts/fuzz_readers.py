"""Damage small files at random, and check that each is either read or refused with a message, quickly.

A finding is any other exception, a failure inside mibci's own text parsers that was only retold as an InputError, a
read that takes seconds, or a large allocation. Needs the dev extra, and Linux or macOS.
"""

import argparse
import io
import random
import resource
import shutil
import signal
import struct
import sys
import tempfile
import traceback
import zipfile
from collections import Counter
from pathlib import Path

import mne
import numpy as np
import openpyxl
from scipy.io import savemat

from mibci.data.datasets import Files
from mibci.errors import InputError

# The tests have the writers of the formats that no library writes.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import recordings
import vendor_files

CPU_SECONDS, MEGABYTES = 5, 500
PIECES = [
    *(text.encode() for text in ',;\t "\n\r\0#%.-µ'),
    *(b"nan", b"1e999", b"-1", b"99999999", b"1,234", b"sep=;\n", b"\xff\xfe", b"\xff\xff\xff\x7f", b"\n\n", b",,,,\n"),
]
# The file to damage, and the settings that read it.
CASES = {
    "csv/a.csv": {},
    "german/a.csv": {},
    "openbci/a.txt": {},
    "events/a_events.tsv": {},
    "labels/groups.csv": {"labels": "groups.csv"},
    "edf/a.edf": {},
    "vhdr/a.vhdr": {},
    "fif/a_raw.fif": {},
    "set/a.set": {},
    "xdf/a.xdf": {},
    "npz/a.npz": {"axes": "trials,channels,times"},
    "mat/a.mat": {"axes": "trials,channels,times"},
    "repeats/a.csv": {"mask": 255},
    "spans/a_events.csv": {"rejected": "drop"},
    "workbook/a_events.xlsx": {},
    "sheet/a.xlsx": {},
    "timed/a.mat": {"axes": "times,channels"},
    "who/who.csv": {"recordings": "who.csv"},
    "order/a.txt": {"trial_labels": "*.txt"},
    "units/sub-1_channels.tsv": {},
    "paused/a.edf": {},
    "bdf/a.bdf": {},
    "gdf/a.gdf": {},
    "streams/a.xdf": {},
    "epochs/a.set": {},
    "fieldtrip/a.mat": {},
    "biosig/h1.mat": {},
    "bnci/a.mat": {},
    "neuroscan/a.cnt": {},
    "ant/a.cnt": {},
    "curry/a.cdt.dpa": {},
    "curry-events/a.cdt.cef": {},
}


class TooSlow(BaseException):
    """Not an Exception, so that no reader can catch it."""


def write_seeds(root: Path) -> None:
    values = np.random.default_rng(0).normal(0, 20, (200, 3))
    rows = [",".join(f"{x:.2f}" for x in row) for row in values]
    table = "time,C3,Cz,C4,marker\n" + "".join(f"{i / 100},{row},{i % 50 // 49}\n" for i, row in enumerate(rows))
    old = "".join(f"{i}, {row}, 0.1, 0.2, 0.3, 12:00:{i / 250:06.3f}\n" for i, row in enumerate(rows))
    texts = {
        **dict.fromkeys(("csv/a.csv", "events/a.csv", "labels/a.csv"), table),
        "german/a.csv": "sep=;\nTitle\n" + table.replace(",", ";").replace(".", ","),
        "openbci/a.txt": "%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 250.0 Hz\n" + old,
        "events/a_events.tsv": "onset\tduration\ttrial_type\n0.5\t0.1\tleft\n1.0\t0.2\tBAD\n1.5\tn/a\tright\n",
        "labels/groups.csv": "file,age,label\na.csv,20,ill\nb.csv,30,well\n",
    }
    for name in CASES:
        (root / name).parent.mkdir()
    for name, text in texts.items():
        (root / name).write_text(text)
    raw = mne.io.RawArray(values.T * 1e-6, mne.create_info(["C3", "Cz", "C4"], 100, "eeg"))
    raw.set_annotations(mne.Annotations([0.5], 0, ["left"]))
    raw.export(root / "edf/a.edf")
    raw.export(root / "vhdr/a.vhdr")
    raw.export(root / "set/a.set")
    raw.save(root / "fif/a_raw.fif")
    arrays = {"X": values.reshape(4, 3, 50), "y": [1, 2, 1, 2], "sfreq": 100}
    np.savez(root / "npz/a.npz", **arrays)
    savemat(root / "mat/a.mat", arrays)
    header = b"<info><name>a</name><type>EEG</type><nominal_srate>100</nominal_srate><channel_count>3</channel_count>"
    samples = b"".join(struct.pack("<B4d", 8, i / 100, *row) for i, row in enumerate(values))
    chunks = {2: header + b"<channel_format>double64</channel_format></info>", 3: b"\x01\xc8" + samples}
    content = b"".join(struct.pack("<BIHI", 4, len(body) + 6, tag, 1) + body for tag, body in chunks.items())
    (root / "xdf/a.xdf").write_bytes(b"XDF:" + content)
    write_tables(root, table)
    write_layouts(root, values.T, raw)


def write_tables(root: Path, table: str) -> None:
    header, *rows = table.splitlines(keepends=True)
    texts = {
        **dict.fromkeys(("spans/a.csv", "workbook/a.csv", "who/a.csv", "order/a.csv", "units/sub-1_eeg.csv"), table),
        "repeats/a.csv": header + "".join(2 * row for row in rows),
        "spans/a_events.csv": 'sample,duration,marker,rejected\n20,0,l,0\n50,30,BAD,\n99,0,r,1\n"1,300",0,l,0\n',
        "who/who.csv": "file,subject,session,run,markers,exclude\na.csv,007,1,2,1: left,Cz\n",
        "order/a.txt": "label\nleft\nright\nleft\nright\n",
        "units/sub-1_channels.tsv": "name\ttype\tunits\nC3\tEEG\tmV\nCz\tEEG\tuV\nC4\tEEG\tn/a\n",
    }
    for name, text in texts.items():
        (root / name).write_text(text)
    book = openpyxl.Workbook()
    for row in (["onset", "duration", "marker"], [0.5, 0, "left"], [1, 0.2, "BAD"], [1.5, 0, 2]):
        book.active.append(row)
    book.save(root / "workbook/a_events.xlsx")
    book = openpyxl.Workbook()
    for row in (header.strip().split(","), *([float(cell) for cell in row.split(",")] for row in rows[:60])):
        book.active.append(row)
    book.save(root / "sheet/a.xlsx")


def write_layouts(root: Path, values: np.ndarray, raw: mne.io.RawArray) -> None:
    names, cells, times = raw.ch_names, vendor_files.cells, np.arange(200) / 100
    channels = [(name, "uV", 100, row, 200) for name, row in zip(names, values, strict=True)]
    status = ("Status", "Boolean", 100, np.repeat([0, 1, 257, 1, 0], 40), None)
    eeg = "<name>a</name><type>signal</type><nominal_srate>100</nominal_srate>", times, values.T
    texts = "<name>b</name><type>Markers</type><nominal_srate>0</nominal_srate>", [0.5, 1], [["a", "l"], ["BAD", "r"]]
    codes = "<name>c</name><type>annotations</type><nominal_srate>9</nominal_srate>", [0.5, 1], [[0, -1], [0.2, 0]]
    contents = {
        "paused/a.edf": vendor_files.edf_bytes(
            [*channels, ("ECG", "mV", 300, values.ravel(), 200)], [(5, 1, "BAD")], [0, 5]
        ),
        "bdf/a.bdf": vendor_files.edf_bytes([*channels, status], bdf=True),
        "gdf/a.gdf": vendor_files.gdf_bytes(values, names, [(5, 768, 0), (5, 1023, 90), (50, 769, 0), (99, 32766, 0)]),
        "streams/a.xdf": recordings.xdf_bytes(texts, codes, eeg),
        "neuroscan/a.cnt": vendor_files.neuroscan_bytes(values, names, 16, events=[(50, 1)]),
    }
    for name, content in contents.items():
        (root / name).write_bytes(content)
    vendor_files.write_ant(root / "ant/a.cnt", values, names)
    for folder in ("curry", "curry-events"):
        vendor_files.write_curry(root / folder / "a.cdt", values, names, events=[(50, 1)])
    mne.Epochs(raw, np.array([[50, 0, 1], [120, 0, 2]]), None, 0, 0.2, None, preload=True).export(root / "epochs/a.set")
    trials = {"trial": cells(np.hsplit(values, 2)), "time": cells([times[:100]] * 2), "trialinfo": [[1], [2]]}
    savemat(root / "fieldtrip/a.mat", {"data": {"label": cells(names), "fsample": 100, **trials}})
    header = {"SampleRate": 100, "Label": cells(names), "EVENT": {"TYP": [769, 1023], "POS": [5, 90], "DUR": [0, 9]}}
    savemat(root / "biosig/h1.mat", {"h": header})
    savemat(root / "biosig/s1.mat", {"s": values.T})
    run = {"trial": [5, 90], "y": [1, 2], "fs": 100, "artifacts": [0, 1], "X": values.T}
    order = np.r_[0:100, 90:120, 150:200]
    savemat(root / "timed/a.mat", {"X": values.T[order], "times": times[order], "y": order == 95})
    savemat(root / "bnci/a.mat", {"data": cells([run, run])})


def damaged_member(content: bytes, rng: random.Random) -> bytes:
    """A ZIP archive with valid checksums, so that the damage reaches the parser of its content."""
    with zipfile.ZipFile(io.BytesIO(content)) as clean, zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        chosen = rng.choice([name for name in clean.namelist() if "sheet" in name or "Strings" in name])
        for name in clean.namelist():
            archive.writestr(name, damaged(clean.read(name), rng) if name == chosen else clean.read(name))
    return buffer.getvalue()


def damaged(content: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.randint(1, 4)):
        start = int(len(content) * rng.random() ** 3)  # Mostly near the top, where headers are.
        piece = rng.choice([*PIECES, rng.randbytes(2)])
        before, after = content[:start], content[start:]
        content = rng.choices(
            [
                before + piece + after[len(piece) :],
                before + piece * rng.choice([1, 1, 500]) + after,
                before + after[rng.randint(1, 40) :],
                before,
                content.replace(rng.choice(PIECES), piece),
            ],
            weights=[6, 3, 2, 1, 1],
        )[0]
    return content


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def attempt(path: Path, settings: dict[str, object]) -> str:
    """``read``, ``refused``, or what went wrong."""
    before = peak_megabytes()
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        for entry in Files(root=path.parent, **settings).entries():
            entry.read()
        outcome = "read"
    except InputError as error:
        retold = error.__cause__ and " cannot be read as " in str(error) and path.suffix in (".csv", ".tsv", ".txt")
        outcome = "".join(traceback.format_exception(error.__cause__, limit=-2)) if retold else "refused"
    except (Exception, TooSlow):
        outcome = traceback.format_exc(limit=-2)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return outcome if peak_megabytes() - before < MEGABYTES else f"took {peak_megabytes() - before:.0f} MB"


def give_up(*_: object) -> None:
    raise TooSlow(f"over {CPU_SECONDS} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=300, help="damaged copies of each file")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the files that give a finding")
    parser.add_argument("--only", nargs="+", choices=list(CASES), default=list(CASES), metavar="FILE")
    arguments = parser.parse_args()
    mne.set_log_level("error")
    signal.signal(signal.SIGPROF, give_up)
    findings = 0
    with tempfile.TemporaryDirectory() as folder:
        write_seeds(Path(folder))
        for name in arguments.only:
            path, settings, counts = Path(folder, name), CASES[name], Counter[str]()
            clean = path.read_bytes()
            if (outcome := attempt(path, settings)) != "read":
                raise SystemExit(f"The undamaged {name}: {outcome}")
            for number in range(arguments.rounds):
                damage = damaged_member if path.suffix == ".xlsx" and number % 4 else damaged
                path.write_bytes(damage(clean, random.Random(f"{arguments.seed} {name} {number}")))
                if (outcome := attempt(path, settings)) not in ("read", "refused"):
                    print(f"{name}, round {number}: {outcome}", flush=True)
                    if arguments.keep:
                        shutil.copytree(
                            path.parent, arguments.keep / f"{path.parent.name}-{number}", dirs_exist_ok=True
                        )
                    outcome = "findings"
                counts[outcome] += 1
            findings += counts["findings"]
            print(
                f"{name:22}{counts['read']:6} read{counts['refused']:6} refused{counts['findings']:4} findings",
                flush=True,
            )
    return int(findings > 0)


if __name__ == "__main__":
    raise SystemExit(main())

"""One trial of the UCI EEG Database: ``#`` header lines, then rows of ``trial channel sample microvolts``."""

import codecs
import gzip
import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mibci.data.readers.failures import reading
from mibci.errors import InputError

SFREQ, N_TIMES = 256.0, 256
_MAX_BYTES = 1 << 24  # Sixty times a real file.
_CONDITION = re.compile(r"#\s*(S[12]\b[\w \t]*?)\s*,?\s*trial\b", re.IGNORECASE)
_COMMENT = re.compile(r"#.*")
_SAMPLES = [str(sample) for sample in range(N_TIMES)]
_REMEDY = "Replace it with a good copy, or remove it."


class Trial(NamedTuple):
    """condition: as in the header, with underscores for spaces. signals: microvolts by channel, in capitals."""

    condition: str
    signals: dict[str, np.ndarray]


def read_trial(path: Path) -> Trial | None:
    """A file, gzipped or not. ``None`` if it has no rows."""
    text = _text(path)
    rows = _COMMENT.sub("", text)
    if not rows.strip():
        return None
    if not (condition := _CONDITION.search(text)):
        raise InputError(f"{path} has no header line with its condition, like '# S1 obj , trial 0'.\n{_REMEDY}")
    return Trial("_".join(condition[1].split()), _as_published(rows.split()) or _line_by_line(path, rows))


def _text(path: Path) -> str:
    with reading(path, "a trial of the UCI EEG Database"), path.open("rb") as file:
        zipped = file.peek(2).startswith(b"\x1f\x8b")
        content = (gzip.GzipFile(fileobj=file) if zipped else file).read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path} is far too large for one trial.\n{_REMEDY}")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _as_published(cells: list[str]) -> dict[str, np.ndarray] | None:
    """The signals, if each channel's samples follow one another in order."""
    names = cells[1 :: 4 * N_TIMES]
    in_order = len(cells) == 4 * N_TIMES * len(names) and cells[2::4] == _SAMPLES * len(names)
    if not in_order or any(cells[1 + n :: 4 * N_TIMES] != names for n in range(4, 4 * N_TIMES, 4)):
        return None
    try:
        values = np.array(cells[3::4], dtype=float).reshape(len(names), N_TIMES)
    except ValueError:
        return None
    signals = dict(zip(map(str.upper, names), values, strict=True))
    return signals if len(signals) == len(names) and np.isfinite(values).all() else None


def _line_by_line(path: Path, rows: str) -> dict[str, np.ndarray]:
    """Takes rows in any order and decimal commas, and names the line that is wrong."""
    found: dict[str, dict[int, float]] = defaultdict(dict)
    for number, line in enumerate(rows.split("\n"), 1):
        if not line.strip():
            continue
        try:
            _, name, index, microvolts = line.split()
            sample, value = int(index), float(microvolts.replace(",", ".").replace("−", "-"))
        except ValueError:
            sample, value = -1, math.nan
        if not (0 <= sample < N_TIMES and math.isfinite(value)):
            raise InputError(
                f"{path}, line {number} is not 'trial channel sample microvolts': {line.strip()!r:.60}.\n{_REMEDY}"
            )
        if found[name.upper()].setdefault(sample, value) != value:
            raise InputError(f"{path}, line {number} gives sample {sample} of {name} a second value.\n{_REMEDY}")
    for name, samples in found.items():
        if len(samples) < N_TIMES:
            raise InputError(f"{path} has only {len(samples)} of the {N_TIMES} samples of {name}.\n{_REMEDY}")
    return {name: np.array([samples[index] for index in range(N_TIMES)]) for name, samples in found.items()}

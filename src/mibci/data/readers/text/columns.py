"""The names, units and roles of a text file's columns, and what the lines above them state."""

import re
from dataclasses import dataclass

from mibci.data.readers.options import ReadOptions, microvolts_per
from mibci.data.readers.roles import Role, declared_roles, electrode_name, role_of, words
from mibci.data.readers.text import cells
from mibci.data.readers.text.layout import TextLayout
from mibci.errors import InputError

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\bsampling|^\W*rate|\bsrate|\bsfreq|\bfs|^time(?=:\d+hz))"
    r"(?:\s*[(\[]hz[)\]])?"
    r"[ \t:=,;\"]*(?:eeg_)?(\d+(?:\.\d+|,\d+(?= ?k?hz))?)\s*(khz)?",
    re.IGNORECASE | re.MULTILINE,
)
_UNIT = re.compile(r"(?:\bunits?[\s:=,;\"]+|\bdata in )(\w+)", re.IGNORECASE)
_NAMED_UNIT = re.compile(r"(.+?)\s*[ _(\[/]\s*(\w+)[)\]]?")
# BrainFlow writes no header. By the number of columns: the EEG channels of a Ganglion, a Cyton and one with a Daisy.
_BRAINFLOW = {15: 4, 24: 8, 32: 16}


@dataclass(frozen=True)
class Column:
    """One column of a text file.

    Attributes
    ----------
    index, name, role
        Its position from 0, what it is called, and what it holds.
    unit : float or None
        Microvolts per stored unit, if stated.
    numeric : bool
        Whether its first values are numbers.
    """

    index: int
    name: str
    role: Role
    unit: float | None
    numeric: bool


def stated_rate(layout: TextLayout) -> float | None:
    """The sampling rate in Hz that the lines above the samples state, if any."""
    match = _RATE.search("\n".join([layout.preamble, *(layout.header or [])[:1]]))
    if match is None:
        return None
    thousands = match[2] or re.fullmatch(r"[1-4][.,]\d{3}", match[1])  # No EEG is sampled at 1.024 Hz.
    return round(float(match[1].replace(",", ".")) * (1000 if thousands else 1), 9) or None


def find_columns(layout: TextLayout, options: ReadOptions) -> tuple[list[Column], list[str]]:
    """The columns, and notes on what was assumed."""
    labels, notes = _labels(layout, options)
    stated = _UNIT.search(layout.preamble)
    common = microvolts_per(stated[1]) if stated else 1.0 if "%openbci" in layout.preamble.casefold() else None
    names, units = zip(*map(_split_unit, labels), strict=True)
    names = tuple(name or f"column {index + 1}" for index, name in enumerate(names))
    numeric = [_is_numeric(layout, index) for index in range(len(names))]
    guessed = [role_of(name) if label else Role.UNKNOWN for name, label in zip(names, labels, strict=True)]
    if Role.MARKER not in guessed and names[-1].casefold() == "y" and "x" not in map(str.casefold, names):
        guessed[-1] = Role.MARKER
    roles = [
        Role.OTHER if role is Role.UNKNOWN and (not number or (not label and any(labels))) else role
        for role, number, label in zip(guessed, numeric, labels, strict=True)
    ]
    roles = declared_roles(names, roles, options)
    columns = [
        Column(index, electrode_name(name), roles[index], units[index] or common, numeric[index])
        for index, name in enumerate(names)
    ]
    return columns, notes


def _split_unit(label: str) -> tuple[str, float | None]:
    match = _NAMED_UNIT.fullmatch(label)
    unit = microvolts_per(match[2]) if match else None
    return (match[1], unit) if match and unit else (label, None)


def _is_numeric(layout: TextLayout, index: int) -> bool:
    filled = [row[index] for row in layout.rows if index < len(row) and not cells.is_missing(row[index])]
    return sum(map(cells.is_number, filled)) * 4 > len(filled)


def _labels(layout: TextLayout, options: ReadOptions) -> tuple[list[str], list[str]]:
    used = sorted(len(cells.trimmed(row)) for row in layout.rows)[len(layout.rows) // 2]
    if options.columns:
        if not used <= len(options.columns) <= max(layout.width, len(layout.header or ())):
            raise InputError(f"It has {used} columns, but data.columns names {len(options.columns)}.\nName each one.")
        return list(options.columns), []
    if layout.header is None:
        return _device_labels(layout, used)
    lacking = layout.header[layout.width :]
    if used > len(layout.header) or len(lacking) > 1 or any(role_of(name) is not Role.MARKER for name in lacking):
        commas = layout.delimiter == "," and not lacking
        cause = " Decimal commas in a file that is separated by commas would do that." if commas else ""
        raise InputError(
            f"Its header has {len(layout.header)} names, but its rows have {used} values.{cause}\n"
            "Save it with a name for each column and semicolons between them, or name the columns in data.columns."
        )
    return layout.header, []


def _device_labels(layout: TextLayout, width: int) -> tuple[list[str], list[str]]:
    """Names for the columns of a file that has no header."""
    if listed := re.search(r"labels:([^,;\t]+)", layout.preamble):  # Emotiv's TestBench.
        return listed[1].split(), []
    row = max(layout.rows, key=lambda row: len(cells.trimmed(row)) == width)
    if "%openbci" in layout.preamble.casefold():
        times = [index for index, cell in enumerate(row) if ":" in cell or _is_unix_time(cell)]
        stated = re.search(r"number of channels\W+(\d{1,3})", layout.preamble, re.IGNORECASE)
        n_chans = int(stated[1]) if stated else min(times, default=width) - 4
        return _openbci_labels(n_chans, width, dict.fromkeys(times, "Timestamp")), []
    if width in _BRAINFLOW and _is_unix_time(row[width - 2]):
        labels = _openbci_labels(_BRAINFLOW[width], width, {width - 2: "Timestamp", width - 1: "Marker"})
        note = f"It has no header, and is read as BrainFlow's layout for {_BRAINFLOW[width]} OpenBCI channels."
        return labels, [note]
    note = "It has no header, so its columns are told apart by their values alone. data.columns names them."
    labels = ["Timestamp" if _is_unix_time(cell) else f"column {index + 1}" for index, cell in enumerate(row[:width])]
    return labels, [note]


def _openbci_labels(n_chans: int, width: int, known: dict[int, str]) -> list[str]:
    labels = ["Sample Index", *(f"EXG Channel {number}" for number in range(n_chans))]
    return [known.get(index) or (labels[index] if index < len(labels) else "Other") for index in range(width)]


def _is_unix_time(cell: str) -> bool:
    return bool(re.fullmatch(r"[12]\d{9}(\d{3})?([.,]\d*)?|[12][.,]\d+[eE]\+?(09|12)", cell))


def marker_rank(column: Column) -> int:
    """Lower for a name that more surely holds the markers."""
    text = words(column.name).replace(" ", "")
    hints = ("markervalue", "marker", "trig", "stim", "event", "label", "class", "")
    return next(rank for rank, hint in enumerate(hints) if hint in text) + (10 if "hardware" in text else 0)

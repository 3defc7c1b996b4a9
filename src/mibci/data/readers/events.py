"""An events file beside a recording: a table of onsets, or MNE's own list."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mibci.data.readers.contents import Contents
from mibci.data.readers.failures import reading
from mibci.data.readers.markers import timed_markers
from mibci.data.readers.options import ReadOptions
from mibci.data.readers.roles import words
from mibci.data.readers.text import cells
from mibci.data.readers.text.tables import Table, read_table
from mibci.data.recording import Marker, Recording
from mibci.errors import InputError, listing

_TIME = re.compile(
    r"(onset|latency|time ?stamps?|time|start)( time)?( in)?( (s|secs?|seconds?|ms|msec|milliseconds?))?"
)
_SAMPLE = re.compile(r"((onset|latency|start) )?samples?( index| number)?|position|pos")
_NAMES = (
    *("trial_type", "marker_value", "marker", "event", "event_type", "label", "class", "condition", "description"),
    *("value", "type", "code", "event_id", "trigger", "stimulus", "name", "annotation"),
)


def with_events(contents: Contents, path: Path, options: ReadOptions) -> Recording | None:
    """The recording with the file's markers in place of its own; ``None`` if ``data.marker`` names no column of it."""
    with reading(path, "an events file"):
        table = None if ".fif" in path.name.casefold() else read_table(path, _is_header)
        if options.marker and (table is None or table.find(options.marker) is None):
            return None
        if table is None:
            return replace(contents.recording, markers=_mne_events(path, contents.first_sample))
        return _with_table(contents, table, path, options)


def _onset_column(names: list[str]) -> int | None:
    texts = [words(name) for name in names]
    ranked = sorted(range(len(names)), key=lambda index: not texts[index].startswith("onset"))
    return next((index for form in (_TIME, _SAMPLE) for index in ranked if form.fullmatch(texts[index])), None)


def _is_header(names: list[str]) -> bool:
    return _onset_column(names) is not None and not any(name[:1].isdigit() for name in names)


def _mne_events(path: Path, first_sample: int) -> tuple[Marker, ...]:
    import mne

    if path.suffix.casefold() in (".csv", ".tsv") or (path.suffix == ".txt" and "eve." not in path.name):
        raise InputError(
            f"{path} has no header that names the onsets.\n"
            "Give it the columns onset (in seconds) or sample (from 0), and marker."
        )
    return tuple(Marker(sample - first_sample, str(code)) for sample, _, code in mne.read_events(path, verbose="error"))


def _name_column(table: Table, onset: int, path: Path, options: ReadOptions) -> int:
    """The likeliest column that tells events apart."""
    named = [table.find(wanted) for wanted in ([options.marker] if options.marker else _NAMES)]
    kinds = {i: {cells.marker_name(row[i]) for row in table.rows.values()} - {""} for i in named if i is not None}
    if kinds:
        return max(kinds, key=lambda index: min(len(kinds[index]), 2))
    others = [index for index, name in enumerate(table.names) if index != onset and words(name) != "duration"]
    if len(others) != 1:
        raise InputError(f"{path} has no clear column of markers.\nSet data.marker to one of: {listing(table.names)}.")
    return others[0]


def _numbers(table: Table, column: int, rows: list[int], path: Path) -> np.ndarray:
    decimal = cells.decimal_mark((cell for row in table.rows.values() for cell in row), table.delimiter)
    numbers = []
    for place in rows:
        try:
            numbers.append(cells.to_number(table.rows[place][column], decimal))
        except ValueError as error:
            raise InputError(f"{path}, line {place}, column {table.names[column]}: {error}.\nCorrect it.") from error
    return np.array(numbers, float)


def _with_table(contents: Contents, table: Table, path: Path, options: ReadOptions) -> Recording:
    recording, onset = contents.recording, _onset_column(table.names) or 0
    column = _name_column(table, onset, path, options)
    rows = [place for place, row in table.rows.items() if cells.marker_name(row[column])]
    values = _numbers(table, onset, rows, path)
    known = np.abs(values) < 1e15
    names = [cells.marker_name(table.rows[place][column]) for place in np.array(rows, int)[known]]
    markers, notes = _place(contents, values[known], names, words(table.names[onset]))
    if not known.all():
        notes.append(f"Events without an onset in its events file, left out: {int((~known).sum())}.")
    if markers and not any(0 <= marker.sample < recording.n_times for marker in markers):
        raise InputError(
            f"No event in {path} lies within the recording's {recording.n_times / recording.sfreq:g} s.\n"
            f"Name the column {table.names[onset]} for its unit: onset (seconds), onset_ms or sample."
        )
    # As in annotations, BAD and EDGE mark damage and joins.
    flaws = {marker for marker in markers if re.match(r"(bad|edge|boundary)(?![a-z])", marker.name.casefold())}
    if (duration := table.find("duration")) is not None and _TIME.fullmatch(words(table.names[onset])):
        bad = [place for place in rows if re.match(r"bad(?![a-z])", table.rows[place][column].casefold())]
        for start, length in zip(_numbers(table, onset, bad, path), _numbers(table, duration, bad, path), strict=True):
            first, last = np.nan_to_num(np.array([start, start + length]) * recording.sfreq).clip(0, recording.n_times)
            recording.signal[:, round(first) : round(last)] = np.nan
    return replace(
        recording,
        markers=tuple(marker for marker in markers if marker not in flaws),
        breaks=tuple(sorted({*recording.breaks, *(marker.sample for marker in flaws)})),
        notes=(*recording.notes, *notes),
    )


def _place(contents: Contents, values: np.ndarray, names: list[str], title: str) -> tuple[list[Marker], list[str]]:
    """Markers from onsets in samples, or in time from the first sample, or on the recording's own clock."""
    recording, clock = contents.recording, contents.clock
    if _SAMPLE.fullmatch(title):
        return [Marker(round(value), name) for value, name in zip(values, names, strict=True)], []
    seconds = values / 1000 if re.search(r" (ms|msec|milliseconds?)$", title) else values
    if clock is None or not len(seconds):
        return [Marker(round(value * recording.sfreq), name) for value, name in zip(seconds, names, strict=True)], []
    first, last = clock.times[[0, -1]]
    own = [times for times in (seconds, seconds / 1000) if first <= np.median(times) <= last]
    if own and (title.startswith("time") or np.median(seconds) > last - first) and (own[0] is seconds or first > 9e8):
        return timed_markers(own[0], names, clock)
    return timed_markers(seconds + first, names, clock)

"""An events file beside a recording: a table of onsets, or MNE's own list."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mibci.data.readers.contents import Contents
from mibci.data.readers.failures import reading
from mibci.data.readers.markers import (
    Event,
    is_artefact,
    is_bad,
    is_flagged,
    is_join,
    names_rejection,
    timed_events,
    with_marks,
)
from mibci.data.readers.options import ReadOptions
from mibci.data.readers.roles import words
from mibci.data.readers.text import cells
from mibci.data.readers.text.tables import Table, read_table
from mibci.data.readers.timing import Clock
from mibci.data.recording import Marker, Recording
from mibci.errors import InputError, listing

_TIME = re.compile(
    r"(onset|latency|time ?stamps?|time|start)( time)?( in)?( (s|secs?|seconds?|ms|msec|milliseconds?))?"
)
_SAMPLE = re.compile(r"((onset|latency|start) )?samples?( index| number)?|position|pos")
_UNIT = r"( time)?( in)?( (s|secs?|seconds?|ms|msec|milliseconds?|samples?))?"
_DURATION, _END = re.compile(f"(duration|dur){_UNIT}"), re.compile(f"(end|stop|offset){_UNIT}")
_MILLISECONDS = re.compile(r".* (ms|msec|milliseconds?)")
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


def with_bad_spans(contents: Contents, path: Path) -> Recording:
    """The recording with its own markers, and with the bad spans and joins that the file lists."""
    with reading(path, "an events file"):
        table = None if ".fif" in path.name.casefold() else read_table(path, _is_header)
        if table is None or not (flaws := _flaws(table, None)):
            return contents.recording
        marked = with_marks(contents.recording, _place(contents, table, flaws, path)[0])
        return replace(marked, markers=contents.recording.markers)


def lists_events(path: Path) -> bool:
    """Whether a small table has a header that names onsets."""
    try:
        with reading(path, "an events file"):
            return path.stat().st_size < 1 << 22 and read_table(path, _is_header) is not None
    except InputError:
        return False


def _onset_column(names: list[str]) -> int | None:
    texts = [words(name) for name in names]
    ranked = sorted(range(len(names)), key=lambda index: not texts[index].startswith("onset"))
    return next((index for form in (_TIME, _SAMPLE) for index in ranked if form.fullmatch(texts[index])), None)


def _is_header(names: list[str]) -> bool:
    return _onset_column(names) is not None and not any(name[:1].isdigit() for name in names)


def _mne_events(path: Path, first_sample: int) -> tuple[Marker, ...]:
    import mne

    if path.suffix.casefold() in (".csv", ".tsv", ".xlsx", ".xlsm") or (
        path.suffix == ".txt" and "eve." not in path.name
    ):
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
    title, written = words(table.names[column]), [row[column] for row in table.rows.values()]
    counts = bool(_SAMPLE.fullmatch(title) or "sample" in title or _MILLISECONDS.fullmatch(title))
    thousands = cells.thousands_mark(written) if counts else ""
    numbers = []
    for place in rows:
        cell = table.rows[place][column]
        try:
            numbers.append(cells.to_number(cell.replace(thousands, ""), decimal))
        except ValueError as error:
            raise InputError(f"{path}, line {place}, column {table.names[column]}: {error}.\nCorrect it.") from error
    return np.array(numbers, float)


def _flaws(table: Table, chosen: int | None) -> dict[int, str]:
    """By their line, the marks for bad spans and joins in the columns of markers other than ``chosen``."""
    columns = [index for index in map(table.find, _NAMES) if index is not None and index != chosen]
    flaws = {}
    for column in columns:
        # With a class in the same row, a plain "bad" or "edge" describes the stimulus.
        for place, row in table.rows.items():
            alone = chosen is not None and not cells.marker_name(row[chosen])
            name = row[column]
            flawed = (is_bad(name) or is_join(name)) and (alone or _is_surely_flaw(name, table, column))
            if flawed or (is_artefact(name) and (alone or chosen is None)):
                flaws[place] = name
    return flaws


def _is_surely_flaw(name: str, table: Table, column: int) -> bool:
    if name.startswith(("BAD", "EDGE")) or name == "boundary":
        return True
    return is_bad(name) and not any(row[column].casefold().startswith("good") for row in table.rows.values())


def _rejected_rows(table: Table, chosen: int) -> list[int]:
    titles = {index: words(name) for index, name in enumerate(table.names) if index != chosen}
    flags = [index for index, title in titles.items() if names_rejection(title)]
    states = [index for index, title in titles.items() if title in ("status", "quality")]
    return [
        place
        for place, row in table.rows.items()
        if any(is_flagged(row[i]) for i in flags) or any(names_rejection(words(row[i])) for i in states)
    ]


def _with_table(contents: Contents, table: Table, path: Path, options: ReadOptions) -> Recording:
    recording, onset = contents.recording, _onset_column(table.names) or 0
    column = _name_column(table, onset, path, options)
    names = {place: name for place, row in table.rows.items() if (name := cells.marker_name(row[column]))}
    events, notes = _place(contents, table, names, path)
    if events and not any(0 <= event.first < recording.n_times for event in events):
        raise InputError(
            f"No event in {path} lies within the recording's {recording.n_times / recording.sfreq:g} s.\n"
            f"Name the column {table.names[onset]} for its unit: onset (seconds), onset_ms or sample. Times that are "
            "not counted from the first sample must be on the recording's own clock."
        )
    flaws, assumed = _place(contents, table, _flaws(table, column), path)
    flagged = {place: names[place] for place in _rejected_rows(table, column) if place in names}
    rejected = [(event.first, event.first + 1) for event in _place(contents, table, flagged, path)[0]]
    marked = with_marks(recording, events + flaws)
    return replace(marked, rejected=(*marked.rejected, *rejected), notes=(*marked.notes, *notes, *assumed))


def _place(contents: Contents, table: Table, names: dict[int, str], path: Path) -> tuple[list[Event], list[str]]:
    """The events in some rows. Onsets are in samples, in time from the first sample, or on the recording's clock."""
    if not names:
        return [], []
    onset, rows = _onset_column(table.names) or 0, list(names)
    title, values = words(table.names[onset]), _numbers(table, onset, rows, path)
    known = np.abs(values) < 1e15
    notes = [] if known.all() else [f"Events without an onset in its events file, left out: {int((~known).sum())}."]
    rows, values = np.array(rows)[known].tolist(), values[known]
    texts, sfreq = [names[place] for place in rows], contents.recording.sfreq
    if _SAMPLE.fullmatch(title):
        samples = np.round(values) - np.searchsorted(contents.repeats, values, side="right")
        moments, unit, clock = samples / sfreq, 1 / sfreq, Clock.steady(contents.recording.n_times, sfreq)
    else:
        (moments, unit), clock = _on_clock(contents, values, title), contents.timeline
    # Only a bad span's length matters, so a fault in another row's is no reason to refuse the file.
    bad = np.array([is_bad(text) or is_artefact(text) for text in texts], bool)
    durations = np.zeros(len(rows))
    durations[bad], assumed = _durations(table, np.array(rows)[bad].tolist(), values[bad], unit, sfreq, path)
    events, lost = timed_events(moments, durations, texts, clock)
    return events, notes + assumed + lost


def _on_clock(contents: Contents, values: np.ndarray, title: str) -> tuple[np.ndarray, float]:
    """Onsets as times on the recording's clock, and the seconds in the unit in which they were written."""
    unit = 1e-3 if _MILLISECONDS.fullmatch(title) else 1.0
    seconds = values / 1000 if unit < 1 else values
    if contents.clock is None or not len(seconds):
        return seconds, unit
    first, last = contents.clock.times[[0, -1]]
    own = [times for times in (seconds, seconds / 1000) if first <= np.median(times) <= last]
    if own and (title.startswith("time") or np.median(seconds) > last - first) and (own[0] is seconds or first > 9e8):
        return own[0], unit if own[0] is seconds else unit / 1000
    return seconds + first, unit


def _durations(
    table: Table, rows: list[int], starts: np.ndarray, unit: float, sfreq: float, path: Path
) -> tuple[np.ndarray, list[str]]:
    """In seconds, from a column of durations or of ends. Unless it names its unit, it has that of the onsets."""
    titles = [words(name) for name in table.names]
    column = next((i for form in (_DURATION, _END) for i, title in enumerate(titles) if form.fullmatch(title)), None)
    if column is None or not rows:
        return np.zeros(len(rows)), []
    title, values, notes = titles[column], _numbers(table, column, rows, path), []
    if _END.fullmatch(title):
        return (values - starts) * unit, []
    if "sample" in title:
        unit = 1 / sfreq
    elif title not in ("duration", "dur"):
        unit = 1e-3 if _MILLISECONDS.fullmatch(title) else 1.0
    elif unit != 1:
        unit = unit if np.nan_to_num(values).max() > 10 else 1.0  # No one marks a few samples as bad.
        assumed = "seconds" if unit == 1 else "the unit of the onsets"
        notes.append(f"The durations in its events file are taken to be in {assumed}. duration_s names their unit.")
    return values * unit, notes

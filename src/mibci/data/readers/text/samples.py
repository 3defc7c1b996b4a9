"""A text file or a workbook with a row per sample, as a recording."""

from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from mibci.data.readers.contents import Contents
from mibci.data.readers.markers import Event, is_artefact, is_bad, is_join, onsets, points, with_marks
from mibci.data.readers.options import Limits, ReadOptions
from mibci.data.readers.roles import Role, same_name, words
from mibci.data.readers.text import cells
from mibci.data.readers.text.columns import Column, find_columns, marker_rank, stated_rate
from mibci.data.readers.text.layout import find_layout
from mibci.data.readers.text.rows import Rows, read_rows
from mibci.data.readers.text.stamps import column_clock, seconds_from_text
from mibci.data.readers.text.workbook import sheet_as_text
from mibci.data.readers.timing import Clock, choose_rate, with_counter
from mibci.data.readers.triggers import line_markers
from mibci.data.readers.values import first_copies, is_counter, repeats_note
from mibci.data.recording import Recording
from mibci.errors import InputError, listing

_SIGNALS = (Role.EEG, Role.EXTRA, Role.UNKNOWN)
# Without timestamps, this many empty rows together are missing samples; fewer are a spreadsheet's spacing.
EMPTY_STRETCH = 3


@dataclass
class _Table:
    """The columns that were read. ``numbers`` has a row for each of ``numeric``, the signals first."""

    numeric: list[Column]
    numbers: np.ndarray
    texts: dict[Column, np.ndarray]

    def __getitem__(self, column: Column) -> np.ndarray:
        return self.texts[column] if column in self.texts else self.numbers[self.numeric.index(column)]

    def having(self, *roles: Role) -> list[Column]:
        return [column for column in (*self.numeric, *self.texts) if column.role in roles]

    def keep(self, rows: np.ndarray) -> None:
        if not rows.all():
            self.numbers = self.numbers[:, rows]
            self.texts = {column: values[rows] for column, values in self.texts.items()}


def read_samples(path: Path, options: ReadOptions, limits: Limits) -> Contents:
    """Read a text file with a row per sample and a column per channel."""
    layout = find_layout(path, limits)
    columns, notes = find_columns(layout, options)
    numeric = [column for column in columns if column.role in _SIGNALS]
    if not any(column.role is not Role.EXTRA for column in numeric):
        raise _no_eeg(columns)
    numeric += [column for column in columns if column.role in (Role.TIME, Role.COUNTER) and column.numeric]
    text = [c for c in columns if c.role is Role.MARKER or (c.role is Role.TIME and not c.numeric) or _is_trial(c)]
    rows = read_rows(path, layout, len(columns), numeric, text, limits)
    table = _Table(numeric, rows.numbers, dict(zip(text, rows.texts, strict=True)))
    notes += _drop_non_samples(table, rows)

    eeg, extra, said = _sort_signals(table)
    if not eeg:
        raise _no_eeg(columns)
    repeats, removed = _drop_repeats(table, eeg)
    stated = stated_rate(layout)
    clock, assumed = _clock(table, stated or options.sfreq)
    sfreq, timing = choose_rate(stated, options.sfreq, clock)
    events, chosen = _events(table, options, clock, sfreq)
    counter = next((table[column] for column in table.having(Role.COUNTER) if column.numeric), np.empty(0))
    breaks, clock, skipped = with_counter(clock, counter, sfreq)
    kept = sorted(eeg + extra, key=lambda column: column.index)
    recording = Recording(
        signal=_signal(table, kept),
        sfreq=sfreq,
        channels=tuple(column.name for column in kept),
        eog=tuple(column.name for column in kept if column in extra),
        breaks=breaks,
        notes=(*notes, *said, *removed, *assumed, *timing, *skipped, *chosen),
    )
    left_out = tuple(column.name for column in columns if column not in kept)
    units, sources = tuple(column.unit for column in kept), tuple(column.name for column in columns)
    return Contents(with_marks(recording, events, lenient=True), units, left_out, sources, clock, repeats=repeats)


def read_sheet(path: Path, options: ReadOptions, limits: Limits) -> Contents:
    """Read a workbook's sheet with a row per sample and a column per channel."""
    with sheet_as_text(path, options.signal) as text:
        return read_samples(text, options, limits)


def _no_eeg(columns: list[Column]) -> InputError:
    return InputError(
        f"None of its columns looks like EEG: {listing((column.name[:40] for column in columns), 20)}.\n"
        "Name those that are in data.channels, or leave the file out with data.pattern."
    )


def _is_trial(column: Column) -> bool:
    return column.role is Role.OTHER and words(column.name) in ("trial", "trial id", "trial number")


def _drop_non_samples(table: _Table, rows: Rows) -> list[str]:
    notes = []
    if count := rows.odd["short"]:
        notes.append(f"Lines with too few values, read as missing samples: {count}.")
    if count := rows.odd["remark"]:
        notes.append(f"Lines of text among the samples, skipped: {count}.")
    kept = np.ones(table.numbers.shape[1], bool)
    for _, pairs in groupby(enumerate(rows.blank), key=lambda pair: pair[1] - pair[0]):
        run = [row for _, row in pairs]
        spacing = len(run) < EMPTY_STRETCH or run[-1] == len(kept) - 1 or table.having(Role.TIME, Role.COUNTER)
        kept[run] = not spacing
    if count := int(kept[rows.blank].sum()):
        notes.append(f"{count} empty rows are read as missing samples. Delete them if they are only spacing.")
    for column, values in table.texts.items():
        if words(column.name) == "elements":  # Mind Monitor gives each event a row of its own, between two samples.
            events = np.flatnonzero((values != "") & np.isnan(table.numbers[0]))
            kept[events] = False
            if len(samples := np.flatnonzero(kept)):
                values[samples[np.searchsorted(samples, events).clip(max=len(samples) - 1)]] = values[events]
    table.keep(kept)
    return notes


def _drop_repeats(table: _Table, eeg: list[Column]) -> tuple[tuple[int, ...], list[str]]:
    """Remove the rows of packets that came twice. Returns their numbers, and a note."""
    unnamed = [c for c in table.having(Role.UNKNOWN) if c not in eeg and is_counter(table[c])]
    keys = [table[c] for c in (*table.having(Role.COUNTER), *unnamed, *table.having(Role.TIME)) if c in table.numeric]
    if not keys:  # Equal texts are equal times.
        keys = [np.unique(table[c].astype(str), return_inverse=True)[1] for c in table.having(Role.TIME)[:1]]
    source = first_copies([table[column] for column in eeg], keys)
    if source is None:
        return (), []
    kept = source == np.arange(len(source))
    for values in (table[column] for column in table.having(Role.MARKER)):
        for row in np.flatnonzero(~kept & (values != values[source])):  # Only one of the copies has the marker.
            if cells.marker_name(cells.tidy(values[source[row]])) in ("", "0"):
                values[source[row]] = values[row]
    table.keep(kept)
    return tuple(np.flatnonzero(~kept).tolist()), [repeats_note(source)]


def _sort_signals(table: _Table) -> tuple[list[Column], list[Column], list[str]]:
    """The EEG columns, those that are decoded only on request, and notes. Unknown names are judged by their values."""
    eeg, unknown, notes = table.having(Role.EEG), table.having(Role.UNKNOWN), []
    if unlike := [column for column in unknown if not _moves_like_a_signal(table[column])]:
        notes.append(
            f"Not decoded, since the values look like a counter, a marker or a slow sensor: "
            f"{listing(column.name for column in unlike)}. data.marker or data.channels says what they are."
        )
    unknown = [column for column in unknown if column not in unlike]
    if not eeg:
        eeg, unknown = unknown, []
    elif unknown:
        names = listing(column.name for column in unknown)
        notes.append(f"Not decoded, since the name is no electrode's: {names}. data.channels says which hold EEG.")
    extra = unknown + table.having(Role.EXTRA)
    if eeg and extra:  # A hole in a channel that is not decoded must not cost a trial.
        absent = ~np.isfinite(sum(table[column] for column in eeg))
        extra = [column for column in extra if (np.isfinite(table[column]) | absent).all()]
    return eeg, extra, notes


def _moves_like_a_signal(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 20:
        return len(steps) > 0
    few_codes = len(np.unique(values[:5000])) <= 16 and (steps == np.round(steps)).all()
    return bool(np.mean(steps == 0) < 0.6 and np.mean(steps < 0) > 0.05 and not few_codes)


def _signal(table: _Table, columns: list[Column]) -> np.ndarray:
    rows = [table.numeric.index(column) for column in columns]
    signal = table.numbers[: len(rows)] if rows == list(range(len(rows))) else table.numbers[rows]
    for row, column in zip(signal, columns, strict=True):
        if column.unit not in (None, 1.0):
            row *= column.unit
    return signal


def _clock(table: _Table, rate: float | None) -> tuple[Clock | None, list[str]]:
    """The clock of the first time column that runs. Numbers come before text, which is often rounded."""
    for column in table.having(Role.TIME):
        stamps = table[column] if column.numeric else seconds_from_text(table[column])
        clock, notes = column_clock(column.name, stamps, rate, in_seconds=not column.numeric)
        if clock:
            return clock, notes
    return None, []


def _events(table: _Table, options: ReadOptions, clock: Clock | None, sfreq: float) -> tuple[list[Event], list[str]]:
    """The markers of the likeliest column that has any, and the marks for bad data in all of them."""
    # When trials are stacked, two of one class can follow each other with no change in the column.
    restarts = [after for after in clock.breaks if clock.times[after] < clock.times[after - 1]] if clock else []
    restarts += [int(start) for column in table.texts if _is_trial(column) for start in onsets(table[column])]
    found, flaws = {}, list[Event]()
    for column in sorted(table.having(Role.MARKER), key=marker_rank):
        held = _held_values(table[column], restarts)
        events = [event for event in held if event.name and (options.zero_is_marker or event.name != "0")]
        marks = [event for event in events if is_bad(event.name) or is_join(event.name) or is_artefact(event.name)]
        if len(marks) < len(events):
            found[column.name] = held, events
        if len(found) > 1 or len(marks) == len(events):
            flaws += [event for event in marks if event.name.startswith("BAD") or len(marks) == len(events)]
    first, *others = found or [""]
    if not found or (options.marker and not same_name(first, options.marker)):
        return flaws, []
    (held, events), notes = found[first], list[str]()
    if not restarts and all(event.name.isdecimal() and len(event.name) < 12 for event in events):
        codes = np.repeat([int(event.name or 0) for event in held], [event.last - event.first for event in held])
        markers, notes = line_markers(codes, sfreq, options)
        if notes or options.mask is not None:
            events = points(markers)
    if others:
        notes.append(f"Markers are taken from the column {first}, not {listing(others)}. data.marker chooses another.")
    return events + flaws, notes


def _held_values(values: np.ndarray, restarts: list[int]) -> list[Event]:
    starts = onsets(values, restarts)
    names = np.array([cells.marker_name(cells.tidy(cell)) for cell in values[starts]], object)
    new = onsets(names, np.flatnonzero(np.isin(starts, restarts)).tolist())  # 1 and 1.0 are one held marker.
    edges = [*starts[new].tolist(), len(values)]
    return [Event(first, last, name) for (first, last), name in zip(pairwise(edges), names[new], strict=True)]

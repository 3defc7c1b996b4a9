"""What a channel's values give away, whatever it is called: that it is no EEG, or that a sample is no sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mibci.data.channels import grid_place
from mibci.data.readers.options import Hint
from mibci.data.readers.roles import Role
from mibci.data.recording import LARGEST_MICROVOLTS, Recording
from mibci.errors import InputError, listing

COUNTER, SWITCH, OUTPUT = "a counter or a clock", "a switch or a marker", "a classifier's output or a slow sensor"
# A sample counter takes more samples than this to wrap, and a value with more copies than that is a flat signal.
MOST_LAG, MOST_COPIES = 64, 4
_N_PROBES, _FEWEST_STEPS = 2000, 20
_FLICKER = 0.2  # The most microvolts by which a dead electrode moves.


def with_eeg_only(recording: Recording) -> Recording:
    """The recording, in which channels whose values cannot be EEG are decoded only on request.

    A flat or clipped electrode stays: it is bad EEG, which the audit reports.
    """
    if recording.n_times < 5 * _FEWEST_STEPS:
        return recording
    rows = np.array([row for row, name in enumerate(recording.channels) if name not in recording.eog], int)
    places = np.unique(np.linspace(0, recording.n_times - 3, _N_PROBES).astype(int))
    first, second, third = (recording.signal[np.ix_(rows, places + lag)] for lag in range(3))
    known = np.maximum(np.isfinite(first).sum(axis=1), 1)
    turns = ((second - first) * (third - second) < 0).sum(axis=1) / known
    both_ways = np.minimum((second > first).sum(axis=1), (second < first).sum(axis=1)) / known > 0.35
    smooth = (turns * recording.sfreq < 4) & (turns < 0.05 * turns.max(initial=0))
    sizes = np.nan_to_num(np.nanstd(first, axis=1))
    fraction = ~((first < -1e-3) | (first > 1.001)).any(axis=1) & (sizes > 0.05) & (sizes.max(initial=0) > 3)
    found: dict[str, str] = {}
    for index in np.flatnonzero(~both_ways | smooth | fraction):
        name, values = recording.channels[rows[index]], recording.signal[rows[index]]
        if is_counter(values):
            found[name] = COUNTER
        elif grid_place(name) is None and (kind := _held_kind(values, smooth[index] or fraction[index])):
            found[name] = kind
    for name, row, probes in zip((recording.channels[row] for row in rows), rows, first, strict=True):
        if name not in found and grid_place(name) is None and _is_noisy_switch(recording.signal[row], probes):
            found[name] = SWITCH
    # Where nothing else moves, the whole recording is coarse or made up, and there is nothing to compare with.
    if not found or all(recording.channels[row] in found for row in rows[sizes > 0]):
        return recording
    note = (
        f"Not decoded, since the values are not those of EEG: {listing(f'{n} ({kind})' for n, kind in found.items())}. "
        "data.channels says which hold EEG."
    )
    if len(switches := [name for name, kind in found.items() if kind == SWITCH]) == 1 and not recording.markers:
        note = Hint(f"{note} data.marker={switches[0]} takes markers from that channel.", marker=switches[0])
    return replace(recording, eog=(*recording.eog, *found), notes=(*recording.notes, note))


def is_counter(values: np.ndarray) -> bool:
    """Whether values run one way, but for wrapping around, as those of a counter or a clock do."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    moves = steps[steps != 0]
    if len(moves) < _FEWEST_STEPS:
        return False
    one_way = max(np.mean(moves > 0), np.mean(moves < 0))
    return bool(one_way > 0.85 or abs(known[-1] - known[0]) > 0.8 * np.abs(moves).sum())


def _held_kind(values: np.ndarray, slow: bool) -> str | None:
    """What a channel is that jumps between levels, or rests at one between trials, or else is ``slow``."""
    values = values[np.isfinite(values)]
    moving = np.diff(values) != 0
    if not moving.any():
        return None
    levels, counts = np.unique(values, return_counts=True)
    # An electrode that is dead, or thrown from one end of its range to the other.
    if np.ptp(levels) < _FLICKER or _is_railed(levels[0], levels[-1]):
        return None
    in_a_row = (moving[2:] & moving[1:-1] & moving[:-2]).sum() / moving.sum()
    if moving.mean() < 0.3 and in_a_row < 0.02:
        return SWITCH if len(levels) <= 16 else OUTPUT
    # A clipped electrode rests too, but far from zero; and a lost connection does not come back for every trial.
    rest = levels[counts.argmax()]
    pauses = np.diff(np.flatnonzero(moving))
    gated = counts.max() > 0.3 * len(values) and abs(rest) < 0.01 * np.ptp(levels) and (pauses > 50).sum() >= 8
    return OUTPUT if slow or gated else None


def _is_noisy_switch(values: np.ndarray, probes: np.ndarray) -> bool:
    """Whether values jump often between a few levels that only an analogue input's noise blurs."""
    probes = probes[np.isfinite(probes)]
    if not len(probes) or (size := np.ptp(probes)) < _FLICKER or _is_railed(probes.min(), probes.max()):
        return False
    shares = np.bincount(((probes - probes.min()) * (50 / size)).astype(int)) / len(probes)
    common = np.flatnonzero(shares > 0.03)
    if not 1 < len(common) <= 12 or np.ptp(common) < 20 or shares[common].sum() < 0.9 or (shares > 0).sum() > 25:
        return False
    return bool(8 <= (np.abs(np.diff(values)) > size / 10).sum() < len(values) / 10)


def _is_railed(lowest: float, highest: float) -> bool:
    return bool(highest > 1000 and np.isclose(lowest, -highest, rtol=1e-3))


def without_absurd_samples(recording: Recording) -> Recording:
    """The recording with NaN, put in place, for values such as 1e30, by which programs mark a missing sample."""
    signal = recording.signal
    largest = max(np.fmax.reduce(signal, axis=None, initial=0), -np.fmin.reduce(signal, axis=None, initial=0))
    if largest < LARGEST_MICROVOLTS:
        return recording
    absurd = np.abs(signal) >= LARGEST_MICROVOLTS
    names = listing(name for name, row in zip(recording.channels, absurd, strict=True) if row.any())
    if absurd.mean() > 0.5:
        raise InputError(
            f"Its values reach {largest:.0e} µV, which no amplifier records.\n"
            "Check data.units, and that the file's numbers are of the type that its header states."
        )
    signal[absurd] = np.nan
    note = f"Samples of up to {largest:.0e} µV in {names}, which are read as missing: {absurd.any(axis=0).sum()}."
    return replace(recording, notes=(*recording.notes, note))


def first_copies(signal: Sequence[np.ndarray], keys: Sequence[np.ndarray]) -> np.ndarray | None:
    """For each sample, the one that it repeats, or else itself. ``None`` if no packet is repeated.

    Parameters
    ----------
    signal : sequence of ndarray of shape (n_times,)
        The EEG channels.
    keys : sequence of ndarray of shape (n_times,)
        Counters and timestamps. A repeat has the same value in one of them, and in every channel.
    """
    for key in keys:
        steps = np.diff(key)
        if not (steps <= 0).any() or np.mean(steps > 0) < 0.01:
            continue
        mixed = key + sum(np.sqrt(2 + number) * row for number, row in enumerate(signal[:4]))
        order = np.argsort(mixed, kind="stable")
        earlier, later = order[:-1], order[1:]
        wraps = not key[-1] - key[0] > 0.4 * steps[steps > 0].sum()
        close = np.flatnonzero((mixed[earlier] == mixed[later]) & (later - earlier <= (MOST_LAG if wraps else np.inf)))
        for row in (key, *signal):
            close = close[row[earlier[close]] == row[later[close]]]
        # Among samples that share a key anyway, as a packet's do, a few channels can agree by chance.
        if len(signal) < 4 and len(close) < 0.9 * (steps == 0).sum():
            continue
        source = np.arange(len(key))
        source[later[close]] = earlier[close]
        while (source[source] != source).any():
            source = source[source]
        flat = np.bincount(source)[source] > MOST_COPIES
        source[flat] = np.flatnonzero(flat)
        if (source != np.arange(len(key))).any():
            return source
    return None


def copies_among(rows: np.ndarray, roles: Sequence[Role], stamps: np.ndarray | None) -> np.ndarray | None:
    """``first_copies`` for (n_chans, n_times) ``rows``, among which any that runs one way is a counter."""
    counters = counter_rows(rows, roles)
    signal = [rows[index] for index, role in enumerate(roles) if role is Role.EEG and index not in counters]
    keys = [rows[index].astype(float) for index in counters] + ([] if stamps is None else [stamps])
    return first_copies(signal, keys) if signal else None


def counter_rows(rows: np.ndarray, roles: Sequence[Role]) -> list[int]:
    """Those of the (n_chans, n_times) ``rows`` that count."""
    return [i for i, role in enumerate(roles) if role is not Role.MARKER and is_counter(rows[i, :5000].astype(float))]


def without_copies(line: np.ndarray, source: np.ndarray) -> np.ndarray:
    """A line of markers without the repeats that ``first_copies`` found. A code that only a repeat has is kept."""
    kept, merged, blank = source == np.arange(len(source)), line.copy(), line.dtype.type()
    only_copy = ~kept & (line != blank) & (line[source] == blank)
    merged[source[only_copy]] = line[only_copy]
    return merged[kept]


def repeats_note(source: np.ndarray) -> str:
    """What to tell the user of the result of ``first_copies``."""
    count = int((source != np.arange(len(source))).sum())
    return f"Repeated samples, with the counter or timestamp and the values of an earlier one, removed: {count}."

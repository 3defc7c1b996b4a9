"""Markers from a trigger line, whose bits may settle unevenly, bounce, or be shared with a response button."""

from collections.abc import Iterable

import numpy as np

from mibci.data.readers.markers import code_markers, onsets
from mibci.data.readers.options import Hint, ReadOptions
from mibci.data.recording import Marker

# A port's bits settle within this time, or one sample, and a contact stops bouncing within the other.
SETTLING_SECONDS, BOUNCE_SECONDS = 0.002, 0.02
_LOW_BYTE = 0xFF


def line_markers(values: np.ndarray, sfreq: float, options: ReadOptions) -> tuple[list[Marker], list[str]]:
    """The markers of a channel that holds a code on every sample, and notes on what had to be repaired.

    Parameters
    ----------
    values : ndarray of shape (n_times,)
    sfreq : float
        In Hz.
    options : ReadOptions
        ``mask`` gives the bits that count.
    """
    codes = _whole_codes(np.nan_to_num(values.astype(float), posinf=0, neginf=0))
    if codes is None:
        return code_markers(values, options.zero_is_marker), []
    if options.mask is not None:
        codes &= options.mask
    notes, buttons = [], []
    if options.mask is None and _has_two_ports(codes[onsets(codes)]):
        buttons, codes = code_markers(codes & ~_LOW_BYTE), codes & _LOW_BYTE
        notes.append(
            "Trigger inputs above the eighth change on their own, as a button does, so they are read as markers apart "
            "from the codes on inputs 1-8. data.mask=255 leaves them out, and data.mask=65535 joins them."
        )
    if count := _steady(codes, sfreq):
        notes.append(f"Its trigger line is unsteady. Brief values in or beside a code, ignored: {count}.")
    if options.mask is None and (bits := _riding_bits(codes[onsets(codes)])):
        note = (
            f"On its trigger line, bits worth {bits} come and go while a code is held, so that code counts twice. If "
            f"they are a button's, set data.mask={0xFFFF & ~bits}."
        )
        notes.append(Hint(note, mask=0xFFFF & ~bits))
    return code_markers(codes, options.zero_is_marker) + buttons, notes


def masked(markers: Iterable[Marker], options: ReadOptions) -> tuple[Marker, ...]:
    """The markers with only the bits of ``data.mask`` in each that is a whole number."""
    kept = []
    for sample, name in markers:
        if options.mask is None or not name.isdecimal():
            kept.append(Marker(sample, name))
        elif (code := int(name) & options.mask) or name == "0":
            kept.append(Marker(sample, str(code)))
    return tuple(kept)


def _whole_codes(values: np.ndarray) -> np.ndarray | None:
    """The values as integers, if they are that but for a format's scaling or an analogue input's noise."""
    whole = np.round(values)
    if not len(values) or not 1 <= np.abs(whole).max() < 1e12:
        return None
    error = np.abs(values - whole).max()
    changes, whole_changes = onsets(np.round(values, 3)), onsets(whole)
    noisy = error < 0.4 and len(changes) > max(len(values) / 4, 4 * len(whole_changes))
    # Codes such as 1.01 and 1.02 must stay apart.
    scaled = error < 0.05 and len(np.unique(np.round(values[changes], 3))) == len(np.unique(whole[whole_changes]))
    return whole.astype(np.int64) if scaled or noisy else None


def _has_two_ports(levels: np.ndarray) -> bool:
    """Whether one byte goes on and off again while the other is held."""
    before, during = levels[:-2], levels[1:-1]
    returns = (before == levels[2:]) & (before > 0) & (during > _LOW_BYTE)
    low = during & _LOW_BYTE
    pressed_during_code = before == low
    code_during_press = (before == during & ~_LOW_BYTE) & np.isin(low, levels)
    return bool((returns & (pressed_during_code | code_during_press)).any())


def _steady(codes: np.ndarray, sfreq: float) -> int:
    """Give each brief value between two codes the value before it, in place. Returns how many there were."""
    starts = onsets(codes)
    levels, lengths = codes[starts], np.diff(starts, append=len(codes))
    before, level, after = levels[:-2], levels[1:-1], levels[2:]
    earlier, length, later = lengths[:-2], lengths[1:-1], lengths[2:]
    brief = length <= max(round(SETTLING_SECONDS * sfreq), 1)
    # On the way from one code to the next, each bit has the old value or the new.
    between = (level & ~(before | after) == 0) & (before & after & ~level == 0) & (level != 0)
    held = np.maximum(earlier * (before != 0), later * (after != 0)) >= 3 * length
    # A pause between two equal codes is a drop-out only if they make one pulse together, or one is a mere bounce.
    usual = np.median(lengths[levels != 0]) if levels.any() else 0
    one_pulse = (earlier + later <= 1.5 * usual) | (np.minimum(earlier, later) <= BOUNCE_SECONDS * sfreq)
    drop_out = (before == after) & (level & ~before == 0) & one_pulse
    found = np.flatnonzero(brief & held & (between | drop_out)) + 1
    for index in found:
        codes[starts[index] : starts[index + 1]] = codes[starts[index] - 1]
    return len(found)


def _riding_bits(levels: np.ndarray) -> int:
    """The bits that are added to a pulse and taken away again before it ends."""
    rest, code, raised = levels[:-4], levels[1:-3], levels[2:-2]
    riding = (rest == 0) & (levels[4:] == 0) & (code == levels[3:-1]) & (code > 0) & (raised & code == code)
    return int(np.bitwise_or.reduce(raised[riding] & ~code[riding]))

"""Vetoing a window or a trial by the headset's contact quality and its accelerometer."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mibci.data.channels import find_channels
from mibci.data.readers.roles import words
from mibci.errors import InputError, listing
from mibci.online.contact import contact_limit, contact_rows, larger_is_worse, overall_contact_rows
from mibci.online.lsl.layout import StreamLayout

CONTACT, MOTION = "contact", "motion"
# These sensors may report less often than the EEG, so nothing shorter is judged.
SHORTEST_SECONDS = 1.0
# An OpenBCI board sends zeros between its accelerometer's readings. Zeros that last longer are readings.
FILLER_SECONDS = 0.25
_ACCELEROMETER = re.compile(r"(.* )?(acc[xyz]?|accel\w*)( .*)?|[xyz] dir")


def motion_rows(labels: Sequence[str]) -> list[int]:
    """The places among ``labels`` of names such as ``AccX``, ``Accelerometer_Y`` and ``Accel Channel 2``."""
    return [row for row, label in enumerate(labels) if _ACCELEROMETER.fullmatch(words(label))]


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """When a window or a trial is vetoed. None turns a rule off.

    Parameters
    ----------
    min_contact : {"fair", "good"} or float, optional
        The worst contact that passes, as a grade or on the headset's own scale.
    contact_channels : tuple of str, optional
        The electrodes whose contact counts; by default all that are used.
    max_motion : float, optional
        The widest range of an accelerometer's axis that passes, in the stream's own unit.
    motion_channels : tuple of str, optional
        The axes; by default they are found by name.
    """

    min_contact: str | float | None = None
    contact_channels: tuple[str, ...] | None = None
    max_motion: float | None = None
    motion_channels: tuple[str, ...] | None = None


class Veto(NamedTuple):
    """Why some samples are not used: the ``cause`` is ``contact`` or ``motion``, and the ``reason`` gives the value."""

    cause: str
    reason: str


class Vetoes:
    """Judges spans of a stream by its other sensors. It is false if no rule is on.

    Parameters
    ----------
    thresholds : Thresholds
    layout : StreamLayout
    electrodes : sequence of str
        Those that are used.
    seconds : float
        How far before the newest chunk a span may start.

    Attributes
    ----------
    notes : list of str
        What is watched, and what could be.

    Raises
    ------
    InputError
        If the stream lacks a sensor that a threshold needs.
    """

    def __init__(self, thresholds: Thresholds, layout: StreamLayout, electrodes: Sequence[str], seconds: float) -> None:
        self._thresholds, self._layout, self.notes = thresholds, layout, list[str]()
        self._where, self._shortest = f"The stream {layout.name}", round(SHORTEST_SECONDS * layout.sfreq)
        self._keep = max(round(seconds * layout.sfreq) + 1, self._shortest)
        self._contact, self._axes = self._find_contact(electrodes), self._find_axes()
        self._rows = [*self._contact, *self._axes]
        self._held = np.empty((len(self._rows), 0))
        labels, least = [layout.labels[row] for row in self._contact], thresholds.min_contact or 0
        self._signs = np.array([-1.0 if larger_is_worse(label) else 1.0 for label in labels])
        self._limits = self._signs * [contact_limit(label, least) for label in labels]

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, values: np.ndarray) -> None:
        """Take in the next samples, of shape (n_chans, n) as in the layout."""
        if self._rows:
            self._held = np.hstack([self._held[:, -self._keep :], values[self._rows]])

    def check(self, length: int = 0, age: int = 0) -> Veto | None:
        """Judge the ``length`` samples that end ``age`` samples before the newest; by default the last second."""
        length = max(length, self._shortest)
        stop = max(self._held.shape[1] - age, min(length, self._held.shape[1]) if age > self._keep else 0)
        span = self._held[:, max(stop - length, 0) : stop]
        if not span.size:
            return None
        contact, axes = span[: len(self._contact)], span[len(self._contact) :]
        return self._poor_contact(contact) or self._movement(axes)

    def _poor_contact(self, x: np.ndarray) -> Veto | None:
        worst = np.fmin.reduce(x * self._signs[:, None], axis=1)
        if not len(poor := np.flatnonzero(~(worst >= self._limits))):
            return None
        names, values = list(self._contact.values()), worst * self._signs
        each = (f"{names[i]} ({'no reading' if np.isnan(values[i]) else format(values[i], 'g')})" for i in poor)
        return Veto(CONTACT, f"Poor contact: {listing(each, 4)}")

    def _movement(self, x: np.ndarray) -> Veto | None:
        if not len(x):
            return None
        read = (x != 0).any(axis=0)
        if read.any() and np.diff(np.flatnonzero(np.r_[True, read, True])).max() <= FILLER_SECONDS * self._layout.sfreq:
            x = x[:, read]
        with np.errstate(invalid="ignore"):
            ranges = np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1)
        widest = int(ranges.argmax())  # NaN wins.
        if ranges[widest] <= self._thresholds.max_motion:
            return None
        label, _, unit = self._layout.channels[self._axes[widest]]
        value = "no reading" if np.isnan(ranges[widest]) else f"{ranges[widest]:.3g} {unit}".strip()
        return Veto(MOTION, f"Movement: {label} ({value})")

    def _find_contact(self, used: Sequence[str]) -> dict[int, str]:
        """The rows to watch, each with the name of what it rates."""
        labels, least, chosen = self._layout.labels, self._thresholds.min_contact, self._thresholds.contact_channels
        if chosen:
            used = [labels[row] for row in find_channels(chosen, labels, self._where, "--contact-channels")]
        found = {row: name for name, row in contact_rows(labels, used).items()}
        overall = {} if found or chosen else {row: labels[row] for row in overall_contact_rows(labels)}
        if least is None:
            if found or overall:
                self.notes.append(f"{self._where} reports contact quality. --min-contact lets it veto.")
            return {}
        unrated = [name for name in used if name not in found.values()]
        if not (found or overall) or (chosen and unrated):
            raise InputError(
                f"{self._where} has no contact quality for {listing(unrated)}, which --min-contact needs.\n"
                "It would be a channel such as CQ.O1, O1_quality or HSI_TP9. Name one with --channels, choose other "
                "electrodes with --contact-channels, or leave the option out."
            )
        if overall and isinstance(least, str):
            raise InputError(
                f"{self._where} rates only the whole headset, in {listing(overall.values())}, on a scale of its own.\n"
                "Give --min-contact a number, such as 80 for a percentage."
            )
        level = least if isinstance(least, str) else f"{least:g}"
        self.notes.append(f"Contact worse than {level} vetoes: {listing((found or overall).values())}.")
        if found and unrated:
            self.notes.append(f"There is no contact quality for {listing(unrated)}.")
        return found or overall

    def _find_axes(self) -> list[int]:
        labels, most, chosen = self._layout.labels, self._thresholds.max_motion, self._thresholds.motion_channels
        rows = list(find_channels(chosen, labels, self._where, "--motion-channels")) if chosen else motion_rows(labels)
        if most is None:
            if rows:
                self.notes.append(f"{self._where} has an accelerometer. --max-motion lets it veto.")
            return []
        if not rows:
            raise InputError(
                f"{self._where} has no accelerometer, which --max-motion needs. It has {listing(labels, 40)}.\n"
                "Name its axes with --motion-channels, or leave the option out."
            )
        limit = f"{most:g} {self._layout.channels[rows[0]].unit}".strip()
        self.notes.append(f"A range over {limit} vetoes: {listing(labels[row] for row in rows)}.")
        return rows


def tally(counts: Counter[str]) -> str:
    """``3 for contact, 1 for motion``, from a count for each cause."""
    return ", ".join(f"{counts[cause]} for {cause}" for cause in (CONTACT, MOTION))

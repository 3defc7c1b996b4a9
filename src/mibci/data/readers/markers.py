"""Markers from times and from several sources, and the marks that stand for bad data rather than for an event."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mibci.data.readers.options import Hint
from mibci.data.readers.timing import Clock
from mibci.data.recording import Marker, Recording, marker_text
from mibci.errors import listing

NO_VALUE = frozenset({"", "nan", "n/a", "na", "#n/a", "null", "<na>", "-"})
# Codes of GDF and BioSig.
TRIAL_START, REJECTED_TRIAL, NEW_RUN = "768", "1023", "32766"
_BIOSIG_TRIALS = {TRIAL_START, "769", "770", "771", "772", "783"}
_REJECTION = re.compile(r"(is |trial )?(bad|reject(ed)?|arte?i?facts?|excluded?)( trials?| epochs?| selection)?")
_ARTEFACT = re.compile(r"((?!no|non|not|without)[a-z]+[ _/-])?(reject(ed)?|art[ei]facts?)([ _/-](?!free).*)?", re.I)
_CUES = re.compile("cue|stim|task|trig|exp|psycho", re.IGNORECASE)
_RESPONSES = re.compile("key|button|mouse|respon|feedback|predict|classif|result", re.IGNORECASE)


class Event(NamedTuple):
    """A mark that covers the samples from ``first`` up to, but not including, ``last``."""

    first: int
    last: int
    name: str


def onsets(values: np.ndarray, restarts: Sequence[int] = ()) -> np.ndarray:
    """The samples at which a value starts. One that is held counts once, and once more at each of ``restarts``."""
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    starts[list(restarts)] = True
    return np.flatnonzero(starts)


def code_markers(codes: np.ndarray, keep_zero: bool = False) -> list[Marker]:
    """A marker wherever a stimulus channel takes a new value."""
    # Rounding undoes the scaling that a format applies to every channel.
    codes = np.round(np.nan_to_num(codes.astype(float), posinf=0, neginf=0), 3) + 0.0
    return [Marker(int(sample), f"{codes[sample]:.12g}") for sample in onsets(codes) if codes[sample] or keep_zero]


def timed_markers(moments: np.ndarray, names: Sequence[str], clock: Clock) -> tuple[list[Marker], list[str]]:
    """Markers at the samples nearest to ``moments``, and a note on those that fall into a gap."""
    events, notes = timed_events(moments, np.zeros(len(moments)), names, clock)
    return [Marker(event.first, event.name) for event in events], notes


def timed_events(
    moments: np.ndarray, durations: np.ndarray, names: Sequence[str], clock: Clock
) -> tuple[list[Event], list[str]]:
    """Events from their times on ``clock``, in seconds. Of a bad span in a gap, the part with samples is kept."""
    lost = np.isnan(clock.samples(moments))
    firsts, lasts = clock.edges(moments), clock.edges(moments + np.nan_to_num(durations))
    gone = lost & ~np.array([is_bad(name) for name in names], bool)
    kept = np.flatnonzero(~gone & np.isfinite(moments)).tolist()
    events = [Event(int(firsts[i]), int(lasts[i]), names[i]) for i in kept]
    return events, [f"{gone.sum()} of its markers fall into a gap, and are left out."] if gone.any() else []


def points(markers: Iterable[Marker]) -> list[Event]:
    """Markers as events without a duration."""
    return [Event(sample, sample, name) for sample, name in markers]


def is_bad(name: str) -> bool:
    """Whether a mark says that the samples under it must not be used, as MNE's ``BAD_blink`` does."""
    return bool(re.match(r"(?i:bad)(?![a-z])|BAD", name))


def is_artefact(name: str) -> bool:
    """Whether a mark, such as ``artifact`` or ``rejected_trial``, casts doubt on the samples under it."""
    return bool(_ARTEFACT.fullmatch(name))


def is_join(name: str) -> bool:
    """Whether a mark says that the samples on its two sides do not follow each other."""
    return bool(re.match(r"(?i:edge|boundary)(?![a-z])|New Segment/", name))


def names_rejection(title: str) -> bool:
    """Whether a column or variable with these ``words`` flags the trials that were rejected."""
    return bool(_REJECTION.fullmatch(title))


def is_flagged(value: object) -> bool:
    """Whether a cell of such a column flags its trial."""
    return marker_text(value).casefold() not in {*NO_VALUE, "0", "false", "no", "n", "none", "good", "ok"}


def with_marks(recording: Recording, events: Sequence[Event], lenient: bool = False) -> Recording:
    """The recording with ``events`` as its markers. Bad spans become NaN, in place, and joins become breaks.

    ``lenient`` is for an experiment's own words, among which ``edge``, or ``bad`` beside ``good``, can be a class.
    """
    contrasted = lenient and any(event.name.casefold().startswith("good") for event in events)
    markers, breaks = [], set(recording.breaks)
    for first, last, name in events:
        if is_bad(name) and (name.startswith("BAD") or not contrasted):
            recording.signal[:, max(first, 0) : max(last, 0)] = np.nan
            breaks.add(first)
        elif is_join(name) and (not lenient or name.startswith("EDGE") or name == "boundary"):
            breaks.add(first)
        else:
            markers.append(Marker(first, name))
    artefacts = {*recording.artefacts, *((first, last) for first, last, name in events if is_artefact(name))}
    # Without a length, a mark on the cue itself would touch no trial that starts after its cue.
    cues = {marker.sample for marker in markers}
    artefacts |= {(first, last) for first, last, name in events if name[:3] == "BAD" and first == last in cues}
    return replace(recording, markers=tuple(markers), breaks=tuple(sorted(breaks)), artefacts=tuple(sorted(artefacts)))


def without_artefacts(recording: Recording) -> Recording:
    """The recording, in which no trial starts in one of its ``artefacts`` or touches one."""
    blanked = with_marks(recording, [Event(first, last, "BAD") for first, last in recording.artefacts])
    spans = ((first, max(last, first + 1)) for first, last in recording.artefacts)
    return replace(blanked, markers=recording.markers, rejected=(*recording.rejected, *spans))


def with_biosig_codes(recording: Recording, events: Sequence[Event]) -> Recording:
    """``with_marks`` for a table of GDF or BioSig, in which a code marks a new run and another a rejected trial."""
    starts = sorted(event.first for event in events if event.name == TRIAL_START)
    others = [event for event in events if event.name not in (REJECTED_TRIAL, NEW_RUN)]
    rejected = []
    for first, last, _ in {event.first: event for event in reversed(events) if event.name == REJECTED_TRIAL}.values():
        if last - first <= 1 and starts:  # Without a duration, it stands at the start of its trial.
            last = next((start for start in starts if start > first), recording.n_times)
        elif last - first <= 1:
            last = min((event.first for event in others if event.first >= first), default=first) + 1
        rejected.append((first, last))
    joins = [Event(event.first, event.first, "boundary") for event in events if event.name == NEW_RUN and event.first]
    return replace(with_marks(recording, others + joins), rejected=tuple(sorted(rejected)))


def with_converted_codes(recording: Recording) -> Recording:
    """The recording with the rejected trials and new runs that BioSig's codes mark, in whatever format they are."""
    names = {marker.name for marker in recording.markers}
    if recording.extent or not (names & _BIOSIG_TRIALS and names & {REJECTED_TRIAL, NEW_RUN}):
        return recording
    coded = with_biosig_codes(recording, points(marker for marker in recording.markers if marker.name.isdecimal()))
    return replace(
        coded, markers=recording.markers, rejected=tuple(sorted(dict(coded.rejected + recording.rejected).items()))
    )


def merged(sources: Mapping[str, Sequence[Marker]]) -> tuple[list[Marker], list[str]]:
    """The markers of all streams or channels, and a note on those that have the same name in several."""
    homes: dict[str, list[str]] = defaultdict(list)
    for source, markers in sources.items():
        for name in dict.fromkeys(marker_text(marker.name) for marker in markers):
            homes[name].append(source)
    shared = [name for name, found in homes.items() if len(found) > 1]
    where = list(dict.fromkeys(source for name in shared for source in homes[name]))
    notes: list[str] = []
    if shared:
        likely = min(where, key=lambda name: (bool(_RESPONSES.search(name)), not _CUES.search(name)))
        note = (
            f"The markers {listing(shared, 6)} come from more than one source, {' and '.join(where)}, and each one "
            f"gives a trial. If only one source holds the cues, name it, as in data.marker={likely}."
        )
        notes.append(Hint(note, marker=likely))
    return [marker for markers in sources.values() for marker in markers], notes


def with_rejected_trials(recording: Recording, flags: Iterable[object]) -> Recording:
    """The recording with a flag for each of its markers, in order. A marker named ``BAD`` flags itself."""
    flagged = {marker.sample for marker, flag in zip(recording.markers, flags, strict=False) if flag}
    flagged |= {marker.sample for marker in recording.markers if re.search(r"(^|/)BAD", marker.name)}
    return replace(recording, rejected=(*recording.rejected, *((sample, sample + 1) for sample in sorted(flagged))))

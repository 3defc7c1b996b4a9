"""Whether a study's recordings fit together, and what the user should be told about them."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

from mibci.data.channels import channel_key, find_channels, natural_key
from mibci.data.epoching import OUTSIDE
from mibci.data.piece import Piece
from mibci.data.preprocessing import Preprocessing
from mibci.data.recording import PLAUSIBLE_MICROVOLTS, marker_key
from mibci.errors import InputError, listing


def common_rate(pieces: Sequence[Piece], recipe: Preprocessing) -> float:
    """The study's sampling rate in Hz: the one resampled to, or else the one that all recordings must share."""
    if recipe.sfreq:
        return recipe.sfreq
    rates = Counter(piece.sfreq for piece in pieces)
    usual = rates.most_common(1)[0][0]
    if odd := [piece for piece in pieces if piece.sfreq != usual]:
        others = f" ({len(odd)} recordings differ in all)" if len(odd) > 1 else ""
        raise InputError(
            f"{odd[0].entry.name} is sampled at {odd[0].sfreq:.10g} Hz, but most recordings are at {usual:.10g} Hz"
            f"{others}.\nSet preprocess.sfreq={min(rates):g} to resample them all, or leave this subject out."
        )
    return usual


def common_channels(pieces: Sequence[Piece], recipe: Preprocessing) -> tuple[str, ...]:
    """The study's channels: those that ``preprocess.channels`` names, or else the EEG channels that all must share."""
    if recipe.channels:
        present = (*pieces[0].eeg, *pieces[0].facts["eog"])
        chosen = find_channels(recipe.channels, present, pieces[0].entry.name, "preprocess.channels")
        return tuple(present[index] for index in chosen)
    montages = {piece.eeg: piece for piece in reversed(pieces)}
    names = {channel_key(name): name for montage in montages for name in montage}
    for montage, piece in montages.items():
        keys = set(map(channel_key, montage))
        if missing := [name for key, name in names.items() if key not in keys]:
            raise InputError(
                f"{piece.entry.name} has no channel {listing(missing)}, which other recordings have.\n"
                f"Set preprocess.channels to channels that all have, or 'data.exclude=[{','.join(missing)}]'."
            )
    return pieces[0].eeg


def check_excluded(pieces: Sequence[Piece]) -> None:
    """Refuse a name in ``data.exclude`` that no recording has."""
    if excluded := pieces[0].epoching.exclude:
        recorded = list(dict.fromkeys(name for piece in pieces for name in piece.facts["recorded_channels"]))
        find_channels(excluded, recorded, "The data", "data.exclude")


def declared_classes(pieces: Sequence[Piece]) -> tuple[str, ...]:
    """The classes that are known before any recording is read."""
    return tuple(dict.fromkeys(name for piece in pieces for name in piece.epoching.classes_of(piece.entry)))


def common_classes(pieces: Sequence[Piece]) -> tuple[str, ...]:
    """One class list for the study, in the order in which the classes were declared."""
    classes = declared_classes(pieces)
    found = {label for piece in pieces for label in piece.trials.label}
    classes = classes or tuple(sorted(found, key=lambda name: (natural_key(name), name)))  # Ready-cut trials' own.
    empty = [name for name in classes if name not in found]
    if len(classes) >= 2 and not empty:
        return classes
    if not classes:
        cause = "No marker is mapped to a class."
    elif empty:
        cause = f"There is no trial of class {listing(empty)}."
    else:
        cause = f"There is only one class, {classes[0]}, and decoding needs at least two."
    markers = sum((Counter(piece.facts["markers"]) for piece in pieces), Counter[str]())
    lines = [cause, f"Markers in the data: {listing((f'{name:.40} ({n})' for name, n in markers.most_common()), 20)}."]
    if dropped := _dropped(pieces):
        lines += [*dropped, "Check data.tmin, data.tmax, data.reject and data.events."]
    elif all(piece.entry.label is not None for piece in pieces):
        lines[1] = "Every chosen recording has that class. Add some of another, and check data.subjects."
    else:
        lines.append("Map them to two or more classes, as in 'data.events={T1:left,T2:right}'.")
    raise InputError("\n".join(lines))


def remarks(pieces: Sequence[Piece]) -> list[str]:
    """Everything that was assumed, left out or looks wrong. A remark that many recordings share is made once."""
    concerned: dict[str, list[str]] = defaultdict(list)
    for piece in pieces:
        for remark in (*piece.facts["notes"], *_remarks_on(piece)):
            concerned[remark].append(piece.entry.name)
    said = [f"{listing(names, 3)}: {remark}" for remark, names in concerned.items()]
    events = dict.fromkeys(key for piece in pieces for key in piece.epoching.events or ())
    seen = {marker_key(name, piece.epoching.events or {}) for piece in pieces for name in piece.facts["markers"]}
    if unseen := [marker for marker in events if marker not in seen]:
        said.append(f"No recording has the marker {listing(unseen)} that data.events names.")
    if any(piece.epoching.lacks_span(piece.entry) and not piece.facts["ready_cut"] for piece in pieces):
        tmin, tmax = pieces[0].epoching.default_span
        said.append(
            f"data.tmax is not set, so trials run from {tmin:g} to {tmax:g} s after their marker, as suits motor "
            "imagery. Set data.tmin and data.tmax to fit your task."
        )
    return said + _dropped(pieces)


def _dropped(pieces: Sequence[Piece]) -> list[str]:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for piece in pieces:
        for reason, count in piece.trials.dropped.items():
            counts[reason][piece.entry.name] += count
    return [
        f"Dropped {where.total()} {'trials' if where.total() > 1 else 'trial'} for {reason}: "
        f"{listing((f'{name} ({count})' for name, count in where.items()), 5)}."
        for reason, where in counts.items()
    ]


def _near_misses(piece: Piece) -> list[str]:
    """On markers that give no trial, but differ from one that does only in how they are written."""
    events = piece.epoching.events_of(piece.entry)
    spelling = {_bare(key): key for key in events}
    said = []
    for name, count in piece.facts["markers"].items():
        parts = name.split("/") if piece.facts["ready_cut"] or name.startswith("Comment/") else []
        like = next((spelling[_bare(form)] for form in (name, *parts) if _bare(form) in spelling), None)
        if like is not None and marker_key(name, events) is None:
            said.append(
                f"The marker {name} ({count}) gives no trial, since data.events names {like} and not {name}. If they "
                "mean the same, map it too."
            )
    return said


def _bare(marker: str) -> str:
    return re.sub(r"[\s_'\"]|(?<=\D)-|^0+(?=\d)|[.,;]$", "", unicodedata.normalize("NFKC", marker).casefold())


def _remarks_on(piece: Piece) -> list[str]:
    said = _near_misses(piece)
    low, high = PLAUSIBLE_MICROVOLTS
    if not piece.trials.trial:
        said.append("It gives no trial, and is skipped.")
    elif not low <= (amplitude := piece.facts["amplitude"]) <= high:
        size = f"under {low:g}" if amplitude < low else f"over {high:g}"
        said.append(f"The typical amplitude is {size} µV, which is implausible for EEG. Check its units.")
    if missing := piece.facts["missing_seconds"]:
        # Markers are stored with their samples, so those of the missing part can only be estimated.
        pace = (len(piece.trials.trial) + piece.trials.dropped.get(OUTSIDE, 0)) * piece.sfreq / piece.facts["n_times"]
        unseen = 0 if piece.facts["markers_past_end"] else round(pace * missing)
        said.append(
            f"The file is truncated: its last {missing:g} s are missing, and the whole records before that were read. "
            f"Trials lost: {'about ' if unseen else ''}{piece.trials.dropped.get(OUTSIDE, 0) + unseen}."
        )
    return said

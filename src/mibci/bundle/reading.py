"""Reading a new recording the way that a bundle's training files were read, and saying how it differs from them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mibci.bundle.contents import Bundle, plausible_amplitudes
from mibci.data.datasets import bciciv1
from mibci.data.datasets.uci_alcoholism import UciAlcoholism
from mibci.data.readers import formats
from mibci.data.readers.files import read_file
from mibci.data.readers.options import Limits, ReadOptions, UndeclaredError
from mibci.data.readers.timing import CONTRADICTED, RATE_TOLERANCE
from mibci.data.recording import Entry, Recording
from mibci.errors import InputError, listing

Warn = Callable[[str], None]


def read_for(bundle: Bundle, path: Path, given: Mapping[str, Any], limits: Limits, warn: Warn) -> Recording:
    """Read a recording as the bundle's training files were read.

    Parameters
    ----------
    bundle : Bundle
    path : Path
    given : mapping
        The user's ``ReadOptions``. A file of the training files' format gets theirs for all other keys.
    limits : Limits
    warn : callable
        Takes each warning.

    Returns
    -------
    Recording
    """
    if entry := _public_entry(bundle, path):
        if unused := [f"data.{key}" for key in given if key != "zero_is_marker"]:
            raise InputError(f"{path} is read as its data set is, and takes no {listing(unused)}.\nLeave that out.")
        if entry.label is None and bundle.events not in ({}, entry.events):
            warn(f"{path.name} names its classes {listing((entry.events or {}).values())}, unlike the training files.")
        return entry.read()
    kept: dict[str, Any] = {}
    if bundle.read_options and path.exists() and formats.file_set(formats.header_of(path)).format == bundle.file_format:
        kept = {key: value for key, value in vars(bundle.read_options).items() if value not in (None, False)}
        kept = {key: value for key, value in kept.items() if key not in given}
    ReadOptions(**given)  # A bad value of the user's must not be blamed on the training files' settings below.
    try:
        recording, kept = _read(path, kept, given, limits, warn)
    except InputError as error:
        if not kept:
            raise
        raise InputError(
            f"{error}\nIt was read with the training files' {_typed(kept)}. Set a key to null to go without it."
        ) from error
    if set(kept) - {"zero_is_marker"}:
        warn(f"{path.name} is read with the training files' {_typed(kept)}.")
    for note in recording.notes:
        warn(f"{path.name}: {note}")
    if recording.missing_seconds:
        warn(f"{path.name} is truncated: its last {recording.missing_seconds:g} s are missing.")
    return recording


def _public_entry(bundle: Bundle, path: Path) -> Entry | None:
    """For the public sets that have a format of their own."""
    if bundle.file_format == "uci" and path.is_dir() and formats.ending(path) is None:
        entry, *others = UciAlcoholism(root=path).entries()
        if others:
            raise InputError(f"{path} holds {len(others) + 1} subjects.\nGive the folder of one, such as {entry.name}.")
        return entry
    if (match := bciciv1.FILE.fullmatch(path.name)) and path.is_file():
        return bciciv1.BCICIV1(root=path.parent, subjects=[match[1].lower()]).entries()[0]
    return None


def _read(
    path: Path, kept: dict[str, Any], given: Mapping[str, Any], limits: Limits, warn: Warn
) -> tuple[Recording, dict[str, Any]]:
    """The recording, and those of ``kept`` that it was read with. Its own rate wins, and it need not have markers."""

    def attempt(options: dict[str, Any]) -> tuple[Recording, dict[str, Any]]:
        try:
            return read_file(path, ReadOptions(**options, **given), limits), options
        except UndeclaredError:
            raise
        except InputError:
            if "marker" not in options:
                raise
            return attempt(_without(options, "marker"))

    if "sfreq" not in kept:
        return attempt(kept)
    try:
        recording, used = attempt(_without(kept, "sfreq"))
    except InputError:
        return attempt(kept)
    contradicted = any(CONTRADICTED in note for note in recording.notes)
    if contradicted or 0 < abs(recording.sfreq / kept["sfreq"] - 1) <= 2 * RATE_TOLERANCE:
        return attempt(kept)
    if recording.sfreq != kept["sfreq"]:
        warn(f"{path.name} is read at its own {recording.sfreq:g} Hz, and not with data.sfreq={kept['sfreq']:g}.")
    return recording, used


def _without(options: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name != key}


def _typed(options: Mapping[str, Any]) -> str:
    texts = {
        key: f"[{listing(value, 4)}]" if isinstance(value, tuple) else f"{value:g}" if type(value) is float else value
        for key, value in options.items()
    }
    return ", ".join(f"data.{key}={text}" for key, text in texts.items() if key != "zero_is_marker") or "settings"


def check_signal(bundle: Bundle, recording: Recording, where: str, warn: Warn) -> None:
    """Raise InputError if the model cannot decode it, and warn of what would make its answers worthless."""
    model = bundle.model
    remedy = "Name the columns of a text, array or XDF file with data.columns, add channels with data.channels"
    rows = model.rows(recording.channels, where, remedy)
    model.check_rate(recording.sfreq, where)
    own = replace(recording, signal=recording.signal[rows], channels=model.channels, eog=())
    if empty := [name for name, x in zip(own.channels, own.signal, strict=True) if not np.isfinite(x).any()]:
        raise InputError(f"{where} has only NaN in {listing(empty)}, which the model needs.\nUse another recording.")
    if flat := [name for name, x in zip(own.channels, own.signal, strict=True) if np.nanmin(x) == np.nanmax(x)]:
        warn(f"{where} is flat in {listing(flat)}, which the model reads.")
    usual, (low, high) = bundle.amplitude, plausible_amplitudes(bundle.amplitude)
    if not low <= own.amplitude <= high:
        against = f"the training recordings had {usual:.3g} µV" if usual else "that is implausible for EEG"
        warn(
            f"The typical amplitude of {where} is {own.amplitude:.3g} µV, but {against}. If its units are others, "
            "the predictions are worthless: set data.units, as in data.units=V."
        )
    if recording.sfreq != bundle.sfreq:
        warn(
            f"{where} is sampled at {recording.sfreq:g} Hz and training was at {bundle.sfreq:g} Hz, so it is resampled."
        )

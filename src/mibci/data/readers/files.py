"""Reading any one file: ``read_file(path, ReadOptions(...))``."""

import warnings
from contextlib import redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path

from mibci.data.epoching import other_clock
from mibci.data.readers.binary.claims import check_header
from mibci.data.readers.contents import Contents
from mibci.data.readers.events import with_bad_spans, with_events
from mibci.data.readers.failures import reading
from mibci.data.readers.formats import FileSet, file_set, forget_listings, header_of
from mibci.data.readers.markers import with_converted_codes, without_artefacts
from mibci.data.readers.options import Limits, ReadOptions
from mibci.data.readers.roles import same_name
from mibci.data.readers.triggers import masked
from mibci.data.readers.units import in_microvolts
from mibci.data.readers.values import with_eeg_only, without_absurd_samples
from mibci.data.recording import Recording
from mibci.errors import InputError, listing, nearest

HIGHEST_RATE = 1e6


def read_file(path: str | Path, options: ReadOptions | None = None, limits: Limits | None = None) -> Recording:
    """Read the recording in a file of any supported format.

    Parameters
    ----------
    path : str or Path
        The recording's file.
    options : ReadOptions, optional
        What the file does not state, and which of its parts to use.
    limits : Limits, optional
        The most that may be read.

    Returns
    -------
    Recording
        In microvolts, with the markers of its events file if it has one.

    Raises
    ------
    InputError
        For whatever is wrong with the file, which the message names.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist.\nCheck the path.")
    forget_listings()
    return read_contents(file_set(header_of(path)), options or ReadOptions(), limits or Limits()).recording


def read_contents(files: FileSet, options: ReadOptions, limits: Limits) -> Contents:
    """Raises InputError, which names the file, for whatever is wrong with it."""
    try:
        # Some libraries print as they read, which would spoil JSON on standard output.
        with reading(files.path, files.format), warnings.catch_warnings(action="ignore"), redirect_stdout(StringIO()):
            check_header(files, limits)
            contents = _read(files, options, limits)
            if not contents.recording.n_times or contents.recording.sfreq > HIGHEST_RATE:
                raise InputError(
                    f"It has {contents.recording.n_times} samples at {contents.recording.sfreq:g} Hz.\n"
                    "That cannot be EEG. Check the rate, or replace the file with a good copy."
                )
            contents = replace(contents, recording=_checked_markers(_with_markers(contents, files, options), options))
            recording = without_absurd_samples(in_microvolts(contents, files.channels, options))
            return replace(contents, recording=recording if options.channels else with_eeg_only(recording))
    except MemoryError as error:
        raise InputError(f"{files.path} does not fit in memory.\nCheck that it is whole, or split it.") from error
    except InputError as error:
        if str(files.path) not in str(error):
            error.args = (f"{files.path}: {error}",)
        raise


def _read(files: FileSet, options: ReadOptions, limits: Limits) -> Contents:
    # Each reader brings a library that is slow to import.
    if files.format == "text":
        from mibci.data.readers.text.samples import read_samples

        return read_samples(files.path, options, limits)
    if files.format == "workbook":
        from mibci.data.readers.text.samples import read_sheet

        return read_sheet(files.path, options, limits)
    if files.format == "XDF":
        from mibci.data.readers.binary.xdf import read_xdf

        return read_xdf(files.path, options, limits)
    if files.format in ("NumPy", "MATLAB"):
        from mibci.data.readers.binary.arrays import read_arrays

        return read_arrays(files.path, options, limits, next(iter(files.parts.values()), None))
    from mibci.data.readers.binary.mne_files import read_with_mne

    return read_with_mne(files, options, limits)


def _with_markers(contents: Contents, files: FileSet, options: ReadOptions) -> Recording:
    """An events file replaces the recording's own markers, since using both would count trials twice."""
    own = contents.recording
    if files.events and own.extent is None and (listed := with_events(contents, files.events, options)):
        if files.channels is None and own.markers and own.markers != listed.markers:
            note = "Its events file is used in place of its own markers. data.marker chooses those."
            return replace(listed, notes=(*listed.notes, note))
        return listed
    if options.marker and not any(same_name(options.marker, name) for name in contents.sources):
        raise InputError(
            f"It has nothing named {options.marker} to take markers from.{nearest(options.marker, contents.sources)}\n"
            f"Set data.marker to one of: {listing(sorted(contents.sources, key=own.channels.__contains__), 30)}."
        )
    if files.events and own.extent:
        note = "Its trials are ready-cut, so its events file is not used. data.trial_labels can give them classes."
        return replace(own, notes=(*own.notes, note))
    return with_bad_spans(contents, files.events) if files.events else own


def _checked_markers(recording: Recording, options: ReadOptions) -> Recording:
    """After ``data.mask`` and ``data.rejected``, with notes on what would otherwise go unseen."""
    recording, notes = with_converted_codes(recording), []
    if cause := other_clock(recording, [marker.sample for marker in recording.markers]):
        notes.append(cause)
    if recording.rejected and options.rejected is None:
        notes.append(
            f"Trials that it marks as rejected: {len(recording.rejected)}. They are used; data.rejected=drop leaves "
            "them out, and data.rejected=keep ends this warning."
        )
    if recording.artefacts and options.rejected is None:
        notes.append(
            f"Marks for artefacts or rejection: {len(recording.artefacts)}. The trials that they touch are used; "
            "data.rejected=drop leaves them out, and data.rejected=keep ends this warning."
        )
    if recording.artefacts and options.rejected == "drop":
        recording = without_artefacts(recording)
    return replace(
        recording,
        markers=masked(recording.markers, options),
        rejected=recording.rejected if options.rejected == "drop" else (),
        notes=(*recording.notes, *notes),
    )

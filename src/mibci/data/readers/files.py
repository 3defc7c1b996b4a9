"""Reading any one file: ``read_file(path, ReadOptions(...))``."""

import warnings
from contextlib import redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path

import numpy as np

from mibci.data.readers.claims import check_header
from mibci.data.readers.contents import Contents
from mibci.data.readers.events import with_events
from mibci.data.readers.failures import reading
from mibci.data.readers.formats import FileSet, file_set, forget_listings, header_of
from mibci.data.readers.options import Limits, ReadOptions
from mibci.data.readers.roles import same_name
from mibci.data.recording import PLAUSIBLE_MICROVOLTS, Recording
from mibci.errors import InputError, listing, nearest

HIGHEST_RATE = 1e6


def read_file(path: str | Path, options: ReadOptions | None = None, limits: Limits | None = None) -> Recording:
    """The recording in a file of any supported format, with the markers of its events file if it has one."""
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
            contents = replace(contents, recording=_with_markers(contents, files, options))
            return replace(contents, recording=_in_microvolts(contents, options))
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
    if files.format == "XDF":
        from mibci.data.readers.xdf import read_xdf

        return read_xdf(files.path, options, limits)
    if files.format in ("NumPy", "MATLAB"):
        from mibci.data.readers.arrays import read_arrays

        return read_arrays(files.path, options, limits)
    from mibci.data.readers.mne_files import read_with_mne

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
    return own


def _in_microvolts(contents: Contents, options: ReadOptions) -> Recording:
    """``data.units`` fills in a missing unit, and replaces a stated one only if that gives an implausible signal."""
    recording, stated, declared = contents.recording, contents.unit, options.units
    low, high = PLAUSIBLE_MICROVOLTS
    if not isinstance(declared, float):
        notes = [] if stated else ["It states no unit, so microvolts are assumed. data.units declares another."]
    elif stated is None or np.isclose(stated, declared) or not low <= recording.amplitude <= high:
        recording = replace(recording, signal=recording.signal * (declared / (stated or 1.0)))
        differs = stated and not np.isclose(stated, declared)
        notes = ["Its own unit gives an implausible amplitude, so data.units is used."] if differs else []
    else:
        notes = ["It states its own unit, which is used in place of data.units."]
    return replace(recording, notes=(*recording.notes, *notes))

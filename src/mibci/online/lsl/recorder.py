"""Writing a stream and its markers to XDF as they come."""

import struct
import tempfile
import threading
from pathlib import Path
from typing import Any, Self
from xml.etree import ElementTree

import numpy as np

from mibci.data.readers.binary.xdf import GAPS_TYPE
from mibci.errors import InputError
from mibci.online.lsl.layout import StreamLayout

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = 1, 2, 3, 4
_EEG, _GAPS = 1, 2


def check_target(key: str, path: str | Path) -> Path:
    """The file that the option ``key`` names, if a recording can be written there."""
    path = Path(path).expanduser()
    if path.suffix.casefold() != ".xdf":
        raise InputError(f"{key} {path} does not end in .xdf, the format that is written.\nName a file that does.")
    if path.exists():
        raise InputError(f"{key} {path} exists, and a recording is never replaced.\nChoose another name.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()  # Permissions alone do not tell, as on a read-only disk.
    except OSError as error:
        cause = "it lies under a file" if isinstance(error, FileExistsError | NotADirectoryError) else error.strerror
        raise InputError(f"{key} {path} cannot be written: {cause}.\nChoose another place.") from error
    return path


class Recorder:
    """Writes an XDF file, in which all timestamps are on one clock. Threads may share it.

    Each call is handed to the system at once, so a killed process leaves a file that reads.

    Parameters
    ----------
    path : Path
        A file that does not exist yet.
    layout : StreamLayout
    details : dict, optional
        Plain values to keep in the EEG stream's description.
    """

    def __init__(self, path: Path, layout: StreamLayout, details: dict[str, Any] | None = None) -> None:
        self.path, self.n_samples = path, 0
        self._file, self._lock = path.open("xb"), threading.RLock()
        self._row = np.dtype([("size", "u1"), ("stamp", "<f8"), ("values", "<f8", (len(layout.channels),))])
        self._markers: dict[str, int] = {}
        self._last_stamp, self._has_gaps = 0.0, False
        self._file.write(b"XDF:")
        self._write(_FILE_HEADER, b'<?xml version="1.0"?><info><version>1.0</version></info>')
        info = _header(layout.name, "EEG", len(layout.channels), layout.sfreq, "double64")
        description = ElementTree.SubElement(info, "desc")
        channels = ElementTree.SubElement(description, "channels")
        for channel in layout.channels:
            channels.append(_element("channel", channel._asdict()))
        description.append(_element("mibci", details or {}))
        self._begin(_EEG, info)

    def samples(self, values: np.ndarray, stamps: np.ndarray) -> None:
        """Write values of shape (n_chans, n), as in the layout, with their timestamps."""
        rows = np.empty(len(stamps), self._row)
        rows["size"], rows["stamp"], rows["values"] = 8, stamps, values.T
        self._write(_SAMPLES, struct.pack("<IBI", _EEG, 4, len(rows)) + rows.tobytes())
        self.n_samples += len(rows)
        self._last_stamp = stamps[-1] if len(rows) else self._last_stamp

    def gap(self) -> None:
        """Samples were lost before the next. Timestamps that come in bunches may hide that from a reader."""
        with self._lock:
            if not self._has_gaps:
                self._has_gaps = True
                self._begin(_GAPS, _header("gaps", GAPS_TYPE, 1, 0.0, "double64"))
            self._write(_SAMPLES, struct.pack("<IBIBdd", _GAPS, 4, 1, 8, self._last_stamp, self.n_samples))

    def marker(self, text: str, stamp: float, stream: str = "Markers") -> None:
        content = text.encode("utf-8", "backslashreplace")
        with self._lock:
            if stream not in self._markers:
                self._markers[stream] = _GAPS + 1 + len(self._markers)
                self._begin(self._markers[stream], _header(stream, "Markers", 1, 0.0, "string"))
            head = struct.pack("<IBIBdBI", self._markers[stream], 4, 1, 8, stamp, 4, len(content))
            self._write(_SAMPLES, head + content)

    def close(self) -> None:
        """A file without a sample is removed."""
        with self._lock:
            self._file.close()
            if not self.n_samples:
                self.path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _begin(self, stream: int, info: ElementTree.Element) -> None:
        self._write(_STREAM_HEADER, struct.pack("<I", stream) + ElementTree.tostring(info, "utf-8"))
        self._write(_CLOCK_OFFSET, struct.pack("<Idd", stream, 0.0, 0.0))

    def _write(self, tag: int, content: bytes) -> None:
        with self._lock:
            self._file.write(struct.pack("<BIH", 4, len(content) + 2, tag) + content)
            self._file.flush()


def _header(name: str, kind: str, count: int, sfreq: float, form: str) -> ElementTree.Element:
    fields = {"name": name, "type": kind, "channel_count": count, "nominal_srate": sfreq, "channel_format": form}
    return _element("info", fields)


def _element(tag: str, children: dict[str, Any]) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    for name, value in children.items():
        # XML cannot hold control characters, and one would make the whole file unreadable.
        text = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in str(value))
        ElementTree.SubElement(element, name).text = text
    return element

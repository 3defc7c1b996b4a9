"""Results of label-free work on one recording, kept on disk and memory-mapped.

An item is one file: a checksum, the length of a JSON header, the header, and an array's bytes. It is named by a hash
of all its inputs and written atomically, so processes share the folder without locks. A damaged item reads as missing.
"""

import json
import mmap
import os
import struct
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from mibci.released import keeps_old_names
from mibci.storage.atomic import PARTIAL, FileInUseError, remove, remove_partial, write_bytes
from mibci.storage.digest import digest, file_digest

SUFFIX = ".mibci-cache"
# Part of every key. Raise it when a change to a reader or to preprocessing changes what is stored.
REVISION = 5

_PREFIX = struct.Struct("<II")
_ALIGNMENT = 64
# File times are coarse: a file that changed this recently could change again and keep them.
_SETTLED_SECONDS = 3.0


def default_folder() -> Path:
    """``MIBCI_CACHE``, or else ``mibci`` in the user's cache folder."""
    if chosen := os.environ.get("MIBCI_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mibci"


@dataclass(frozen=True, eq=False)
class Item:
    """A stored result: plain values in ``meta``, and an array that stays on disk until it is used."""

    path: Path
    meta: Any
    shape: tuple[int, ...]
    dtype: str
    offset: int

    @property
    def array(self) -> np.ndarray:
        return _mapped(self)


@lru_cache(maxsize=200)  # Each map holds a file descriptor, and some systems allow only 256.
def _mapped(item: Item) -> np.ndarray:
    with item.path.open("rb") as file:
        buffer = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return np.ndarray(item.shape, item.dtype, buffer, item.offset)


@keeps_old_names
class Cache:
    """The folder of cached items.

    Parameters
    ----------
    folder : str or Path, optional
        By default ``MIBCI_CACHE``, or else ``mibci`` under ``XDG_CACHE_HOME`` or ``~/.cache``.
    """

    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = default_folder() if folder is None else Path(folder).expanduser()

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}-{REVISION}{SUFFIX}"

    def get(self, key: str) -> Item | None:
        path = self._path(key)
        try:
            with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                checksum, length = _PREFIX.unpack_from(content)
                with memoryview(content) as view:
                    if zlib.crc32(view[_PREFIX.size :]) != checksum:
                        return None
                header = json.loads(content[_PREFIX.size : _PREFIX.size + length])
        except (OSError, ValueError, struct.error):
            return None
        return Item(path, header["meta"], tuple(header["shape"]), header["dtype"], _PREFIX.size + length)

    def put(self, key: str, meta: Any = None, array: np.ndarray | None = None) -> Item:
        values = np.empty(0) if array is None else np.ascontiguousarray(array)
        header = json.dumps({"meta": meta, "shape": values.shape, "dtype": values.dtype.str}).encode()
        header += b" " * (-(_PREFIX.size + len(header)) % _ALIGNMENT)
        body = values.reshape(-1).view(np.uint8).data
        prefix = _PREFIX.pack(zlib.crc32(body, zlib.crc32(header)), len(header))
        try:
            write_bytes(self._path(key), prefix, header, body)
        except FileInUseError:  # Another process has made the same item, and has it mapped.
            if (theirs := self.get(key)) is None:
                raise
            return theirs
        return Item(self._path(key), json.loads(header)["meta"], values.shape, values.dtype.str, len(prefix + header))

    def remember(self, key: str, compute: Callable[[], Any]) -> Any:
        """The plain value stored under ``key``, computed first if need be."""
        return (self.get(key) or self.put(key, compute())).meta

    def file_digest(self, path: Path) -> str:
        """A hash of the file's content, read again whenever the file may have changed."""
        stat = path.stat()
        if time.time() - max(stat.st_ctime, stat.st_mtime) < _SETTLED_SECONDS:
            return file_digest(path)
        # The change time moves with every write, even when a copy restores the modification time.
        key = digest("file", str(path.resolve()), stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
        return self.remember(key, lambda: file_digest(path))

    def tidy(self) -> None:
        remove_partial(self.folder, older_than=600)

    def _files(self) -> Iterator[tuple[Path, int]]:
        for pattern in (f"*{SUFFIX}", f".*{PARTIAL}"):
            for path in self.folder.glob(pattern):
                with suppress(FileNotFoundError):
                    yield path, path.stat().st_size

    def size(self) -> tuple[int, int]:
        """The number of items and their bytes."""
        sizes = [size for _, size in self._files()]
        return len(sizes), sum(sizes)

    def clear(self) -> None:
        """Delete the items, and nothing else that the folder may hold."""
        _mapped.cache_clear()
        in_use = []
        for path, _ in list(self._files()):
            try:
                path.unlink(missing_ok=True)
            except PermissionError:
                in_use.append(path)
        for path in in_use:
            remove(path)

"""Writing into a folder that may hold the user's files. A command replaces and removes only what it wrote itself.

It keeps a hash of each of its files in ``.mibci-<command>.json``, and so also notices one that was edited since.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING

from mibci.errors import InputError, listing
from mibci.storage.atomic import write_bytes, write_json
from mibci.storage.tables import csv_lines

if TYPE_CHECKING:
    import pandas as pd

# A file beyond this size is not read to see whether it is ours.
_MOST_BYTES = 2**28


def write_files(
    folder: Path,
    command: str,
    files: Mapping[str, str | bytes],
    marks: Mapping[str, bytes] | None = None,
    unrecorded: Iterable[str] = (),
    remedy: str = "",
) -> None:
    """Write a command's files, and remove those of its last time that no longer apply.

    Parameters
    ----------
    folder : Path
    command : str
        Such as ``report``.
    files : mapping
        The content by the path from ``folder``, with ``/``.
    marks : mapping of str to bytes, optional
        For files of which there is no record, as after an earlier release: by a pattern of their names, a regular
        expression that only ours match. A CSV file with the same columns as the new one is taken to be ours too.
    unrecorded : iterable of str
        The files that such a release may have left. Those that bear their mark are removed if they no longer apply.
    remedy : str, optional
        Another way out, for the error's message.

    Raises
    ------
    InputError
        Before anything is written, if a file is in the way that the command did not write, or that has been edited.
    """
    new = {name: x.encode("utf-8", "backslashreplace") if isinstance(x, str) else x for name, x in files.items()}
    record = folder / f".mibci-{command.replace(' ', '-')}.json"
    known = _read_record(record)
    found = {name: _content(folder / name) for name in (*new, *(known or unrecorded)) if _is_taken(folder / name)}

    def is_ours(name: str) -> bool:
        if (content := found[name]) is None:
            return False
        if content == new.get(name) or name in known:
            return content == new.get(name) or _hash(content) in known[name]
        if name.endswith(".csv") and name in new and content.splitlines()[:1] == new[name].splitlines()[:1]:
            return True
        return any(fnmatchcase(name, pattern) and re.search(mark, content) for pattern, mark in (marks or {}).items())

    if foreign := [name for name in new if name in found and not is_ours(name)]:
        raise _in_the_way(folder, foreign, command, all(name in known for name in foreign), remedy)
    stale = [name for name in found if name not in new and is_ours(name)]
    edited = {name: known[name] for name in found if name in known and name not in new and name not in stale}
    hashes = {name: [_hash(content)] for name, content in new.items()}
    # Whenever this is stopped, each file is in the record, in its old form or its new one.
    before = {name: [_hash(content)] for name, content in found.items() if content is not None and is_ours(name)}
    write_json(record, edited | {name: before.get(name, []) + hashes.get(name, []) for name in before | hashes})
    for name, content in new.items():
        if found.get(name) != content:
            write_bytes(folder / name, content)
    for name in stale:
        (folder / name).unlink(missing_ok=True)
    write_json(record, edited | hashes)


def csv_text(frame: "pd.DataFrame") -> str:
    """A table as a file for ``write_files``: without its index, and with empty cells for missing values."""
    return csv_lines([list(frame.columns), *frame.astype(object).where(frame.notna(), None).itertuples(index=False)])


def refuse_foreign(path: Path, command: str, mark: bytes) -> None:
    """Raise InputError if ``path`` exists, and does not match the regular expression that the command's file does."""
    if _is_taken(path) and not re.search(mark, _content(path) or b""):
        raise _in_the_way(path.parent, [path.name], command, edited=False, remedy="")


def _in_the_way(folder: Path, names: list[str], command: str, edited: bool, remedy: str) -> InputError:
    paths, (verb, them) = (
        listing((folder / name for name in names), 6),
        ("were", "them") if names[1:] else ("was", "it"),
    )
    cause = f"changed after mibci {command} wrote {them}" if edited else f"not written by mibci {command}"
    return InputError(
        f"{paths} {verb} {cause}, and would be lost. Nothing was written.\nRename or remove {them}{remedy}."
    )


def _read_record(path: Path) -> dict[str, list[str]]:
    """A record may come from anyone's folder, and can name nothing outside it."""
    with suppress(OSError, ValueError, TypeError, AttributeError):
        items = json.loads(path.read_bytes()).items()
        return {name: list(own) for name, own in items if not Path(name).anchor and ".." not in Path(name).parts}
    return {}


def _is_taken(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _content(path: Path) -> bytes | None:
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= _MOST_BYTES:
            return path.read_bytes()
    return None


def _hash(content: bytes) -> str:
    """Git and editors change the ends of lines, which loses nothing."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:32]

"""Which format a file has, and which other files belong to it. Nothing here imports a parser."""

import os
import re
import struct
import unicodedata
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePath

from mibci.errors import InputError

# Longer endings come before those that they end with.
FORMATS = {
    **dict.fromkeys(("-epo.fif", "_epo.fif", "-epo.fif.gz", "_epo.fif.gz"), "MNE epochs"),
    **dict.fromkeys((".fif", ".fif.gz"), "FIF"),
    ".edf": "EDF",
    ".bdf": "BDF",
    ".gdf": "GDF",
    ".vhdr": "BrainVision",
    ".ahdr": "BrainVision",
    ".set": "EEGLAB",
    ".raw": "EGI",
    ".mff": "EGI",
    ".xdf": "XDF",
    ".npz": "NumPy",
    ".npy": "NumPy",
    ".mat": "MATLAB",
    **dict.fromkeys((".csv", ".tsv", ".txt"), "text"),
    ".xlsx": "workbook",
    ".cnt": "CNT",
    ".cdt": "Curry",
    ".dat": "BCI2000 or Curry",
    ".eeg": "Nihon Kohden",
    ".nxe": "eXimia",
    ".data": "Nicolet",
    ".nedf": "NEDF",
    ".lay": "Persyst",
    ".mefd": "MEF",
    ".ns3": "NSx",
    ".ds": "CTF",
    ".sqd": "KIT",
    ".con": "KIT",
}
FOLDER_FORMATS = (".mff", ".mefd", ".ds")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_SAME_STEM = {
    "EEGLAB": (".fdt",),
    "Curry": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    "BCI2000 or Curry": (".dap", ".rs3", ".cef", ".ceo"),
    "Nihon Kohden": (".21e", ".pnt", ".log"),
    "Nicolet": (".head",),
    "CNT": (".evt",),
}
_EVENTS = re.compile(
    r"(?:(.*?)[-_. ])?(?:(?:events?|markers?|intervalmarker|annotations|triggers)\.(?:csv|tsv|txt|xls[xm]?|ods)"
    r"|eve\.(?:fif|fif\.gz|txt))|(.*)\.eve"
)
_MOST_HEADER_BYTES, _MOST_RUNS = 1 << 23, 1000
_CELL_CLASS, _COMPRESSED = 1, 15  # In a MATLAB file.
_POINTER = re.compile(r"^\s*(?:DataFile|MarkerFile|File)\s*=(.+)$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class FileSet:
    """A recording's file, and the others that belong to it.

    Attributes
    ----------
    path : Path
    format : str
        A value of ``FORMATS``.
    parts : dict of str to Path
        The files that the format itself needs beside ``path``, by the name under which it looks for them.
    events, channels : Path or None
        Its events file, and its BIDS table of channels.
    """

    path: Path
    format: str
    parts: dict[str, Path]
    events: Path | None
    channels: Path | None

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file whose content decides what is read."""
        own = sorted(self.path.rglob("[!.]*")) if self.path.is_dir() else [self.path]
        sidecars = [path for path in (self.events, self.channels) if path]
        return (*filter(Path.is_file, own), *self.parts.values(), *sidecars)


def folded(name: str) -> str:
    """Equal for names that differ only in letter case, or in how macOS stores accents."""
    return unicodedata.normalize("NFC", name).casefold()


def ending(path: PurePath) -> str | None:
    """The key of ``FORMATS`` that the name ends with, if any."""
    name = path.name.casefold()
    return next((suffix for suffix in FORMATS if name.endswith(suffix)), None)


def stem(path: PurePath) -> str:
    """The name without its format's ending, which may have several parts."""
    return path.name[: -len(suffix)] if (suffix := ending(path)) else path.stem


def is_events_file(path: Path) -> bool:
    """Whether the name is that of a list of events."""
    return bool(_EVENTS.fullmatch(path.name.casefold()))


def bids_entities(name: str) -> dict[str, str]:
    """``{"sub": "01", "task": "mi"}`` for ``sub-01_task-mi_eeg.edf``."""
    return {key.casefold(): value for key, value in re.findall(r"(?:^|_)([A-Za-z]+)-([^\W_]+)(?=[_.]|$)", name)}


def bids_root(path: Path) -> Path | None:
    """The top of the BIDS tree that a recording lies in."""
    if not re.fullmatch(r"sub-.*_(eeg|ieeg|meg)", stem(path)):
        return None
    return next((folder.parent for folder in path.absolute().parents[:3] if folder.name.startswith("sub-")), None)


def _neighbours(folder: Path) -> dict[str, Path]:
    return _listing(folder.absolute(), folder.stat().st_mtime_ns)


@lru_cache(maxsize=16)
def _listing(folder: Path, _changed: int) -> dict[str, Path]:
    return {folded(name): folder / name for name in sorted(os.listdir(folder)) if not name.startswith(".")}  # noqa: PTH208


@lru_cache(maxsize=16)
def _events_files(folder: Path, changed: int) -> dict[str, list[Path]]:
    """The folder's events files, by the name of the recording that they belong to."""
    lists: dict[str, list[Path]] = {}
    for name, path in _listing(folder, changed).items():
        if match := _EVENTS.fullmatch(name):
            lists.setdefault(match[1] or match[2] or "", []).append(path)
    return lists


def forget_listings() -> None:
    """A folder's time can be too coarse to show a change, so each search starts afresh."""
    _listing.cache_clear()
    _events_files.cache_clear()


def header_of(path: Path) -> Path:
    """The file to open for ``path``, which may be the data or marker part of a recording."""
    owners = {".eeg": (".vhdr",), ".vmrk": (".vhdr",), ".dat": (".vhdr", ".lay"), ".fdt": (".set",)}
    names = (folded(path.stem) + suffix for suffix in owners.get(path.suffix.casefold(), ()))
    return next((found for name in names if (found := _neighbours(path.parent).get(name))), path)


def file_set(path: Path, events: Path | None = None) -> FileSet:
    """The files that belong to a recording, with ``events`` if given. Raises InputError if its format is not known."""
    suffix = ending(path)
    if suffix is None:
        raise InputError(
            f"{path} is not in a known format.\n"
            f"Export it as one of: {', '.join(name for name in FORMATS if name.count('.') == 1 and name[0] == '.')}."
        )
    return FileSet(path, FORMATS[suffix], parts_of(path), events or events_of(path), _inherited(path, "channels"))


def events_of(path: Path) -> Path | None:
    """The events file that a recording has by its name."""
    return _inherited(path, "events") or _events_beside(path)


def bare_stem(path: PurePath) -> str:
    """``a`` for ``a_raw.fif`` and ``a_eeg.csv``: the part of the name that its companions share."""
    return re.sub(r"(?i)([-_.](raw|eeg|data|md|pm|bp|mc|fe))+$", "", stem(path))


def parts_of(path: Path) -> dict[str, Path]:
    """The files that the format needs beside ``path``, by the name under which it looks for them."""
    near, kind, base = _neighbours(path.parent), FORMATS.get(ending(path) or "", ""), stem(path)
    if kind in ("BrainVision", "Persyst"):
        # A header keeps its parts' old names when the files are renamed.
        named = {name: near.get(folded(name)) or near.get(folded(base + Path(name).suffix)) for name in _pointers(path)}
        return {name: part for name, part in named.items() if part}
    if kind == "MATLAB":
        return {header.name: header for header in _biosig_headers(path, near)[:1]}
    if kind in ("FIF", "MNE epochs"):
        return {part.name: part for part in _later_splits(path, near)}
    parts = {
        base + extra: near[folded(base + extra)] for extra in _SAME_STEM.get(kind, ()) if folded(base + extra) in near
    }
    if kind == "EEGLAB" and not parts:  # The name is inside the file, so any data file without an owner may be its.
        return {p.name: p for name, p in near.items() if name.endswith(".fdt") and name[:-4] + ".set" not in near}
    return parts


def _biosig_headers(path: Path, near: dict[str, Path]) -> list[Path]:
    """``h1.mat`` for ``s1.mat``, ``a_h.mat`` for ``a_s.mat``, or ``a_hdr.mat`` for ``a.mat``, if it is a header."""
    base = folded(stem(path))
    forms = [re.sub(r"(?<![a-z])(s|sig|signal|data)(?![a-z])", word, base) for word in ("h", "hdr", "header")]
    forms += [f"h{base[1:]}", re.sub(r"(?<![a-z])s$", "h", base), f"{base}_hdr", f"{base}_header", f"{base}_h"]
    found = (near.get(f"{form}.mat") for form in dict.fromkeys(forms) if form != base)
    return [header for header in found if header and _is_biosig_header(header)]


def _is_biosig_header(path: Path) -> bool:
    """By the names in it, since ``h1.mat`` could as well be a healthy subject's recording."""
    content, alone = _first_variable(path, _MOST_HEADER_BYTES)
    return alone and all(name in content for name in (b"SampleRate", b"EVENT", b"TYP", b"POS"))


def inner_runs(path: Path) -> list[str]:
    """Names such as ``data.1`` for the runs of a MATLAB file that is a cell array of them, as BNCI's are."""
    content = _first_variable(path, 4096)[0] if ending(path) == ".mat" else b""
    if len(content) < 64 or content[16] != _CELL_CLASS or b"X\0" not in content or b"trial\0" not in content:
        return []
    n_rows, n_columns, kind, length = struct.unpack_from("<4I", content, 32)
    name = content[44 : 44 + (kind >> 16)] if kind >> 16 else content[48 : 48 + length]
    count = n_rows * n_columns
    return [f"{name.decode('latin-1')}.{number + 1}" for number in range(count)] if 1 < count <= _MOST_RUNS else []


def _first_variable(path: Path, most: int) -> tuple[bytes, bool]:
    """Up to ``most`` bytes of a MATLAB file's first variable, and whether that is all of the file."""
    try:
        with path.open("rb") as file:
            head, content = file.read(128), file.read(most)
        if head.startswith(b"MATLAB 7.3") or len(content) < 8:
            return content, len(content) < most
        kind, size = struct.unpack_from("<2I", content)
        alone = size + 16 >= len(content) and len(content) < most
        return zlib.decompressobj().decompress(content[8:], most) if kind == _COMPRESSED else content, alone
    except (OSError, zlib.error):
        return b"", False  # Reading the recording reports it.


def _pointers(header: Path) -> list[str]:
    try:
        with header.open("rb") as file:
            content = file.read(1 << 16)
    except OSError:
        return []  # Reading the recording reports it.
    try:
        text = content.decode()
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return [re.split(r"[\\/]", name.strip())[-1].replace("$b", header.stem) for name in _POINTER.findall(text)]


def _later_splits(path: Path, near: dict[str, Path]) -> list[Path]:
    """MNE continues ``a_raw.fif`` in ``a_raw-1.fif``, or ``split-01`` in ``split-02``."""
    name, parts = folded(path.name), list[Path]()
    while True:
        number = len(parts) + 1
        following = near.get(name.replace(".fif", f"-{number}.fif"))
        if "_split-01" in name:
            following = near.get(name.replace("_split-01", f"_split-{number + 1:02}"))
        if following is None or not _leads_to([path, *parts][-1], following):
            return parts
        parts.append(following)


def _leads_to(part: Path, following: Path) -> bool:
    """Whether a FIF file ends with the name of the next, which could otherwise be another run."""
    if part.suffix.casefold() == ".gz":
        return "_split-" in part.name or "raw-" in following.name
    with part.open("rb") as file:
        file.seek(max(part.stat().st_size - 4096, 0))
        return following.name.rpartition("-")[2].encode() in file.read()


def _events_beside(path: Path) -> Path | None:
    near, bases = _neighbours(path.parent), {folded(stem(path)), folded(bare_stem(path))}
    lists = _events_files(path.parent.absolute(), path.parent.stat().st_mtime_ns)
    found = [other for owner in sorted(bases) for other in lists.get(owner, ()) if other.name != path.name]
    # A workbook is often kept beside the text file that was exported from it.
    found = [other for other in found if other.suffix.casefold() not in WORKBOOKS] or found
    if len(found) > 1:
        raise InputError(f"{path} has two events files, {found[0].name} and {found[1].name}.\nKeep one of them.")
    if not found and "" in lists:  # A plain events.csv belongs to a recording that has the folder to itself.
        alike = (other for other in near.values() if ending(other) == ending(path) and not is_events_file(other))
        found = [] if any(other.name != path.name for other in alike) else lists[""]
    return found[0] if found else None


def _inherited(path: Path, suffix: str) -> Path | None:
    """The nearest BIDS sidecar whose entities the recording shares."""
    root, entities = bids_root(path), bids_entities(path.name)
    if "sub" not in entities:
        return None
    folders = path.absolute().parents
    depth = folders.index(root) + 1 if root else 1
    for folder in folders[:depth]:
        fitting = [
            other
            for name, other in _neighbours(folder).items()
            if name.endswith(f"_{suffix}.tsv") and bids_entities(other.name).items() <= entities.items()
            if bids_entities(other.name)
        ]
        if fitting:
            return max(fitting, key=lambda other: len(other.name))
    return None

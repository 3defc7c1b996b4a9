"""Which files under a folder are recordings."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mibci.data.channels import natural_key
from mibci.data.readers import formats
from mibci.data.readers.failures import reading
from mibci.data.readers.options import Limits
from mibci.data.readers.roles import Role, role_of
from mibci.data.readers.text.layout import NoSamplesError, find_layout
from mibci.data.readers.text.workbook import sheet_as_text
from mibci.data.readers.trial_labels import lists_classes
from mibci.errors import InputError

_BIDS_EXTRAS = {"derivatives", "sourcedata", "code", "stimuli", "phenotype", "anat", "func", "dwi", "beh"}
_SYSTEM = re.compile(r"\..*|~\$.*|__macosx|__pycache__|thumbs\.db|desktop\.ini|\$recycle\.bin", re.IGNORECASE)
_SIDECAR = re.compile(
    r"(.*_)?(participants|channels|electrodes|scans|sessions)\.(tsv|csv)|.*[-_](ica|ave|cov|trans|fwd|inv|proj|annot)\.fif"
)
# A table this short that names no electrode is a list of subjects or a log.
_FEW_ROWS = 500


@dataclass
class Search:
    """What a search of a folder found.

    Attributes
    ----------
    recordings : list of Path
        In natural order.
    others : list of Path
        Files that might have been recordings, but are not.
    """

    recordings: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)


def candidates(root: Path, max_files: int) -> list[Path]:
    """The files under ``root``, without hidden ones, results, and the parts of BIDS that hold no raw EEG."""
    formats.forget_listings()
    if not root.is_dir() or root.suffix.casefold() in formats.FOLDER_FORMATS:
        return [formats.header_of(root)]
    paths = []
    for path in _walk(root, set(), is_bids=any(root.glob("sub-*/"))):
        paths.append(path)
        if len(paths) > max_files:
            raise InputError(
                f"{root} holds over {max_files:,} files.\nPoint at the recordings' own folder, or raise data.max_files."
            )
    return sorted(paths, key=lambda path: ([natural_key(part) for part in path.relative_to(root).parts], path))


def _walk(folder: Path, seen: set[Path], is_bids: bool) -> Iterator[Path]:
    if folder.resolve() in seen:  # A link that leads back up.
        return
    seen.add(folder.resolve())
    for item in sorted(os.scandir(folder), key=lambda item: item.name):
        path = Path(item.path)
        if _SYSTEM.fullmatch(item.name):
            continue
        if not item.is_dir() or path.suffix.casefold() in formats.FOLDER_FORMATS:
            yield path
        elif not (is_bids and item.name in _BIDS_EXTRAS) and not any(path.glob("runs/*/run.json")):
            yield from _walk(path, seen, is_bids)


def is_sidecar(path: Path) -> bool:
    """Whether a file describes a recording, or is a part of one, rather than being one."""
    named = formats.is_events_file(path) or bool(_SIDECAR.fullmatch(path.name.casefold()))
    return named or formats.header_of(path) != path


def sort_out(paths: list[Path], limits: Limits, workbooks: bool = False) -> Search:
    """Tell recordings from other files of a known format. Sidecars and parts are in neither list.

    Workbooks mostly hold results, so they count only with ``workbooks``, or where there is no other recording.
    """
    known = [path for path in paths if formats.ending(path) and not is_sidecar(path)]
    if not workbooks:
        others = [path for path in known if formats.ending(path) != ".xlsx"]
        search = sort_out(others, limits, workbooks=True)
        return search if search.recordings or others == known else sort_out(known, limits, workbooks=True)
    parts = {part.absolute() for path in known for part in formats.parts_of(path).values()}
    search = Search()
    for path in known:
        if path.absolute() not in parts:
            (search.recordings if _holds_samples(path, limits) else search.others).append(path)
    return search


def _holds_samples(path: Path, limits: Limits) -> bool:
    """A file that is damaged counts as a recording, so that reading it says what is wrong."""
    kind = formats.FORMATS[formats.ending(path) or ""]
    if kind == "workbook":
        try:
            with reading(path, "a workbook"), sheet_as_text(path, None, 2 * _FEW_ROWS) as text:
                return _holds_samples(text, limits)
        except InputError:
            return True
    if kind != "text":
        return kind not in ("MATLAB", "NumPy") or not lists_classes(path, limits)
    try:
        layout = find_layout(path, limits)
    except NoSamplesError:
        return False
    except (InputError, OSError):
        return path.suffix.casefold() != ".txt"
    return layout.n_rows > _FEW_ROWS or layout.header is None or Role.EEG in map(role_of, layout.header)

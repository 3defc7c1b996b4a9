"""Recordings in a BIDS tree."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mibci.data.channels import channel_key
from mibci.data.readers.formats import FileSet, bids_root
from mibci.data.readers.text.tables import find_name, read_table
from mibci.errors import InputError

_TYPES = {"veog": "eog", "heog": "eog", "trig": "stim"}


def open_raw(path: Path) -> Any:
    """The recording as mne-bids opens it, or ``None`` if it lies in no tree that mne-bids accepts."""
    if bids_root(path) is None:
        return None
    import mne_bids

    try:
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path.absolute()), verbose="error")
    except Exception:
        # It refuses sidecars as spreadsheets save them, and some that decoding does not need. The two that matter
        # are read with every recording, and a fault in the recording itself is met again when it is opened alone.
        return None


def channel_types(
    files: FileSet, names: Sequence[str], types: Sequence[str], bads: Sequence[str]
) -> tuple[list[str], list[str]]:
    """MNE's channel types and bad channels, corrected by ``channels.tsv`` if there is one."""
    if files.channels is None:
        return list(types), list(bads)
    table = read_table(files.channels, lambda header: all(find_name(header, [n]) is not None for n in ("name", "type")))
    if table is None:
        raise InputError(f"{files.channels} lacks the columns name and type.\nAdd them, or remove the file.")
    name, kind, status = table.find("name") or 0, table.find("type") or 0, table.find("status")
    rows = {channel_key(row[name]): row for row in table.rows.values()}
    listed = {key: row[kind].casefold() for key, row in rows.items() if row[kind].casefold() not in ("", "n/a")}
    bad = {key for key, row in rows.items() if status is not None and row[status].casefold() == "bad"}
    found = [listed.get(channel_key(label), own) for label, own in zip(names, types, strict=True)]
    return [_TYPES.get(item, item) for item in found], [n for n in names if n in bads or channel_key(n) in bad]

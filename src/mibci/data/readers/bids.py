"""What BIDS sidecars say about a recording's channels."""

from pathlib import Path
from typing import TYPE_CHECKING

from mibci.data.channels import channel_key
from mibci.data.readers.formats import FileSet, bids_root
from mibci.data.readers.text.tables import find_name, read_table
from mibci.errors import InputError

if TYPE_CHECKING:
    from mne import Info

_TYPES = {"veog": "eog", "heog": "eog", "trig": "stim"}


def channel_types(files: FileSet, info: "Info") -> tuple[list[str], list[str]]:
    """Each channel's type, and the bad channels: as ``channels.tsv`` has them, or else as the recording does."""
    if files.channels is not None:
        described = _through_mne_bids(files.path)
        if described is None or described.ch_names != info.ch_names:
            return _from_table(files.channels, info)
        info = described
    return info.get_channel_types(), list(info["bads"])


def _through_mne_bids(path: Path) -> "Info | None":
    """Only the channels are taken from mne-bids, since it drops the joins and bad spans that the file itself marks."""
    if bids_root(path) is None:
        return None
    import mne_bids

    try:
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path.absolute()), verbose="error").info
    except Exception:  # It refuses sidecars as spreadsheets save them, and faults in those that decoding does not need.
        return None


def _from_table(path: Path, info: "Info") -> tuple[list[str], list[str]]:
    table = read_table(path, lambda header: all(find_name(header, [n]) is not None for n in ("name", "type")))
    if table is None:
        raise InputError(f"{path} lacks the columns name and type.\nAdd them, or remove the file.")
    name, kind, status = table.find("name") or 0, table.find("type") or 0, table.find("status")
    rows = {channel_key(row[name]): row for row in table.rows.values()}
    listed = {key: row[kind].casefold() for key, row in rows.items() if row[kind].casefold() not in ("", "n/a")}
    bad = {key for key, row in rows.items() if status is not None and row[status].casefold() == "bad"}
    keys = [channel_key(label) for label in info.ch_names]
    found = [listed.get(key, own) for key, own in zip(keys, info.get_channel_types(), strict=True)]
    return [_TYPES.get(item, item) for item in found], [label for label in info.ch_names if channel_key(label) in bad]

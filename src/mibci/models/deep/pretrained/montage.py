"""The channels that braindecode's networks know, and how to make them from the channels of a study."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import mne
import numpy as np
from braindecode.models import bendr, biot, eegpt, labram, reve, signal_jepa

from mibci.data.channels import channel_key, renamed_like
from mibci.errors import InputError, listing


class Montage(NamedTuple):
    """The channels that a network is given.

    Parameters
    ----------
    names : list of str
        In the network's spelling.
    matrix : ndarray of shape (len(names), n_chans), optional
        Makes them from the study's channels. ``None`` where they are the same.
    remarks : tuple of str
        What was left out, for the user.
    """

    names: list[str]
    matrix: np.ndarray | None = None
    remarks: tuple[str, ...] = ()


def channel_info(channels: Sequence[str], sfreq: float) -> list[Any]:
    """MNE's description of each channel, with its place where the name is a standard one."""
    info = mne.create_info(list(channels), sfreq, "eeg")
    # MNE 1.13 renamed this montage.
    montage = "colin27_1005" if "colin27_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    with warnings.catch_warnings(action="ignore"):
        return info.set_montage(montage, match_case=False, on_missing="ignore", verbose="error")["chs"]


def interpolates(kind: type) -> bool:
    """Whether it is one of the ``Interpolated`` classes, which map any placed channels to their own."""
    return getattr(kind, "_TARGET_CHS_INFO", None) is not None


def montage_for(kind: type, arguments: Mapping[str, Any], channels: Sequence[str], pretrained: bool) -> Montage:
    """What a network of this class and with these arguments can take of a study's ``channels``."""
    name = kind.__name__
    if name == "BENDR":
        # Its last channel is the trial's amplitude relative to the corpus. Its authors give 0 where that is unknown.
        return _fixed(name, bendr.BENDR_CHANNEL_ORDER, channels, unrecorded=("SCALE",))
    known: Sequence[str] | None = None
    if interpolates(kind) or (pretrained and name == "LUNA"):
        known = [item["ch_name"] for item in channel_info(channels, 1.0) if np.nan_to_num(item["loc"][:3]).any()]
    elif name == "Labram":
        known = labram.LABRAM_CHANNEL_ORDER
    elif pretrained and name == "EEGPT" and arguments.get("chan_proj_type") == "none":
        known = eegpt.EEGPT_CHANNELS
    elif arguments.get("channel_embedding") == "pretrain_aligned" and not name.endswith("Local"):
        known = [item["ch_name"] for item in signal_jepa._PRETRAIN_CHS_INFO]
    elif name == "REVE":
        known = _reve_channels()
    return Montage(list(channels)) if known is None else _known_only(name, known, channels)


def bipolar_montage(channels: Sequence[str], n_pairs: int | None) -> Montage:
    """BIOT's 18 bipolar derivations, or the first 16 for a checkpoint that has so many."""
    return _fixed("BIOT", biot.BIOT_CHANNEL_ORDER[: 16 if n_pairs == 16 else None], channels)


def _reve_channels() -> list[str]:
    try:
        return reve.RevePositionBank().get_all_positions()
    except RuntimeError as error:
        raise InputError(f"REVE cannot get its table of electrodes.\n{error}") from error


def _known_only(network: str, known: Sequence[str], channels: Sequence[str]) -> Montage:
    spelling = {channel_key(name): name for name in known}
    names = [spelling.get(channel_key(name)) for name in renamed_like(channels, known)]
    if not any(names):
        raise InputError(
            f"{network} knows electrodes by their 10-05 names, and none of {listing(channels)}.\n"
            "Give the channels such names, or choose another network."
        )
    rows = [row for row, name in enumerate(names) if name]
    matrix = None if all(names) else np.eye(len(channels))[rows]
    return Montage([name for name in names if name], matrix, _unused(network, matrix, channels))


def _fixed(network: str, wanted: Sequence[str], channels: Sequence[str], unrecorded: Sequence[str] = ()) -> Montage:
    """Each of ``wanted`` is a channel or the difference of two, as in ``F3-C3``. What cannot be made is zero."""
    electrodes = [part for name in wanted for part in name.split("-")]
    column = {channel_key(name): index for index, name in enumerate(renamed_like(channels, electrodes))}
    matrix = np.zeros((len(wanted), len(channels)))
    for row, name in zip(matrix, wanted, strict=True):
        keys = [channel_key(name)] if channel_key(name) in column else [channel_key(part) for part in name.split("-")]
        if all(key in column for key in keys):
            row[[column[key] for key in keys]] = (1, -1)[: len(keys)]
    if not matrix.any():
        raise InputError(
            f"{network} reads {listing(wanted, 20)}, and none can be made from {listing(channels)}.\n"
            f"Keep more channels, or use model=braindecode model.name=Interpolated{network}."
        )
    absent = [name for name, row in zip(wanted, matrix, strict=True) if not row.any() and name not in unrecorded]
    remarks = (f"{network} gets zeros for {listing(absent, 20)}, which the data lacks.",) if absent else ()
    return Montage(list(wanted), matrix, remarks + _unused(network, matrix, channels))


def _unused(network: str, matrix: np.ndarray | None, channels: Sequence[str]) -> tuple[str, ...]:
    unused = [name for column, name in enumerate(channels) if matrix is not None and not matrix[:, column].any()]
    if not unused:
        return ()
    return (f"{network} has no place for {len(unused)} of the channels, and does not read them: {listing(unused)}.",)

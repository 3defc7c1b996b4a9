"""What the channels of a stream hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from mibci.data.channels import channel_key, standard_name
from mibci.data.readers.options import ReadOptions, usual_unit
from mibci.data.readers.roles import Role, electrode_name, signal_roles
from mibci.data.readers.streams import stated_role, stated_unit
from mibci.errors import InputError, listing

MICROVOLTS = "microvolts"
_TYPE_NAMES = {Role.EEG: "EEG", Role.EXTRA: "AUX", Role.MARKER: "Trigger"}


class Channel(NamedTuple):
    """One channel of a stream. Its type is ``EEG``, ``AUX`` for another electrode, ``Trigger`` or ``Misc``."""

    label: str
    type: str = "EEG"
    unit: str = MICROVOLTS


@dataclass(frozen=True, kw_only=True)
class StreamLayout:
    """A stream as mibci hands it on, with its electrodes in microvolts.

    Parameters
    ----------
    name : str
    sfreq : float
        In Hz.
    channels : tuple of Channel
    notes : tuple of str, default=()
        What had to be assumed.
    """

    name: str
    sfreq: float
    channels: tuple[Channel, ...]
    notes: tuple[str, ...] = ()

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(channel.label for channel in self.channels)

    @cached_property
    def electrodes(self) -> list[int]:
        return [row for row, channel in enumerate(self.channels) if channel.type in ("EEG", "AUX")]

    def rows_in(self, other: "StreamLayout") -> list[int]:
        """Where its channels are in a stream that takes its place."""
        if other.sfreq != self.sfreq:
            raise InputError(f"It now has {other.sfreq:g} Hz in place of {self.sfreq:g} Hz.")
        if other.labels == self.labels:
            return list(range(len(self.labels)))
        keys = [channel_key(label) for label in other.labels]
        if missing := [label for label in self.labels if keys.count(channel_key(label)) != 1]:
            raise InputError(f"It now lacks {listing(missing)}.")
        return [keys.index(channel_key(label)) for label in self.labels]


def read_layout(xml: str, options: ReadOptions) -> tuple[StreamLayout, np.ndarray]:
    """Read a stream's description.

    Parameters
    ----------
    xml : str
    options : ReadOptions
        ``columns`` names the channels, ``units`` replaces the stated unit, and ``sfreq`` gives a missing rate.

    Returns
    -------
    layout : StreamLayout
    factors : ndarray of shape (n_chans,)
        The factor for each channel's values.
    """
    root = ElementTree.fromstring(xml)
    name, count = root.findtext("name", ""), int(root.findtext("channel_count", "0"))
    where, notes = f"The stream {name}", []
    if root.findtext("channel_format") == "string":
        raise InputError(f"{where} carries text, not EEG.\nChoose another with --stream.")
    if not (sfreq := float(root.findtext("nominal_srate", "0")) or options.sfreq):
        raise InputError(f"{where} states no sampling rate.\nGive it in Hz with --sfreq.")
    if options.sfreq and options.sfreq != sfreq:
        notes.append(f"{where} states {sfreq:g} Hz, which is used in place of {options.sfreq:g} Hz.")
    labels, types, units = (_described(root, count, *tags) for tags in (("label", "name"), ("type",), ("unit",)))
    if options.columns and len(options.columns) != count:
        raise InputError(f"{where} has {count} channels, but --channels names {len(options.columns)}.\nName each one.")
    if not (options.columns or any(labels)):
        notes.append(f"{where} does not name its channels, so they are ch1 to ch{count}. --channels names them.")
    names = options.columns or [label or f"ch{row + 1}" for row, label in enumerate(labels)]
    typed = None if options.columns else list(map(stated_role, names, types))
    channels, factors, unknown = [], np.ones(count), set()
    roles = signal_roles(names, ReadOptions(), typed)
    usual = usual_unit(stated_unit(unit) for unit, role in zip(units, roles, strict=True) if role is Role.EEG)
    for row, role in enumerate(roles):
        if role not in (Role.EEG, Role.EXTRA):
            channels.append(Channel(names[row], _TYPE_NAMES.get(role, "Misc"), units[row]))
            continue
        channels.append(Channel(standard_name(electrode_name(names[row])), _TYPE_NAMES[role]))
        factor = options.units or stated_unit(units[row])
        factors[row] = factor or usual or 1.0
        if not factor:
            unknown.add(units[row])
    if unknown:
        stated = f"the unit {listing(sorted(unknown - {''}))}" if unknown - {""} else "no unit"
        assumed = " for some channels, so that of the others is" if usual else ", so microvolts are"
        notes.append(f"{where} states {stated}{assumed} assumed. --units declares another.")
    return StreamLayout(name=name, sfreq=sfreq, channels=tuple(channels), notes=tuple(notes)), factors


def channel_labels(xml: str) -> Sequence[str]:
    """The label of each channel in a stream's description, or ``ch1`` and so on."""
    root = ElementTree.fromstring(xml)
    labels = _described(root, int(root.findtext("channel_count", "0")), "label", "name")
    return [label or f"ch{number}" for number, label in enumerate(labels, 1)]


def _described(root: ElementTree.Element, count: int, *tags: str) -> Sequence[str]:
    nodes = root.findall("desc/channels/channel") or root.findall("desc/channel")
    if len(nodes) != count:
        return [""] * count
    return [next(filter(None, (node.findtext(tag, "").strip() for tag in tags)), "") for node in nodes]

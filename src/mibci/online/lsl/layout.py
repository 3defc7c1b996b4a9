"""What the channels of a stream hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from mibci.data.channels import channel_key, grid_place, standard_name
from mibci.data.readers.options import ReadOptions, microvolts_per
from mibci.data.readers.roles import Role, electrode_name, signal_roles
from mibci.data.readers.xdf import CHANNEL_TYPES
from mibci.errors import InputError, listing

MICROVOLTS = "microvolts"
_TYPE_NAMES = {Role.EEG: "EEG", Role.EXTRA: "AUX", Role.MARKER: "Trigger"}


class Channel(NamedTuple):
    """type: ``EEG``, ``AUX`` for another electrode, ``Trigger`` or ``Misc``."""

    label: str
    type: str = "EEG"
    unit: str = MICROVOLTS


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A stream as mibci hands it on, with its electrodes in microvolts. notes: what had to be assumed."""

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

    def rows_in(self, other: "Layout") -> list[int]:
        """Where its channels are in a stream that takes its place."""
        if other.sfreq != self.sfreq:
            raise InputError(f"It now has {other.sfreq:g} Hz in place of {self.sfreq:g} Hz.")
        if other.labels == self.labels:
            return list(range(len(self.labels)))
        keys = [channel_key(label) for label in other.labels]
        if missing := [label for label in self.labels if keys.count(channel_key(label)) != 1]:
            raise InputError(f"It now lacks {listing(missing)}.")
        return [keys.index(channel_key(label)) for label in self.labels]


def read_layout(xml: str, options: ReadOptions) -> tuple[Layout, np.ndarray]:
    """A stream's description as a layout, and the factor for each channel's values.

    options: ``columns`` names the channels, ``units`` replaces the stated unit, and ``sfreq`` gives a missing rate.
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
    typed = None if options.columns else list(map(_stated_role, names, types))
    channels, factors, unknown = [], np.ones(count), set()
    for row, role in enumerate(signal_roles(names, ReadOptions(), typed)):
        if role not in (Role.EEG, Role.EXTRA):
            channels.append(Channel(names[row], _TYPE_NAMES.get(role, "Misc"), units[row]))
            continue
        channels.append(Channel(standard_name(electrode_name(names[row])), _TYPE_NAMES[role]))
        factor = options.units or _factor(units[row])
        factors[row] = factor or 1.0
        if not factor:
            unknown.add(units[row])
    if unknown:
        stated = f"the unit {listing(sorted(unknown - {''}))}" if unknown - {""} else "no unit"
        notes.append(f"{where} states {stated}, so microvolts are assumed. --units declares another.")
    return Layout(name=name, sfreq=sfreq, channels=tuple(channels), notes=tuple(notes)), factors


def _described(root: ElementTree.Element, count: int, *tags: str) -> Sequence[str]:
    nodes = root.findall("desc/channels/channel") or root.findall("desc/channel")
    if len(nodes) != count:
        return [""] * count
    return [next(filter(None, (node.findtext(tag, "").strip() for tag in tags)), "") for node in nodes]


def _stated_role(label: str, kind: str) -> Role:
    """Senders give electrodes all sorts of types, such as ``signal``, and their unit must still be applied."""
    return CHANNEL_TYPES.get(kind.casefold(), Role.EEG if grid_place(electrode_name(label)) else Role.OTHER)


def _factor(unit: str) -> float | None:
    # MNE-LSL states a unit as its power of ten in volts.
    return 10.0 ** (int(unit) + 6) if unit in ("0", "-3", "-6", "-9") else microvolts_per(unit)

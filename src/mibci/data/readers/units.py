"""Each channel's unit: as the file states it, as its sidecar does, or as the user declares it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mibci.data.channels import channel_key
from mibci.data.readers.contents import Contents
from mibci.data.readers.options import ReadOptions, microvolts_per, usual_unit
from mibci.data.readers.roles import electrode_name
from mibci.data.readers.text.tables import find_name, read_table
from mibci.data.recording import PLAUSIBLE_MICROVOLTS, Recording
from mibci.errors import listing


def in_microvolts(contents: Contents, sidecar: Path | None, options: ReadOptions) -> Recording:
    """The recording with a unit applied to each channel, in place.

    ``data.units``, and after it ``channels.tsv``, fill in a missing unit. They replace a stated one only if that gives
    an implausible signal. A channel that still has none is in microvolts, or if that is implausible, in the unit of
    the others.
    """
    recording = contents.recording
    stated = contents.unit if isinstance(contents.unit, tuple) else (contents.unit,) * len(recording.channels)
    declared = options.units if isinstance(options.units, float) else None
    listed = _listed_units(sidecar) if sidecar and not declared else {}
    groups: dict[tuple[float | None, float | None], list[int]] = {}
    for row, name in enumerate(recording.channels):
        groups.setdefault((stated[row], declared or listed.get(channel_key(name))), []).append(row)
    usual = usual_unit(own or given for (own, given), rows in groups.items() for _ in _decoded(recording, rows))

    factors, notes = np.ones(len(stated)), []
    for (own, given), rows in groups.items():
        names = _decoded(recording, rows)
        if own is None:
            shared = not given and usual not in (None, 1.0) and not _is_plausible(_amplitude(recording, rows))
            factors[rows] = (usual if shared else given) or 1.0
            if not given and names and usual:
                assumed = "that of the other channels is" if shared else "microvolts are"
                notes.append(f"It states no unit for {listing(names)}, so {assumed} assumed.")
            elif not given and names:
                notes.append("It states no unit, so microvolts are assumed. data.units declares another.")
        elif given and not np.isclose(own, given) and names:
            amplitude = _amplitude(recording, rows)
            if not _is_plausible(amplitude) and (declared or _is_plausible(amplitude * given / own)):
                factors[rows] = given / own
                source = "data.units" if declared else "that of its table of channels"
                notes.append(f"Its own unit gives an implausible amplitude, so {source} is used.")
            elif declared:
                notes.append("It states its own unit, which is used in place of data.units.")
    for row in np.flatnonzero(factors != 1).tolist():
        recording.signal[row] *= factors[row]
    return replace(recording, notes=(*recording.notes, *dict.fromkeys(notes)))


def _decoded(recording: Recording, rows: list[int]) -> list[str]:
    return [recording.channels[row] for row in rows if recording.channels[row] not in recording.eog]


def _amplitude(recording: Recording, rows: list[int]) -> float:
    """Of the EEG channels among ``rows``, or if there is none, of them all."""
    names = _decoded(recording, rows) or [recording.channels[row] for row in rows]
    return replace(recording, eog=tuple(set(recording.channels) - set(names))).amplitude


def _is_plausible(amplitude: float) -> bool:
    return PLAUSIBLE_MICROVOLTS[0] <= amplitude <= PLAUSIBLE_MICROVOLTS[1]


def _listed_units(path: Path) -> dict[str, float | None]:
    table = read_table(path, lambda header: find_name(header, ["name"]) is not None)
    if table is None or (column := table.find("units", "unit")) is None:
        return {}
    name = table.find("name") or 0
    return {channel_key(electrode_name(row[name])): microvolts_per(row[column]) for row in table.rows.values()}

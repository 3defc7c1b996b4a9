"""The layouts of MATLAB toolboxes: FieldTrip's structure, BioSig's header, and cell arrays of runs or trials."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError

Values = dict[str, Any]


@dataclass(frozen=True)
class Arrangement:
    """A file's variables under the names that are looked for, and what its toolbox fixes.

    Attributes
    ----------
    values : dict
    signal : str or None
        The variable that holds the EEG.
    axes : tuple of str or None
        Their order in it.
    notes : tuple of str
    """

    values: Values
    signal: str | None = None
    axes: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()

    @property
    def known(self) -> Collection[str]:
        """The variables that are not listed as unused: all those that a toolbox's own layout gave."""
        return self.values if self.signal and self.values.keys() & {"biosig", "tmin"} else [self.signal or ""]


def runs_in(values: Values) -> dict[str, Values]:
    """The structures of a cell array in which each is a continuous run, as BNCI's are, by names such as ``data.2``."""
    for name, value in values.items():
        if isinstance(value, list) and value and all(isinstance(run, dict) and "X" in run for run in value):
            return {f"{name}.{number}": run for number, run in enumerate(value, 1)}
        # An array of structures arrives as a list for each field.
        prefix = name.removesuffix("X")
        if name.endswith(".X") and isinstance(value, list) and isinstance(values.get(prefix + "trial"), list):
            fields = {key.removeprefix(prefix): items for key, items in values.items() if key.startswith(prefix)}
            whole = {key: items for key, items in fields.items() if len(items) == len(value)}
            return {f"{prefix}{n + 1}": {key: items[n] for key, items in whole.items()} for n in range(len(value))}
    return {}


def arranged(values: Values, options: ReadOptions) -> Arrangement:
    """The variables of a MATLAB file, after whichever toolbox's layout they have."""
    structures = [prefix for prefix in _having(values, "trial", "label", "time") if not prefix.count("cfg.")]
    named = [prefix for prefix in structures if options.signal in (prefix[:-1], prefix + "trial")]
    if len(named or structures) > 1:
        raise InputError(
            f"It has several FieldTrip structures.\nSet data.signal to one of: {', '.join(p[:-1] for p in structures)}."
        )
    if structures and np.asarray(values[structures[0] + "label"]).dtype.kind == "U":
        return _fieldtrip(values, (named or structures)[0], options)
    if headers := _having(values, "SampleRate", "EVENT.TYP", "EVENT.POS"):
        return _biosig(values, headers[0], options)
    if runs := [prefix for prefix in _having(values, "X", "trial") if np.ndim(values[prefix + "X"]) == 2]:
        x = values[runs[0] + "X"]
        return Arrangement(values, runs[0] + "X", ("times", "channels") if len(x) > 10 * x.shape[1] else None)
    return Arrangement({name: _stacked(value) for name, value in values.items()})


def _having(values: Values, first: str, *others: str) -> list[str]:
    """The prefixes, such as ``data.``, of the structures that have these fields."""
    prefixes = [name.removesuffix(first) for name in values if name == first or name.endswith(f".{first}")]
    return [prefix for prefix in prefixes if all(prefix + other in values for other in others)]


def _stacked(value: Any) -> Any:
    """A cell array of equal matrices as one array, whose first axis is that of the cells."""
    matrices = isinstance(value, list) and all(isinstance(item, np.ndarray) and item.ndim == 2 for item in value)
    return np.stack(value) if matrices and len({item.shape for item in value}) == 1 else value


def _fieldtrip(values: Values, prefix: str, options: ReadOptions) -> Arrangement:
    own = {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
    names, trials, times = np.atleast_1d(own["label"]), own["trial"], own["time"]
    if not isinstance(trials, list):
        trials = list(trials) if np.ndim(trials) == 3 else [trials]
    trials = [np.atleast_2d(trial) for trial in trials]
    times = [np.ravel(item) for item in (times if isinstance(times, list) else [times] * len(trials))]
    if len(times) != len(trials) or any(x.shape != (len(names), len(t)) for x, t in zip(trials, times, strict=True)):
        raise InputError(
            "The trials of its FieldTrip structure are not channels by times, as its label and time describe them.\n"
            "Save the result of ft_preprocessing or ft_redefinetrial."
        )
    sfreq = float(own.get("fsample") or round((len(times[0]) - 1) / np.ptp(times[0]), 6))
    first, last = max(t[0] for t in times), min(t[-1] for t in times)
    if (n_times := round((last - first) * sfreq) + 1) < 2:
        raise InputError(
            "The trials of its FieldTrip structure share no span of time.\n"
            "Give each its own time 0, with cfg.offset in ft_redefinetrial."
        )
    starts = [round((first - t[0]) * sfreq) for t in times]
    signal = np.stack([trial[:, start : start + n_times] for trial, start in zip(trials, starts, strict=True)])
    notes = []
    if any(len(t) != n_times for t in times):
        notes.append(f"Its trials differ in their span, and are cut to what all have, {first:g} to {last:g} s.")
    found: Values = {"ch_names": names, "sfreq": sfreq, "tmin": first}
    if "hdr.chanunit" in own and "hdr.label" in own:
        units = dict(zip(np.ravel(own["hdr.label"]), np.ravel(own["hdr.chanunit"]), strict=False))
        found["units"] = np.array([units.get(name, "") for name in names])
    if len(trials) == 1 and "trialinfo" not in own:
        found |= {prefix + "trial": signal[0]} | _fieldtrip_events(values, own)
        return Arrangement(found, prefix + "trial", ("channels", "times"))
    if "trialinfo" in own:
        columns = np.reshape(own["trialinfo"], (len(trials), -1)).T
        found |= {"y": columns[0], prefix + "trialinfo": columns[0]}
        found |= {f"{prefix}trialinfo.{number}": column for number, column in enumerate(columns, 1)}
        if len(columns) > 1 and not re.search(r"\d$", options.marker or ""):
            notes.append(f"Classes are the first of {len(columns)} columns. data.marker=trialinfo.2 takes the second.")
    further = {name: value for name, value in values.items() if name == options.marker}
    found = further | found | {prefix + "trial": signal}
    return Arrangement(found, prefix + "trial", ("trials", "channels", "times"), tuple(notes))


def _fieldtrip_events(values: Values, own: Values) -> Values:
    """The result of ``ft_read_event``, wherever it was saved. It counts the samples of the original file."""
    for prefix in _having(values, "event.sample", "event.value", "event.type"):
        fields = [values[f"{prefix}event.{key}"] for key in ("sample", "value", "type")]
        samples, codes, kinds = ([field] if np.isscalar(field) else field for field in fields)
        names = [str(code if np.size(code) else kind) for code, kind in zip(codes, kinds, strict=True)]
        offset = np.ravel(own.get("sampleinfo", 1))[0] - 1
        return {"pos": np.array(samples, float) - offset, "y": np.array(names)}
    return {}


def _biosig(values: Values, prefix: str, options: ReadOptions) -> Arrangement:
    header = {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
    beside = {name: x for name, x in values.items() if "." not in name and isinstance(x, np.ndarray) and x.ndim == 2}
    if not beside:
        raise InputError(
            "It is a BioSig header, without the signal.\n"
            "Save both in one file, or name the two files alike, such as h1.mat and s1.mat."
        )
    listed = "Classlabel" in header and "TRIG" in header and (options.marker or "").casefold().endswith("classlabel")
    found: Values = {"sfreq": header["SampleRate"], "y": header["Classlabel" if listed else "EVENT.TYP"]}
    found["pos"], found["biosig"] = np.ravel(header["TRIG" if listed else "EVENT.POS"]), True
    if not listed and "EVENT.DUR" in header:
        found["durations"] = header["EVENT.DUR"]
    found |= {own: header[key] for own, key in (("ch_names", "Label"), ("units", "PhysDim")) if key in header}
    if "TRIG" in header and np.size(header.get("ArtifactSelection", ())) == np.size(header["TRIG"]):
        found["rejected_pos"] = np.ravel(header["TRIG"])[np.ravel(header["ArtifactSelection"]) > 0]
    if options.marker or "Classlabel" in header:  # The names that data.marker can take.
        found |= {prefix + key: header[key] for key in ("EVENT.TYP", "Classlabel") if key in header}
    return Arrangement(found | beside, max(beside, key=lambda name: beside[name].size), ("times", "channels"))

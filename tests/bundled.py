"""Simulated recordings as files, and bundles made from them."""

import io
import json
import zipfile
from functools import cache

import mne
import numpy as np
import pandas as pd
from studies import job

from mibci.bundle import bundle_bytes
from mibci.bundle.export import fit_bundle
from mibci.data.datasets import Simulated

CODES = {"left_hand": "1", "right_hand": "2", "hands": "3", "rest": "4"}
EVENTS = "data.events={1:left_hand,2:right_hand}"
SMALL = ("data.n_subjects=1", "data.n_sessions=1", "data.n_runs=1", "data.n_trials=16", "data.n_chans=4", "workers=1")


@cache
def simulated(run=1, **settings):
    source = Simulated(**{"n_subjects": 1, "n_sessions": 1, "n_runs": run, "n_trials": 16, "n_chans": 4, **settings})
    return source.entries()[-1].read()


def write_fif(path, recording, codes=CODES):
    info = mne.create_info(list(recording.channels), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.signal * 1e-6, info, verbose="error")
    onsets = [sample / recording.sfreq for sample, _ in recording.markers]
    raw.set_annotations(mne.Annotations(onsets, 0, [codes[name] for _, name in recording.markers]))
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, fmt="double", verbose="error")
    return path


def as_frame(recording, codes=CODES):
    """Microvolts and a marker column, with nothing that gives the rate."""
    frame = pd.DataFrame(recording.signal.T, columns=recording.channels).assign(marker="0")
    for sample, name in recording.markers:
        frame.loc[sample, "marker"] = codes[name]
    return frame


@cache
def exported(*overrides):
    """A bundle's bytes."""
    return bundle_bytes(fit_bundle(job(*SMALL, *overrides)))


def read_table(path):
    return pd.read_csv(path, keep_default_na=False)


def probabilities(table):
    return table.filter(regex="^p_").to_numpy()


def altered(content, manifest=lambda _: None, arrays=lambda _: None):
    """A bundle's bytes, with valid checksums, after these functions have changed its manifest and arrays in place."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        text = json.loads(archive.read("bundle.json"))
        values = {name: np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()[1:]}
    manifest(text), arrays(values)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("bundle.json", json.dumps(text))
        for name, array in values.items():
            with archive.open(name, "w") as member:
                np.save(member, array)
    return buffer.getvalue()


def stored_object(node, key):
    """The first object of this class in a manifest."""
    if isinstance(node, dict) and node.get("class") == key and "state" in node:
        return node
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return next(filter(None, (stored_object(child, key) for child in children)), None)
